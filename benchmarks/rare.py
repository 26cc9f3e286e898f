"""`--method rare` beside plain counting, from 1e-5 to 1e-8, and beside the closed form."""

import time
from typing import Any

from ciftn import Spec, isi_free_ber
from ciftn_sim import measure_ber
from ciftn_sim.ber.result import Point

LINKS: list[tuple[dict[str, Any], list[float], float]] = [
    ({}, [10.1, 11.5, 12.7], 8e9),
    ({"tau": 0.39, "detector": "paper"}, [40], 1e8),
    ({"tau": 0.391, "detector": "paper"}, [40], 1e9),
    ({"modulation": "qpsk", "detector": "pair", "input_bits": 4}, [9.8, 11, 12.1], 8e9),
    ({"detector": "trellis", "tau": 0.375, "lanes": 8}, [9.8, 11, 12], 3e9),
]


def cell(point: Point) -> str:
    return f"{point.ber:.2e} ({point.ber_low:.2e} to {point.ber_high:.2e})"


def timed(spec: Spec, ebn0_db: list[float], arith: str) -> tuple[list[Point], float]:
    start = time.process_time()
    points = measure_ber(spec, ebn0_db, arith=[arith], method="rare").points
    return points, time.process_time() - start


print("| Spec | Eb/N0 | Estimated | Counted | Processor seconds for the curve |")
for keys, ebn0_db, bits in LINKS:
    estimated, seconds = timed(Spec(**keys), [*ebn0_db, ebn0_db[-1] + 2], "fixed")
    counted = measure_ber(Spec(**keys), ebn0_db, arith=["fixed"], max_bits=int(bits), errors=400)
    for ours, theirs in zip(estimated, [*map(cell, counted.points), ""], strict=True):
        print(f"| {keys} | {ours.ebn0_db} | {cell(ours)} | {theirs} | {seconds:.0f} |", flush=True)
(point,), seconds = timed(Spec(modulation="qpsk", tau=1, span=32, taps=1), [13.93], "float")
print(f"| no ISI | 13.93 | {cell(point)} | {isi_free_ber(13.93):.2e} exactly | {seconds:.0f} |")
