"""Optimal detection of CI-FTN: equation (9).

As written, (9) inverts G, which is all but singular. Its minimum is the maximum of 2 x'y - x'Gx,
and as both symbols of a pair are equal, that depends on y only through the pair sums u:

    the sum over m of a[m] (u[m] - sum over j >= 1 of A p[j] a[m - j])

A Viterbi search with a state for the whole length of p finds that maximum exactly.
"""

import numpy as np

from ..design import Design
from ..errors import InputError
from ..link.detectors.base import sums_by_signs
from ..link.detectors.viterbi import given_back
from ..support.arrays import Array, Bits, Floats, kernel
from .base import Scheme

MAX_MEMORY = 14


class Optimal(Scheme):
    block_bits = 10_000
    takes_a_code = False

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._isi, self.bits_per_symbol = self.modulation.pair_isi[1:], 2 / self.modulation.symbols
        if len(self._isi) > MAX_MEMORY:
            raise InputError(
                f"optimal detection of this pulse needs 2^{len(self._isi)} states, and the limit "
                f"is 2^{MAX_MEMORY}; use a shorter span or a larger tau"
            )
        self.settings = f"{1 << len(self._isi)} states"

    def draw(self, bits: Bits, rng: np.random.Generator) -> tuple[Floats, Floats]:
        signal = self._channel.signal(bits.reshape(-1, 2))
        return signal.ravel(), self._channel.noise(len(signal), rng).ravel()

    def detect(self, y: Floats, sigma: float) -> Array:
        sums = y.reshape(-1, self.modulation.symbols, 2).sum(axis=1).ravel()
        return np.stack([best_sequence(sums[rail::2], self._isi) for rail in range(2)], 1).ravel()


def best_sequence(sums: Floats, isi: Floats) -> Array:
    """The levels, +1 or -1, that maximise the sum above."""
    # The search starts from a history of +1, where there was silence: give that ISI back.
    at_start = np.pad(given_back(isi), (0, len(sums)))[: len(sums)]
    return _viterbi((sums + at_start).astype(sums.dtype), sums_by_signs(isi.astype(sums.dtype)))


@kernel
def _viterbi(sums: Array, isi_by_state: Array) -> Array:
    half = len(isi_by_state) // 2
    scores, newer = np.full(2 * half, -np.inf, sums.dtype), np.empty(2 * half, sums.dtype)
    scores[0] = 0
    # For each new state, the bit that its best predecessor drops.
    dropped = np.empty((len(sums), 2, half), np.bool_)
    isi_low, isi_high = isi_by_state[:half], isi_by_state[half:]
    for m in range(len(sums)):
        low, high, u, base = scores[:half], scores[half:], sums[m], scores[0]
        for_zero, for_one = dropped[m, 0], dropped[m, 1]
        for s in range(half):
            a, b = u - isi_low[s], u - isi_high[s]
            from_low, from_high = low[s] - base, high[s] - base
            for_zero[s], for_one[s] = from_high + b > from_low + a, from_high - b > from_low - a
            newer[2 * s] = from_high + b if from_high + b > from_low + a else from_low + a
            newer[2 * s + 1] = from_high - b if from_high - b > from_low - a else from_low - a
        scores, newer = newer, scores
    state, levels = np.argmax(scores), np.empty(len(sums), np.int8)
    for m in range(len(sums) - 1, -1, -1):
        levels[m] = 1 - 2 * (state & 1)
        state = state >> 1 | half * dropped[m, state & 1, state >> 1]
    return levels
