"""`ciftn model` against the model alone on arrays of the same beats.

Each time is the least of three, and the command's is less that of a run on a single beat.
"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from ciftn import Design, Spec
from ciftn.beats import Beats, CoreModel
from ciftn.beats.hex import to_hex
from ciftn_hdl.cores import core_model

MODEM = {"code": "ldpc-3/4", "tau": 0.375, "framing": "packet"}
ROWS: list[tuple[str, dict[str, Any], int]] = [
    ("tx", {}, 30_000_000),
    ("detector", {}, 120_000_000),
    ("rx", {}, 60_000_000),
    ("rx", {"lanes": 8, "samples_per_clock": 8}, 60_000_000),
    ("detector", {"detector": "trellis", "tau": 0.375}, 60_000_000),
    ("encoder", {"code": "ldpc-3/4", "lanes": 4}, 400_000_000),
    ("decoder", {"code": "ldpc-3/4", "lanes": 4}, 60_000_000),
    ("modulator", MODEM, 30_000_000),
    ("demodulator", MODEM, 10_000_000),
]
"""A core, its spec's keys, and the bits to send."""
BLOCK_BITS = 1 << 18
ENDS = ("{model} - - < {given} | cat > /dev/null", "{model} {given} out.hex")


def least_seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def block_of(model: CoreModel) -> Beats:
    bits = np.random.default_rng(1).integers(0, 2, BLOCK_BITS, np.uint8)
    parts = np.split(bits, 32) if model.packets else [bits]
    return Beats.of_bursts([model.input.pack(model.signal(part, lambda x: x)) for part in parts])


def measure(core: str, keys: dict[str, Any], bits: int, folder: Path) -> str:
    spec = Spec(**keys)
    model, blocks = core_model(Design(spec), core), bits // BLOCK_BITS
    block, stream = block_of(model), model.stream()
    (folder / "spec.toml").write_text(spec.to_toml())
    (folder / "one.hex").write_bytes(to_hex(block[-1:]))
    (folder / "all.hex").write_bytes(bytes(to_hex(block)) * blocks)

    def command(given: str, ends: str) -> float:
        def run() -> None:
            (folder / "out.hex").unlink(missing_ok=True)
            model = f'"$0" -m ciftn_cli model --core {core} --spec spec.toml'
            line = ends.format(model=model, given=given)
            shell = ["bash", "-o", "pipefail", "-c", line, sys.executable]
            subprocess.run(shell, cwd=folder, check=True, capture_output=True)

        return least_seconds(run)

    alone = least_seconds(lambda: sum(len(stream.process(block)) for _ in range(blocks)))
    ratios = (alone / (command("all.hex", ends) - command("one.hex", ends)) for ends in ENDS)
    cells = " | ".join(f"{ratio:.2f}" for ratio in ratios)
    return f"| {core} | {keys} | {bits / alone / 1e6:.0f} | {cells} |"


print("| Core | Spec | The model alone, Mb/s | Share of that: to a pipe | To a file |")
for row in ROWS:
    if not sys.argv[1:] or row[0] in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            print(measure(*row, Path(scratch)), flush=True)
