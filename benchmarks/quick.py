"""The time of every command and public block, beside that of an earlier commit.

    python benchmarks/quick.py [--against COMMIT] [WORD ...]

Only the rows whose names have one of the words are run. Each is run by the two versions in turn, in
a process of its own: first with an empty cache, and then with the cache that this left. A block's
time is of its work alone, and a command's is of the whole process. A dash is a run that failed, as
does a command that the earlier commit lacks.
"""

import argparse
import os
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

ROOT = Path(__file__).parents[1]
MODEM = f"--spec {shlex.quote(str(ROOT / 'examples' / 'modem.toml'))}"


class Row(NamedTuple):
    name: str
    timed: str
    """A command's arguments, or Python's statements that define `work`."""
    before: tuple[str, ...] = ()
    """Commands that make its input. They have a cache apart."""
    second: str | None = None
    """If given, this is run on the full cache, and not `timed` again."""


def of_files(size: str) -> list[Row]:
    rows = []
    for framing, flags in (("burst", ""), ("packets", MODEM)):
        sent, heard = (
            f"tx {size} a.sigmf-meta {flags}",
            "channel a.sigmf-meta b.sigmf-meta --ebn0 14",
        )
        rows += [
            Row(f"tx, {size} {framing}", sent),
            Row(f"channel, {size} {framing}", heard, (sent,)),
            Row(f"rx, {size} {framing}", "rx b.sigmf-meta copy", (sent, heard)),
        ]
    return rows


COMMANDS = [
    Row("info", "info"),
    Row("info, modem", f"info {MODEM}"),
    Row("generate", "generate"),
    Row("generate, modem", f"generate {MODEM}"),
    Row(
        "cosim, and then with another word length",
        "cosim --bundle first",
        ("generate -o first", "generate -o second --input-bits 5"),
        second="cosim --bundle second",
    ),
    Row("cosim, large", "cosim --core detector --lanes 4 --bits 1e8"),
    Row("synth", "synth --core detector"),
    Row("review", "review --no-synth", second="review --no-synth -o again"),
    Row("board test", "board test --port sim"),
    Row("ber, small", "ber --restart --ebn0 6 --max-bits 1e5"),
    Row("ber, large", "ber --restart --tau 0.5 --ebn0 9:11:0.5 --errors 1000000 --max-bits 3e8"),
    Row("sweep", "sweep --restart --vary tau=0.47,0.55 --stop-below 1e-4"),
    Row("plot", "plot run -o figure.pdf", ("ber -o run --max-bits 1e6",)),
    Row(
        "wordlength, whole chain",
        "wordlength --max-loss 0.1 --chain waveform --no-synth",
        second="wordlength --max-loss 0.1 --chain waveform --no-synth -o again",
    ),
    Row("ranges", "ranges"),
    Row("tolerance", "tolerance --at-ber 1e-3"),
    Row("reproduce", "reproduce --quick"),
    *of_files("small"),
    *of_files("large"),
]

_START = """
import time
import numpy as np
from ciftn import *
from ciftn_sim import measure_ber
design, modem = Design(Spec(tau=0.5)), Design(Spec(tau=0.4, code="ldpc-5/8", framing="packet"))
bits = np.random.default_rng(1).integers(0, 2, {bits}, np.uint8)
payloads = np.array_split(np.packbits(bits), len(bits) // 8000 + 1)
"""
_END = """
work()
start = time.perf_counter()
for _ in range({turns}):
    work()
print(time.perf_counter() - start)
"""
_SENT = "sent = Transmitter(design)(bits)\n"
_PACKETS = "send = lambda: [Modulator(modem)(each.tobytes()) for each in payloads]\n"
_CODE = "code = modem.code\nframes = bits[: len(bits) // code.k * code.k]\n"
_WORK = {
    "Transmitter": "work = lambda: Transmitter(design)(bits)",
    "Detector": f"{_SENT}work = lambda: Detector(design)(sent[: len(bits)])",
    "Receiver": f"{_SENT}work = lambda: Receiver(design)(sent)",
    "FloatLink": "link = FloatLink(design)\n"
    "work = lambda: link.detect(link.matched_filter(link.transmit(bits)))",
    "Channel": "signal = FloatLink(design).transmit(bits)\n"
    "work = lambda: Channel(design, Impairments(cfo=0.01), ebn0_db=8, seed=1)(signal)",
    "Modulator": f"{_PACKETS}work = send",
    "Demodulator": f"{_PACKETS}sent = np.concatenate(send()) >> 2\n"
    "work = lambda: Demodulator(modem)(sent)",
    "Ldpc": f"{_CODE}work = lambda: code.decode(2 - 4.0 * code.encode(frames))",
    "BER at one point": "work = lambda: measure_ber(Spec(), [8], arith=['fixed'], errors=10**12, "
    "max_bits=50 * len(bits), jobs=1)",
}
BLOCKS = [
    Row(f"{name}, {size}", _START.format(bits=bits) + work + _END.format(turns=turns))
    for name, work in _WORK.items()
    for size, bits, turns in (("small", 1000, 200), ("large", 3_000_000, 3))
]


class Version:
    """One commit's source, with a folder and caches of its own."""

    def __init__(self, source: Path, folder: Path) -> None:
        self._folder = folder
        packages = os.pathsep.join(str(source / each) for each in ("model", "hdl", "sim", "cli"))
        self._settings = os.environ | {"PYTHONPATH": packages}
        self._settings.pop("PYTHONDONTWRITEBYTECODE", None)
        folder.mkdir()
        for name, size in (("small", 1000), ("large", 3_000_000)):
            (folder / name).write_bytes(np.random.default_rng(size).bytes(size))

    def seconds(self, timed: str, cache: str = "cache") -> float | None:
        is_python = "\n" in timed
        arguments = ["-c", timed] if is_python else ["-m", "ciftn_cli", *shlex.split(timed)]
        settings = self._settings | {"CIFTN_CACHE": str(self._folder / cache)}
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *arguments], cwd=self._folder, env=settings, capture_output=True
        )
        if done.returncode:
            return None
        return float(done.stdout) if is_python else time.perf_counter() - start


def compared(earlier: float | None, now: float | None) -> str:
    times = (f"{each:.2f}" if each else "-" for each in (earlier, now))
    return " | ".join([*times, f"{earlier / now:.1f}" if earlier and now else "-"])


def measured(row: Row, earlier: Path) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        both = [Version(earlier, Path(scratch, "earlier")), Version(ROOT, Path(scratch, "now"))]
        for version in both:
            for command in ("--help", *row.before):
                version.seconds(command, cache="apart")
        empty = [None if row in BLOCKS else version.seconds(row.timed) for version in both]
        full = [version.seconds(row.second or row.timed) for version in both]
    return f"| {row.name} | {compared(*empty)} | {compared(*full)} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", default="6a824c3", metavar="COMMIT")
    parser.add_argument("words", nargs="*")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", args.against], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        print("| Seconds | Empty cache: then | Now | Ratio | Full cache: then | Now | Ratio |")
        print("|---" * 7 + "|")
        for row in (*COMMANDS, *BLOCKS):
            if not args.words or any(word in row.name for word in args.words):
                print(measured(row, Path(folder)), flush=True)
