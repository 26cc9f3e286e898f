"""The patterns of bits that are hardest on a detector, found from the ISI's taps.

FTN sends the least energy for bits that alternate on a rail, so a run of those is the easiest to
mistake for its opposite. With e = +1, -1, +1, ... on the run, and p the taps of the pair sums, the
run outweighs its opposite by

    sum over k of a[k] (p * e)[k]

which is least when each bit a[k] around the run opposes (p * e)[k]. For a run of one bit, that is
the pattern that closes the eye.

Random bits hold such a pattern too rarely to count its errors. So each *slot* of a rail leans
toward one, and an error is then weighted by how much more often it came than it would have. This
is importance sampling. A *lean* t[k] makes bit k +1 with a probability of (1 + tanh t[k]) / 2.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..support.arrays import Array, Bits, Floats

RAILS = 16
SLOT = 81
"""In pairs. It is odd, so that the runs start at every place in a wide detector's beat."""
_RUNS = (1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 27, 30, 33, 36)
_LEAN_IN_RUN = 2.0
"""One bit in 55 still goes the other way, so runs with a slip in them are tried too."""
_LEANS_AROUND = (0, 0.5, 1.2)
_SMALL_TAP = 0.02
"""Of p[0]. A bit that does less harm than this leans less, in proportion."""
_MOST_WEIGHED = 400


def _leans(pair_isi: Floats) -> Floats:
    """A row for each kind of slot. The first does not lean at all."""
    taps = np.pad(pair_isi / pair_isi[0], (0, SLOT))[:SLOT]
    places = np.arange(SLOT)
    isi = taps[abs(places[:, None] - places)]
    kinds = [np.zeros(SLOT)]
    for length in _RUNS:
        run, start = np.zeros(SLOT), (SLOT - length) // 2
        run[start : start + length] = (-1) ** np.arange(length)
        harm = np.clip(-(isi @ run) / _SMALL_TAP, -1, 1)
        kinds += [np.where(run, _LEAN_IN_RUN * run, lean * harm) for lean in _LEANS_AROUND]
    return np.array(kinds)


class HardBits:
    """So many slots of each kind, end to end. One seed always gives the same."""

    def __init__(self, pair_isi: Floats, slots_of_each_kind: int, seed: int) -> None:
        self._leans, self._slots_of_each_kind = _leans(pair_isi), slots_of_each_kind
        rng = np.random.default_rng(seed)
        chance_of_one = ((1 - np.tanh(self._leans)) / 2).astype(np.float32)
        slots = rng.random((slots_of_each_kind, *self._leans.shape), np.float32) < chance_of_one
        slots ^= rng.random((*slots.shape[:2], 1)) < 0.5  # a pattern's opposite is as hard
        self.bits: Bits = np.ascontiguousarray(slots.reshape(RAILS, -1).T, np.uint8)
        """A row for each pair, and a column for each rail."""

    def ber(self, wrong: Array) -> float:
        """The BER of random bits, from which of `bits` were decided wrongly."""
        errors = np.flatnonzero(wrong)
        if not len(errors):
            return 0.0
        weighed = np.random.default_rng(0).permutation(errors)[:_MOST_WEIGHED]
        weights = [1 / self._exposure(*divmod(int(error), RAILS)) for error in weighed]
        return float(np.mean(weights) * len(errors))

    def _exposure(self, pair: int, rail: int) -> float:
        """How many random bits would hold the pattern around this one as often as `bits` does.

        The bit could have been at any place in a slot of any kind. For each of those, with the
        leans t, the slot's levels a are likelier than at random by

            cosh(sum of t[k] a[k]) / product of cosh(t[k])
        """
        around = self.bits[:, rail].take(np.arange(pair - SLOT + 1, pair + SLOT), mode="wrap")
        agreement = sliding_window_view(1 - 2.0 * around, SLOT) @ self._leans.T
        likelier = np.cosh(agreement) / np.cosh(self._leans).prod(axis=1)
        return float(self._slots_of_each_kind * likelier.sum())


def alternating_bits(pairs: int, share: float, seed: int) -> Bits:
    """I and Q in turn. Each bit differs from the last on its rail with the probability `share`."""
    changes = np.random.default_rng(seed).random((pairs, 2), np.float32) < share
    return np.bitwise_xor.accumulate(changes.view(np.uint8)).ravel()
