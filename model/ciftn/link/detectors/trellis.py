"""The `trellis` detector: Viterbi on the pair sums, then one pass of cancellation for soft bits.

The search maximises Ungerboeck's metric, which needs no whitening filter:

    the sum over m of a[m] (u[m] - sum over j = 1 .. 7 of A p[j] a[m - j])

A state is the latest few bits. For the taps beyond those, each survivor uses its own decisions.
"""

from typing import Any

import numpy as np

from ...errors import InputError
from ...fixed.formats import signed_bits
from ...spec import Spec
from ...support.arrays import Array, kernel
from ..pulse import Pulse
from .base import sums_by_signs
from .slicing import Decide, Slicing

DEPTH = 20
"""The bits of a survivor. A decision is the oldest of the best survivor's."""


class Trellis(Slicing):
    default_full_scale = 2.0
    size_key, sizes = "states", (4, 8, 16, 32)
    reach, passes, decision_delay = 7, 1, DEPTH - 1

    def __init__(self, spec: Spec, pulse: Pulse) -> None:
        if spec.lanes > 1:
            raise InputError(
                f"the trellis detector has one lane, and this spec needs {spec.lanes}; use "
                "lanes = 1 with a samples_per_clock that divides 2 x sps, or detector = pair"
            )
        super().__init__(spec, pulse)
        self.states = spec.states
        self.isi = (*self.quantise(self._exact_isi), *[0] * self.reach)[: self.reach]

        # Why path metrics can wrap safely, whatever the input and however long the stream.
        # A step moves a path's metric by at most `step`. Any state can be reached in `memory`
        # steps from the one that was best then, so no two differ by more than 2 x memory x step.
        # Two candidates, one step on, differ by 2 x step more. Only differences are ever used, so
        # it is enough that those fit the word.
        memory, worst_isi = spec.states.bit_length() - 1, sum(map(abs, self.isi))
        step = self.worst_pair_sum + worst_isi
        self.handicap = 4 * memory * worst_isi + 1
        """What a state starts behind by, if it has bits set from before the burst.

        It shares the burst's bits with a state that has none set, and can gain on that one only
        through ISI, for `memory` steps: by less than this.
        """
        self.path_spread = 2 * (memory + 1) * step + self.handicap
        self.path_bits = signed_bits(-self.path_spread, self.path_spread)

    def default_bits(self, spec: Spec) -> tuple[int, int]:
        # Strong ISI brings long runs of bits close together, and rounding errors add up over a run.
        return (7, 10) if spec.tau < 0.375 else super().default_bits(spec)

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"isi": list(self.isi)}

    def first_decisions(self, dtype: np.dtype[Any]) -> Decide:
        isi = np.array(self._exact_isi if dtype.kind == "f" else self.isi, dtype)
        by_history, scores = sums_by_signs(isi), np.zeros((2, self.states), dtype)
        scores[:, 1:] = -np.inf if dtype.kind == "f" else -(1 << 29)
        survivors = np.tile(np.arange(self.states, dtype=np.uint32), (2, 1))
        known: Array = np.empty(0, bool)
        known_from = 0

        def decide(sums: Array, start: int) -> Array:
            nonlocal known, known_from
            kept, bits = known[2 * (start - known_from) :], np.empty(len(sums), bool)
            bits[: len(kept)] = kept
            for rail in range(2):
                search = (scores[rail], survivors[rail], isi, by_history)
                _search(sums[rail::2], bits[rail::2], start, len(kept) // 2, *search)
            known, known_from = bits, start
            return bits

        return decide


@kernel
def _search(
    sums: Array,
    bits: Array,
    start: int,
    first: int,
    scores: Array,
    survivors: Array,
    isi: Array,
    by_history: Array,
) -> None:
    """Take sums[first:], and write their bits. The last DEPTH - 1 may be revised by a later call.

    Ties go to the lower state. A survivor's newest bit is its lowest: its low bits are its state.
    """
    word, half, mask = np.uint32, len(scores) // 2, np.uint32(len(by_history) - 1)
    newer, longer = np.empty_like(scores), np.empty_like(survivors)
    best = np.argmax(scores)
    for m in range(first, len(sums)):
        u = sums[m]
        if start + m < len(isi):  # the history reads as +1 where there was silence
            u += isi[start + m :].sum()
        base = scores[best]
        for s in range(half):
            low, high = word(s), word(s + half)
            a, b = u - by_history[survivors[low] & mask], u - by_history[survivors[high] & mask]
            from_low, from_high = scores[low] - base, scores[high] - base
            zero, one = word(2 * s), word(2 * s + 1)
            newer[zero], newer[one] = (
                max(from_low + a, from_high + b),
                max(from_low - a, from_high - b),
            )
            longer[zero] = 2 * survivors[word(s + half * (from_high + b > from_low + a))]
            longer[one] = 2 * survivors[word(s + half * (from_high - b > from_low - a))] + 1
        top, best = newer[0], np.intp(0)
        for s in range(len(scores)):
            scores[s], survivors[s] = newer[s], longer[s]
            best, top = np.intp(s) if newer[s] > top else best, max(top, newer[s])
        if m >= DEPTH - 1:
            bits[m - DEPTH + 1] = survivors[best] >> (DEPTH - 1) & 1
    for age in range(min(DEPTH - 1, len(sums))):
        bits[len(sums) - 1 - age] = survivors[best] >> age & 1
