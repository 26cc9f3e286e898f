"""Beats a second of co-simulation, with stimulus, model and comparison all counted."""

import resource
import tempfile
import time

from ciftn import Design
from ciftn_hdl import write_bundle
from ciftn_sim import cosimulate


def run(bundle: str, bits: int) -> tuple[int, float]:
    start = time.perf_counter()
    (checked,) = cosimulate(bundle, cores=["detector"], bits=bits, simulator="verilator")
    return checked.beats_out, time.perf_counter() - start


def peak() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


with tempfile.TemporaryDirectory() as folder:
    write_bundle(Design(), folder)
    run(folder, 5 * 10**6)  # builds both benches
    early = peak()
    directed, bulk = run(folder, 0), run(folder, 10**8)

slow, fast = directed[0] / directed[1], (bulk[0] - directed[0]) / (bulk[1] - directed[1])
print(f"cocotb, with its start-up: {slow / 1e3:.1f} thousand beats a second")
print(f"The compiled loop: {fast / 1e6:.2f} million beats a second, {fast / slow:.0f} times that")
print(f"Peak memory after 20 times the bits: {peak() / early:.2f} x")
