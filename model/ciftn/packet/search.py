"""Finding preambles, by the signs of the filtered signal alone: no threshold depends on its level.

Each word's correlation times the conjugate of the one before has the carrier's offset as its angle.
Those 15 products, with the preamble's signs, add up to a peak where a preamble ends.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, inline, kernel
from .format import TURNS, WORD, WORD_PAIRS

DC_SHIFT, LEVEL_SHIFT = 5, 6
"""The time constants, in ticks, are 2 to these powers."""
WORD_TICKS = 2 * WORD_PAIRS
FIRST_TICK = 15 * WORD_TICKS
THRESHOLD = 340
"""Of 1920 at most. The weakest signal that decodes gives about 700, and noise about 30."""
WAIT = 464
"""A peak counts once no larger one has come for this many ticks, which outlasts its side lobes."""
COARSE_SHIFT, CYCLE = 5, 1024

ANGLES = (
    np.round(np.arctan2(*np.mgrid[0.5:64, 0.5:64]) / (2 * np.pi) * CYCLE)
    .astype(np.int64)
    .clip(0, CYCLE // 4 - 1)
)
"""By the coarse sizes of a peak's imaginary and real parts."""

_EVERY_OTHER = 0x5555_5555
_PATTERN = sum((WORD >> n & 1) << 2 * n for n in range(WORD_PAIRS))


class Peak(NamedTuple):
    tick: int
    """Of the preamble's last pair."""
    turn: int
    """The carrier's turn in a word, in steps of 1 / CYCLE."""
    dc_i: int
    dc_q: int
    level: int
    """A running sum of |I| + |Q|."""


class Search:
    def __init__(self) -> None:
        self._tick, self._state = 0, np.array([0, 0, 0, 0, 0, THRESHOLD, WAIT], np.int64)
        self._best, self._words = np.zeros(5, np.int64), np.zeros((WORD_TICKS, 2), np.int64)
        self._products = np.zeros(16 * WORD_TICKS, np.int64)

    def process(self, sums: Array) -> list[Peak]:
        """The peaks whose wait ends within these ticks."""
        found = np.empty((len(sums) // WAIT + 1, 5), np.int64)
        parts = self._state, self._best, self._words, self._products, ANGLES
        count = _search(sums, self._tick, found, *parts)
        self._tick += len(sums)
        return [Peak(*row) for row in found[:count].tolist()]


@inline
def _ones(history: int) -> int:
    """Among a word's pairs, which are at every other tick."""
    count = history & _EVERY_OTHER
    count = (count + (count >> 2)) & 0x3333_3333
    return ((count + (count >> 4)) & 0x0F0F_0F0F) * 0x0101_0101 >> 24 & 0xFF


@kernel
def _search(
    sums: Array,
    first: int,
    found: Array,
    state: Array,
    best: Array,
    words: Array,
    products: Array,
    angles: Array,
) -> int:
    dc_i, dc_q, level, signs_i, signs_q, largest, age = state
    count = 0
    for n in range(len(sums)):
        i, q = sums[n, 0] - (dc_i >> DC_SHIFT), sums[n, 1] - (dc_q >> DC_SHIFT)
        dc_i, dc_q = dc_i + i, dc_q + q
        level += max(i, ~i) + max(q, ~q) - (level >> LEVEL_SHIFT)
        signs_i, signs_q = signs_i << 1 | (i < 0), signs_q << 1 | (q < 0)
        a, b = 8 - _ones(signs_i ^ _PATTERN), 8 - _ones(signs_q ^ _PATTERN)
        place = np.uint64((first + n) % WORD_TICKS)
        c, d = words[place, 0], words[place, 1]
        words[place, 0], words[place, 1] = a, b
        # One integer holds both parts of each product, and so of their sum.
        products[(first + n) % (16 * WORD_TICKS)], total = (b * c - a * d << 16) + a * c + b * d, 0
        for k in range(15):
            product = products[np.uint64((first + n - k * WORD_TICKS) % (16 * WORD_TICKS))]
            total += -product if TURNS >> k & 1 else product
        re, im = (total + 0x8000 & 0xFFFF) - 0x8000, total + 0x8000 >> 16
        x, y = max(re, ~re), max(im, ~im)
        size = max(x, y) + (min(x, y) >> 1)
        if size > largest and first + n >= FIRST_TICK:
            largest, age, turn = size, 0, angles[y >> COARSE_SHIFT, x >> COARSE_SHIFT]
            turn = CYCLE // 2 - 1 - turn if re < 0 else turn
            best[0], best[1] = first + n, ~turn if im < 0 else turn
            best[2], best[3], best[4] = dc_i >> DC_SHIFT, dc_q >> DC_SHIFT, level
        elif age < WAIT:
            age += 1
            if age == WAIT:
                found[count] = best
                count, largest = count + 1, THRESHOLD
    state[:] = dc_i, dc_q, level, signs_i, signs_q, largest, age
    return count
