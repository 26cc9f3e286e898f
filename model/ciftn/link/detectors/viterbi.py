"""The two Viterbi searches of the `trellis` detector: a pair at a step, or a beat at a step.

A survivor's newest bit is its lowest, and its low bits are its state. Ties go to the lower state.
"""

import copy
from abc import ABC, abstractmethod

import numpy as np

from ...support.arrays import Array, inline
from ...support.lanes import lane_kernel, like, load, store, where
from .base import sums_by_signs

DEPTH = 20
"""The bits of a survivor, at least. A decision is the oldest of the best survivor's."""


def given_back(isi: Array) -> Array:
    """What to add to a burst's first sums: a survivor reads as +1 where there was silence."""
    return np.cumsum(isi[::-1])[::-1].astype(isi.dtype)


class _Search(ABC):
    """Follows a burst through calls whose sums overlap."""

    def __init__(self, states: int, isi: Array, handicap: float, rails: int, beat: int) -> None:
        self._isi, self._beat, self._done = isi, beat, 0
        self._memory = states.bit_length() - 1
        self._by_state = sums_by_signs(isi[: self._memory])
        self._scores = np.zeros((states, rails), isi.dtype)
        self._scores[1:] = -handicap
        self._survivors: Array

    def run(self, sums: Array, decisions: Array, start: int, unsure: int) -> None:
        """Write decisions for `sums`, which begin at pair `start`, and revise the latest old ones.

        The last `unsure` sums may be different in the next call. Those, and a beat that is not
        whole, are searched as if the burst ended here, and then forgotten.
        """
        first = self._done - start
        stop = first + max(len(sums) - unsure - first, 0) // self._beat * self._beat
        self._advance(sums, decisions, start, first, stop)
        self._done = start + stop
        if stop < len(sums):
            copy.deepcopy(self)._advance(sums, decisions, start, stop, len(sums))

    @abstractmethod
    def _advance(
        self, sums: Array, decisions: Array, start: int, first: int, stop: int
    ) -> None: ...


class StepSearch(_Search):
    def __init__(self, states: int, isi: Array, handicap: float, rails: int) -> None:
        super().__init__(states, isi, handicap, rails, 1)
        # Only the bits beyond the state are kept, so that 16 states need but 16 bits.
        narrow = DEPTH - self._memory <= 16 and isi.itemsize == 2
        self._survivors = np.zeros((states, rails), np.int16 if narrow else np.int32)

    def _advance(self, sums: Array, decisions: Array, start: int, first: int, stop: int) -> None:
        far, back = self._isi[self._memory :], given_back(self._isi)[start:]
        paths = self._scores, self._survivors
        by_state = (self._by_state + far.sum()).astype(sums.dtype)
        spare = np.empty_like(self._scores), np.empty_like(self._survivors)
        _steps(
            sums,
            decisions,
            first,
            stop,
            back,
            by_state,
            tuple(2 * far),
            self._memory,
            *paths,
            *spare,
        )


@lane_kernel
def _steps(
    sums: Array,
    decisions: Array,
    first: int,
    stop: int,
    back: Array,
    by_state: Array,
    far: tuple[float, ...],
    memory: int,
    scores: Array,
    survivors: Array,
    newer: Array,
    longer: Array,
) -> None:
    """Add, compare and select for pairs `first` to `stop`, one at a time.

    States s and s + half both lead to state 2s, which gains the pair's sum less its ISI, and to
    state 2s + 1, which loses as much. The ISI is `by_state`, corrected by the `far` taps for each
    set bit of the survivor. `newer` and `longer` are scratch: the next `scores` and `survivors`.
    """
    half = len(scores) // 2
    best, state = like(survivors, 0), like(survivors, 0)
    for m in range(first, stop):
        u, base = load(sums, m) + (back[m] if m < len(back) else 0), load(scores, 0)
        for s in range(half):
            low, high = load(survivors, s), load(survivors, s + half)
            a, b = u - by_state[s], u - by_state[s + half]
            for j in range(len(far)):
                c, bit = like(u, far[j]), like(low, 1 << j)
                a, b = a + where(low & bit != 0, c, 0), b + where(high & bit != 0, c, 0)
            from_low, from_high = load(scores, s) - base, load(scores, s + half) - base
            low, high = low + low, high + high + 1
            store(newer, 2 * s, max(from_low + a, from_high + b))
            store(longer, 2 * s, where(from_high + b > from_low + a, high, low))
            store(newer, 2 * s + 1, max(from_low - a, from_high - b))
            store(longer, 2 * s + 1, where(from_high - b > from_low - a, high, low))
        top, best, state = load(newer, 0), load(longer, 0), like(survivors, 0)
        for s in range(len(scores)):
            score, survivor = load(newer, s), load(longer, s)
            store(scores, s, score)
            store(survivors, s, survivor)
            best, state = where(score > top, survivor, best), where(score > top, s, state)
            top = max(top, score)
        if m >= DEPTH - 1:
            store(decisions, m - DEPTH + 1, 0 - (best >> DEPTH - 1 - memory & 1))
    for age in range(min(DEPTH - 1, stop) if stop > first else 0):
        bits = state >> age if age < memory else best >> age - memory
        store(decisions, stop - 1 - age, 0 - (bits & 1))


