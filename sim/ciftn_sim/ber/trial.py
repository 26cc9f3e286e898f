"""One round of a sweep: the unit of work that goes to a thread or a cluster."""

from functools import lru_cache

import numpy as np

from ciftn import Design
from ciftn.arrays import Array, Bits, kernel
from ciftn.floating import noise_sigma

from .links import LINKS
from .sweep import Sweep

GROUPS = 20
"""Blocks in a round. Each adds to a count of its own, and the spread of those gives intervals."""


class Trial:
    """A sweep's link and receivers, ready to run."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        # glibc hands freed memory back to the system unless it has seen a larger block freed.
        # Showing it one saves faulting in every block's arrays afresh, a third of the run time.
        np.empty(24 << 20, np.uint8)
        self.link = link = LINKS[sweep.chain](Design(sweep.spec))
        self._receivers = [link.receiver(curve) for curve in sweep.curves]
        rounds = -(-sweep.max_bits // (GROUPS * link.block_bits))
        self.block_bits = max(sweep.max_bits // (GROUPS * rounds * link.granule), 1) * link.granule
        self.max_rounds = max(sweep.max_bits // (GROUPS * self.block_bits), 1)

    def run(self, index: int, points: tuple[int, ...]) -> Array:
        """Bit errors by point, curve and group; zero at the points that were not asked for."""
        sweep = self._sweep
        errors = np.zeros((len(sweep.ebn0_db), len(sweep.curves), GROUPS), np.int64)
        for group in range(GROUPS):
            seed = np.random.SeedSequence(sweep.seed, spawn_key=(index, group))
            rng = np.random.Generator(np.random.PCG64(seed))
            packed = np.frombuffer(rng.bytes(self.block_bits // 8 + 1), np.uint8)
            bits = np.unpackbits(packed, count=self.block_bits)
            draw = self.link.draw(bits, rng)
            for point in points:
                sigma = noise_sigma(sweep.ebn0_db[point])
                for curve, receive in enumerate(self._receivers):
                    errors[point, curve, group] = _count_errors(receive(draw, sigma), bits)
        return errors


@lru_cache(maxsize=4)
def trial_of(sweep: Sweep) -> Trial:
    return Trial(sweep)


def run_round(sweep: Sweep, index: int, points: tuple[int, ...]) -> Array:
    return trial_of(sweep).run(index, points)


@kernel
def _count_errors(soft: Array, bits: Bits) -> int:
    errors = 0
    for n in range(len(bits)):
        errors += (soft[n] < 0) != (bits[n] != 0)
    return errors
