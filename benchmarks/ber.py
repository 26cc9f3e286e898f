"""The BER engine's speed, beside a plain NumPy loop and komm, and its memory."""

import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import komm
import numpy as np

from ciftn import Spec
from ciftn_sim import measure_ber, measure_sweep

BLOCK, SIGMA = 50_000, 0.3
POINTS = [6 + 0.5 * n for n in range(8)]
rng = np.random.default_rng(1)


def plain_numpy() -> float:
    for _ in range(1000):
        bits = rng.integers(0, 2, BLOCK, np.uint8)
        received = 1 - 2 * bits.astype(np.float32) + SIGMA * rng.standard_normal(BLOCK, np.float32)
        np.count_nonzero((received < 0) != bits)
    return 1000 * BLOCK


def with_komm() -> float:
    source, constellation = komm.DiscreteMemorylessSource(2, rng=rng), komm.PAMConstellation(2)
    channel = komm.GaussianChannel(SIGMA**2, rng=rng)
    for _ in range(300):
        bits = source.emit(BLOCK)
        received = channel.transmit(constellation.indices_to_symbols(bits))
        np.count_nonzero(constellation.closest_indices(received) != bits)
    return 300 * BLOCK


def ciftn(points: list[float], max_bits: float, jobs: int = 1, **keys: Any) -> float:
    result = measure_ber(
        Spec(**keys), points, arith=["fixed"], errors=10**12, max_bits=int(max_bits), jobs=jobs
    )
    return sum(point.bits for point in result.points)


def mbps(run: Callable[[], float]) -> float:
    start = time.perf_counter()
    return run() / (time.perf_counter() - start) / 1e6


RUNS: dict[str, Callable[[], float]] = {
    "NumPy, BPSK with no ISI": plain_numpy,
    "komm, BPSK with no ISI": with_komm,
    "paper, 8 points": partial(ciftn, POINTS, 1e8),
    "paper, one point": partial(ciftn, [8], 1e8),
    "pair, 8 points": partial(ciftn, POINTS, 4e7, detector="pair"),
    "pair, one point": partial(ciftn, [8], 1e8, detector="pair"),
    "trellis, 8 points": partial(ciftn, POINTS, 2e7, detector="trellis", tau=0.375),
    "trellis, one point": partial(ciftn, [8], 6e7, detector="trellis", tau=0.375),
    "ldpc-1/2 at 3 dB, one point": partial(ciftn, [3], 4e7, code="ldpc-1/2"),
}


def speeds() -> None:
    # Taking turns spreads any drift of the machine over all of them. The first loads the kernels.
    rates = np.median([[mbps(run) for run in RUNS.values()] for _ in range(4)][1:], axis=0)
    for name, rate in zip(RUNS, rates, strict=True):
        print(f"{name:32} {rate:6.1f} Mb/s  {rate / rates[0]:5.2f} x NumPy")


def two_jobs(pool: ProcessPoolExecutor, name: str) -> None:
    """Two threads of one process, against one, and against two processes that share nothing."""
    run = RUNS[name]

    def apart() -> float:
        return sum(future.result() for future in [pool.submit(run), pool.submit(run)])

    def together() -> float:
        assert isinstance(run, partial)
        points, max_bits = run.args
        return ciftn(points, 2 * max_bits, 2, **run.keywords)

    turns = [[mbps(each) for each in (run, together, apart)] for _ in range(8)][1:]
    one, threads, processes = np.transpose(turns)
    print(
        f"{name}: two jobs are {np.median(threads / one):.2f} x one, "
        f"and {np.median(threads / processes):.0%} of two processes"
    )


def sweep_against_its_runs() -> None:
    """Each is saved to a folder of its own, as the commands do."""

    def seconds(run: Callable[[Path], object]) -> float:
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            run(Path(folder))
            return time.perf_counter() - start

    for count, max_bits in ((40, 1e6), (6, 5e7)):
        taus = np.linspace(0.45, 0.6, count).round(4).tolist()
        options = {"ebn0_db": POINTS, "max_bits": int(max_bits), "errors": 10**9}

        def alone(folder: Path, taus: list[float] = taus, options: Any = options) -> None:
            for tau in taus:
                measure_ber(Spec(tau=tau), folder=folder / str(tau), **options)

        def swept(folder: Path, taus: list[float] = taus, options: Any = options) -> None:
            measure_sweep(Spec(), {"tau": taus}, folder=folder, **options)

        ratios = [seconds(swept) / seconds(alone) for _ in range(4)][1:]
        print(f"A sweep of {count} runs of {max_bits:g} bits: {np.median(ratios):.2f} x their time")


def memory_and_start() -> None:
    peaks = []
    for max_bits in (1e7, 3e8):
        ciftn(POINTS, max_bits, 2)
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    print(f"Peak memory after 30 times the bits: {peaks[1] / peaks[0]:.3f} x")

    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "ciftn_cli", "--help"], capture_output=True, check=True)
    print(f"ciftn --help: {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    memory_and_start()  # first, as the peak of memory is the whole process's
    speeds()
    sweep_against_its_runs()
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as two:
        for each in ("paper, 8 points", "paper, one point", "ldpc-1/2 at 3 dB, one point"):
            two_jobs(two, each)