class BeatSearch(_Search):
    """Each beat is searched from every state, and each end state then picks its best start."""

    def __init__(self, states: int, isi: Array, handicap: float, rails: int, beat: int) -> None:
        super().__init__(states, isi, handicap, rails, beat)
        # A survivor is a row for each of its beats, the newest first.
        self._survivors = np.zeros((states * (1 - (1 - DEPTH) // beat), rails), np.int16)

    def _advance(self, sums: Array, decisions: Array, start: int, first: int, stop: int) -> None:
        states, rails = self._scores.shape
        scratch = (
            np.empty((3 * states, rails), sums.dtype),
            np.empty((2 * states, rails), np.int16),
            np.empty_like(self._survivors),
        )
        paths = self._scores, self._survivors
        _beats(sums, decisions, first, stop, self._by_state, self._beat, *paths, *scratch)


@lane_kernel
def _beats(
    sums: Array,
    decisions: Array,
    first: int,
    stop: int,
    by_state: Array,
    beat: int,
    scores: Array,
    survivors: Array,
    gains: Array,
    bits: Array,
    longer: Array,
) -> None:
    """Search pairs `first` to `stop`, a beat at a time. For each state `end`:

        next score[end] = the greatest, over origins, of score[origin] + gain(origin, end)

    The gain is that of the best route through the beat, where each pair adds its sum less the ISI
    `by_state` for a bit 0, and subtracts that for a bit 1. Scores are kept relative to state 0's.

    `gains` and `bits` are scratch: each route's score and its bits so far. Each has two banks of
    rows, which swap at each pair. `newer` and `longer` are the next `scores` and `survivors`,
    and `chosen` has a bit for each end state that some origin has reached.
    """
    states, depth = len(scores), len(survivors) // len(scores)
    newer = gains[2 * states :]
    for start in range(first, stop, beat):
        steps, chosen = min(beat, stop - start), 0
        for origin in range(states):
            store(gains, origin, load(scores, origin) - load(scores, 0))
            store(bits, origin, 0)
            now, reached = _routes_from(origin, sums[start : start + steps], by_state, gains, bits)
            # Each end state keeps this origin's route, and its survivor, if it is the best so far.
            for end in range(states):
                if not reached >> end & 1:
                    continue
                score = load(gains, now + end)
                held = load(newer, end) if chosen >> end & 1 else score - 1
                store(newer, end, max(score, held))
                for age in range(depth):
                    row = end * depth + age
                    path = (
                        load(survivors, origin * depth + age - 1) if age else load(bits, now + end)
                    )
                    store(longer, row, where(score > held, path, load(longer, row)))
            chosen |= reached
        for row in range(len(survivors)):
            store(survivors, row, load(longer, row))
        for s in range(states):
            store(scores, s, load(newer, s))
        # Only the oldest beat's decisions are final, so only the last beat writes the others.
        for age in range(0 if start + steps == stop else depth - 1, depth):
            count = beat if age else steps
            _write_best(decisions, start - age * beat + count - 1, count, scores, survivors, age)


@inline
def _routes_from(
    origin: int, sums: Array, by_state: Array, gains: Array, bits: Array
) -> tuple[int, int]:
    """The best routes through one beat. It gives their bank, and a bit for each one's end."""
    states, half = len(by_state), len(by_state) // 2
    now, reached = 0, 1 << origin
    for m in range(len(sums)):
        u = load(sums, m)
        then, now, sources, reached = now, states - now, reached, 0
        for s in range(half):
            # Two states lead to 2s and 2s + 1. If just one is reached, it stands for both.
            low = s if sources >> s & 1 else s + half
            high = s + half if sources >> s + half & 1 else s
            if not sources >> low & 1:
                continue
            reached |= 3 << 2 * s
            a, b = u - by_state[low], u - by_state[high]
            from_low, from_high = load(gains, then + low), load(gains, then + high)
            x, y = load(bits, then + low) << 1, load(bits, then + high) << 1
            store(gains, now + 2 * s, max(from_low + a, from_high + b))
            store(bits, now + 2 * s, where(from_high + b > from_low + a, y, x))
            store(gains, now + 2 * s + 1, max(from_low - a, from_high - b))
            store(bits, now + 2 * s + 1, where(from_high - b > from_low - a, y, x) | 1)
    return now, reached


@inline
def _write_best(
    decisions: Array, newest: int, count: int, scores: Array, survivors: Array, age: int
) -> None:
    """The best survivor's beat of this age: `count` decisions, back from the pair `newest`."""
    depth = len(survivors) // len(scores)
    top, best = load(scores, 0), load(survivors, age)
    for s in range(1, len(scores)):
        best = where(load(scores, s) > top, load(survivors, s * depth + age), best)
        top = max(top, load(scores, s))
    for k in range(min(count, newest + 1)):
        store(decisions, newest - k, 0 - (best >> k & 1))
