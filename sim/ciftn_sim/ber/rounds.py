"""A round of a sweep: the unit of work that goes to a thread or a cluster."""

from abc import ABC, abstractmethod

import numpy as np

from ciftn import Design
from ciftn.parts.pulse import Pulse
from ciftn.support.arrays import Array

from .fades import Clumps
from .sweep import Sweep

GROUPS = 20
"""Blocks in a round. Each adds to a count of its own, and the spread of those gives intervals."""
BITS, FRAMES = 0, 1
"""The two things whose errors are counted. A frame is a codeword, or else a packet."""
STREAM = 2
"""Rises with each change in a seed's bits or noise. A saved run records it."""


def spread_over(total: int, count: int, rng: np.random.Generator) -> Array:
    """So many places out of `total`: one at random from each of `count` equal stretches."""
    edges = np.arange(count + 1) * total // count
    return rng.integers(edges[:-1], edges[1:])


class Rounds(ABC):
    """A sweep's link and receivers, ready to run."""

    name: str
    pulse: Pulse
    bits_per_symbol: float
    """Of information."""
    whole_block_bits: int
    """What a block sends. No stop rule changes it."""
    block_bits: int
    """What is counted of that: less, if `max_bits` is not a whole number of rounds."""
    burst_bits = 0
    frame_bits = 0
    burst_errors: float
    """A cautious guess at how many errors come together, for points with too few to tell."""
    stops_on = BITS

    def __init__(self, sweep: Sweep, design: Design) -> None:
        # glibc hands freed memory back to the system unless it has seen a larger block freed.
        # Showing it one saves faulting in every block's arrays afresh, a third of the run time.
        np.empty(24 << 20, np.uint8)
        self._sweep, self._design = sweep, design

    def clumps(self, point: int) -> Clumps:
        """Of the curve that has the largest. Each packet fades apart, and is lost or not."""
        return Clumps()

    @property
    def max_rounds(self) -> int:
        return max(self._sweep.max_bits // (GROUPS * self.block_bits), 1)

    def no_errors(self) -> Array:
        """Counts by BITS or FRAMES, then by point, curve and group."""
        return np.zeros((2, len(self._sweep.ebn0_db), len(self._sweep.curves), GROUPS), np.int64)

    def generator(self, *place: int) -> np.random.Generator:
        seed = np.random.SeedSequence(self._sweep.seed, spawn_key=(STREAM, *place))
        return np.random.Generator(np.random.PCG64(seed))

    @abstractmethod
    def run(self, index: int, points: tuple[int, ...]) -> Array:
        """The errors of one round; zero at the points that were not asked for."""
