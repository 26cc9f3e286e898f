"""The BER engine's speed, beside a plain NumPy loop and komm, and its memory."""

import resource
import subprocess
import sys
import time
from collections.abc import Callable

import komm
import numpy as np

from ciftn import Spec
from ciftn_sim import measure_ber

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


def ciftn(jobs: int, max_bits: int = 4 * 10**7) -> float:
    result = measure_ber(
        Spec(), POINTS, arith=["fixed"], errors=10**12, max_bits=max_bits, jobs=jobs
    )
    return sum(point.bits for point in result.points)


def mbps(run: Callable[[], float]) -> float:
    start = time.perf_counter()
    return run() / (time.perf_counter() - start) / 1e6


def coded() -> float:
    result = measure_ber(
        Spec(code="ldpc-1/2"), [3], arith=["fixed"], errors=10**12, max_bits=10**7, jobs=1
    )
    return result.points[0].bits


RUNS: dict[str, Callable[[], float]] = {
    "NumPy, BPSK with no ISI": plain_numpy,
    "komm, BPSK with no ISI": with_komm,
    "ciftn, one core": lambda: ciftn(1),
    "ciftn, two cores": lambda: ciftn(2),
    "ciftn with ldpc-1/2 at 3 dB, one core": coded,
}
ciftn(1, 10**6)  # loads the kernels
# Taking turns spreads any drift of the machine over all of them.
rates = np.median([[mbps(run) for run in RUNS.values()] for _ in range(3)], axis=0)
for name, rate in zip(RUNS, rates, strict=True):
    print(f"{name:48} {rate:6.1f} Mb/s  {rate / rates[0]:5.2f} x NumPy")
print(f"Two cores against one: {rates[3] / rates[2]:.2f} x")

peaks = []
for max_bits in (10**7, 3 * 10**8):
    ciftn(2, max_bits)
    peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
print(f"Peak memory after 30 times the bits: {peaks[1] / peaks[0]:.3f} x")

start = time.perf_counter()
subprocess.run([sys.executable, "-m", "ciftn_cli", "--help"], capture_output=True, check=True)
print(f"ciftn --help: {time.perf_counter() - start:.2f} s")
