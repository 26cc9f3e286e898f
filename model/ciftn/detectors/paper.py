"""The paper's detector: Algorithm 1, equation (13).

For the pair at k, k+1 on one rail, with c[d] = A (g[d] + g[d+1]) and d = 1 .. L-1:

    metric = y[k] + y[k+1] - sum of c[d] sign(y[k+1+d]) - sum of c[d] decision[k-d]

Both symbols of a past pair carry one decision, so the second sum has one term a pair.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Array, Floats, Samples, kernel
from ..pulse import Pulse
from ..spec import Spec
from .base import DetectorDesign, Run, float_pair_sums


class Paper(DetectorDesign):
    default_full_scale = 1.5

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
    def _float_tables(self) -> tuple[Array, Array, Array]:
        return _tables(*self._exact)

    @cached_property
    def _fixed_tables(self) -> tuple[Array, Array, Array]:
        return _tables(np.array(self.upcoming, np.int32), np.array(self.past, np.int32))

    def detect_float(self, y: Floats) -> Floats:
        upcoming, past, by_history = (t.astype(y.dtype, copy=False) for t in self._float_tables)
        metric = float_pair_sums(y)
        _cancel_upcoming(metric, y.ravel(), upcoming)
        _cancel_past(metric, past, by_history, np.zeros(3, np.int64))
        return metric

    def start_burst(self) -> Run:
        upcoming, past, by_history = self._fixed_tables
        state = np.zeros(3, np.int64)

        def run(samples: Samples, pairs: int) -> Array:
            metric = self.pair_sums(samples[: 2 * pairs])
            _cancel_upcoming(metric, samples.ravel(), upcoming)
            _cancel_past(metric, past, by_history, state)
            return metric

        return run


def _tables(upcoming: Array, past: Array) -> tuple[Array, Array, Array]:
    """The coefficients, and the past ISI for each decision history (newest bit lowest)."""
    by_history = np.zeros(1, past.dtype)
    for coefficient in past:
        by_history = np.concatenate([by_history + coefficient, by_history - coefficient])
    return upcoming, past, by_history


@kernel
def _cancel_upcoming(metric: Array, y: Array, upcoming: Array) -> None:
    """The second and third sums of (13). Samples past the end of `y` count as zero."""
    pairs = len(y) // 4
    # One row for the first samples of the pairs and one for the second: the sums then run over
    # adjacent elements, and vectorise.
    signs = np.zeros((2, 2 * pairs + len(upcoming) + 2), np.int8)
    first, second = signs[0], signs[1]
    for m in range(pairs):
        for rail in range(2):
            first[2 * m + rail] = -1 if y[4 * m + rail] < 0 else 1
            second[2 * m + rail] = -1 if y[4 * m + 2 + rail] < 0 else 1
    for d in range(len(upcoming)):
        coefficient, later = upcoming[d], signs[d % 2, 2 * (d // 2 + 1) :]
        for n in range(len(metric)):
            metric[n] -= coefficient * later[n]


@kernel
def _cancel_past(metric: Array, past: Array, by_history: Array, state: Array) -> None:
    """The first and fourth sums of (13). `state` is each rail's history, and the pairs done."""
    history_i, history_q, done = np.uint64(state[0]), np.uint64(state[1]), state[2]
    pairs = len(metric) // 2
    # A new burst's history reads as all +1, but stands for silence: give that ISI back.
    for m in range(min(pairs, len(past) - done)):
        metric[2 * m : 2 * m + 2] += past[done + m :].sum()
    mask = np.uint64(len(by_history) - 1)
    for m in range(pairs):
        i = metric[2 * m] - by_history[history_i]
        q = metric[2 * m + 1] - by_history[history_q]
        metric[2 * m], metric[2 * m + 1] = i, q
        history_i = (history_i + history_i + np.uint64(i < 0)) & mask
        history_q = (history_q + history_q + np.uint64(q < 0)) & mask
    state[0], state[1], state[2] = history_i, history_q, done + pairs
