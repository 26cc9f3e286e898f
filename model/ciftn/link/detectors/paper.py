"""The paper's detector: Algorithm 1, equation (13).

For the pair at k, k+1 on one rail, with c[d] = A (g[d] + g[d+1]) and d = 1 .. L-1:

    metric = y[k] + y[k+1] - sum of c[d] sign(y[k+1+d]) - sum of c[d] decision[k-d]

Both symbols of a past pair carry one decision, so the second sum has one term a pair.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...spec import Spec
from ...support.arrays import Array, Floats, Samples, kernel
from ..pulse import Pulse
from .base import DetectorDesign, Run, float_pair_sums, sums_by_signs


class Paper(DetectorDesign):
    default_full_scale = 1.5
    size_key, sizes = "taps", (2, 3, 4, 5, 6, 8, 12, 16, 32)

    def __init__(self, spec: Spec, pulse: Pulse) -> None:
        super().__init__(spec, pulse)
        g = pulse.isi(spec.taps + 1)
        upcoming = pulse.amplitude * (g[1:-1] + g[2:])
        past = np.pad(upcoming, (0, len(upcoming) % 2)).reshape(-1, 2).sum(axis=1)
        self._exact = upcoming, past
        self.upcoming = self.quantise(upcoming)
        """c[d], for the samples 1, 2, ... after the pair."""
        self.past = self.quantise(past)
        """c[2j-1] + c[2j], for the decisions j = 1, 2, ... pairs ago."""
        self.lookahead = (len(self.upcoming) + 1) // 2
        self.metric = self.metric_format(sum(map(abs, self.upcoming + self.past)))

    def describe(self) -> dict[str, Any]:
        return {"upcoming": list(self.upcoming), "past": list(self.past)}

    @cached_property
    def _float_tables(self) -> "_Tables":
        return _tables(*self._exact)

    @cached_property
    def _fixed_tables(self) -> "_Tables":
        return _tables(np.array(self.upcoming, np.int32), np.array(self.past, np.int32))

    def detect_float(self, y: Floats) -> Floats:
        tables = [table.astype(y.dtype, copy=False) for table in self._float_tables]
        metric = float_pair_sums(y)
        _equation_13(metric, y.ravel(), np.zeros(3, np.int64), *tables)
        return metric

    def start_burst(self) -> Run:
        state = np.zeros(3, np.int64)

        def run(samples: Samples, pairs: int) -> Array:
            metric = self.pair_sums(samples[: 2 * pairs])
            _equation_13(metric, samples.ravel(), state, *self._fixed_tables)
            return metric

        return run


class _Tables(NamedTuple):
    """The sums of (13) for every pattern of sign bits, the latest symbol in the lowest bit."""

    upcoming: Array
    """The coefficients, padded to whole pairs."""
    past: Array
    far: Array
    """By the signs of the 16 furthest upcoming samples."""
    near: Array
    """By those of the rest."""
    by_history: Array


def _tables(upcoming: Array, past: Array) -> _Tables:
    upcoming = np.pad(upcoming, (0, len(upcoming) % 2))
    far, near = upcoming[::-1][:16], upcoming[::-1][16:]
    return _Tables(upcoming, past, *map(sums_by_signs, (far, near, past)))


@kernel
def _equation_13(
    metric: Array,
    y: Array,
    state: Array,
    upcoming: Array,
    past: Array,
    far: Array,
    near: Array,
    by_history: Array,
) -> None:
    """Turn pair sums into metrics. `state` is each rail's decision history, and the pairs done."""
    word = np.uint64  # as an index, it needs no test for being negative
    pairs, known, lookahead, done = len(metric) // 2, len(y) // 4, len(upcoming) // 2, state[2]
    # In the tables, silence before and after the burst reads as +1: give that ISI back.
    for m in range(min(pairs, len(past) - done)):
        metric[2 * m : 2 * m + 2] += past[done + m :].sum()
    for m in range(max(known - lookahead, 0), pairs):
        metric[2 * m : 2 * m + 2] += upcoming[2 * (known - 1 - m) :].sum()

    history_i, history_q, signs_i, signs_q = word(state[0]), word(state[1]), word(0), word(0)
    history_mask, far_mask, near_mask = (
        word(len(by_history) - 1),
        word(len(far) - 1),
        word(len(near) - 1),
    )
    for m in range(-lookahead, pairs):
        signs_i, signs_q = signs_i << word(2), signs_q << word(2)
        if m + lookahead < known:
            at = word(4 * (m + lookahead))
            signs_i |= word(2 * (y[at] < 0) + (y[at + word(2)] < 0))
            signs_q |= word(2 * (y[at + word(1)] < 0) + (y[at + word(3)] < 0))
        if m < 0:
            continue
        i = metric[word(2 * m)] - far[signs_i & far_mask]
        q = metric[word(2 * m + 1)] - far[signs_q & far_mask]
        if near_mask:
            i -= near[signs_i >> word(16) & near_mask]
            q -= near[signs_q >> word(16) & near_mask]
        i, q = i - by_history[history_i], q - by_history[history_q]
        metric[word(2 * m)], metric[word(2 * m + 1)] = i, q
        history_i = (history_i + history_i + word(i < 0)) & history_mask
        history_q = (history_q + history_q + word(q < 0)) & history_mask
    state[0], state[1], state[2] = history_i, history_q, done + pairs
