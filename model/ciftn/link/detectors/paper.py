"""The paper's detector: Algorithm 1, equation (13).

For the pair at k, k+1 on one rail, with c[d] = A (g[d] + g[d+1]) and d = 1 .. L-1:

    metric = y[k] + y[k+1] - sum of c[d] sign(y[k+1+d]) - sum of c[d] decision[k-d]

Both symbols of a past pair carry one decision, so the second sum has one term a pair.

With QPSK's one symbol a pair, the same rule has y[k] alone, and c[d] = g[d] for d = 1 .. L.
"""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...fixed.block import joined
from ...support.arrays import Array, Floats, Samples
from ...support.lanes import lane_kernel, like, load, store, where
from ..pulse import Pulse
from .base import DetectorDesign, Run

if TYPE_CHECKING:
    from ...spec import Spec


class Paper(DetectorDesign):
    default_full_scale = 1.5
    size_key, sizes = "taps", (2, 3, 4, 5, 6, 8, 12, 16, 32)

    def __init__(self, spec: "Spec", pulse: Pulse) -> None:
        super().__init__(spec, pulse)
        n = self.symbols
        upcoming = np.pad(pulse.symbol_isi, (0, spec.taps))[: spec.taps + 1 - n]
        past = np.pad(upcoming, (0, -len(upcoming) % n)).reshape(-1, n).sum(axis=1)
        self._exact = upcoming, past
        self.upcoming = self.quantise(upcoming)
        """c[d], for the samples 1, 2, ... after the pair."""
        self.past = self.quantise(past)
        """The sum of c over the symbols of the pair, for the decisions 1, 2, ... pairs ago."""
        self.lookahead = -(-len(self.upcoming) // n)
        self.metric = self.metric_format(sum(map(abs, self.upcoming + self.past)))

    def describe(self) -> dict[str, Any]:
        return {"upcoming": list(self.upcoming), "past": list(self.past)}

    def detect_float(self, y: Floats) -> Floats:
        metric, (upcoming, past) = self.pair_sums(y), (c.astype(y.dtype) for c in self._exact)
        _equation_13(metric, 0, y, self.symbols, upcoming, past)
        return metric

    @cached_property
    def _in_words(self) -> tuple[Array, Array]:
        return np.array(self.upcoming, self.word), np.array(self.past, self.word)

    def start_burst(self) -> Run:
        upcoming, past = self._in_words
        earlier: Array = np.empty(0)

        def run(samples: Samples, pairs: int) -> Array:
            nonlocal earlier
            first = len(earlier)
            metric = joined(earlier, self.pair_sums(samples[: self.symbols * pairs]))
            _equation_13(metric, first, samples, self.symbols, upcoming, past)
            earlier = metric[max(len(metric) - len(past), 0) :].copy()
            return metric[first:]

        return run


@lane_kernel
def _equation_13(
    metric: Array, first: int, y: Array, symbols: int, upcoming: Array, past: Array
) -> None:
    """Turn the pair sums from row `first` into metrics. The rows before it are metrics already."""
    # The upcoming samples, four rows at once while all of them lie within the burst.
    inner = max(min(len(metric) - first, (len(y) - len(upcoming)) // symbols), 0) // 4 * 4
    all_plus = like(metric, upcoming.sum())
    for n in range(0, inner, 4):
        a = b = c = d = 0 - all_plus
        for k in range(len(upcoming)):
            twice, at = like(metric, 2 * upcoming[k]), (n + 1) * symbols + k
            a += where(load(y, at) < 0, twice, 0)
            b += where(load(y, at + symbols) < 0, twice, 0)
            c += where(load(y, at + 2 * symbols) < 0, twice, 0)
            d += where(load(y, at + 3 * symbols) < 0, twice, 0)
        m = first + n
        store(metric, m, load(metric, m) + a)
        store(metric, m + 1, load(metric, m + 1) + b)
        store(metric, m + 2, load(metric, m + 2) + c)
        store(metric, m + 3, load(metric, m + 3) + d)
    for m in range(first + inner, len(metric)):
        value, after = load(metric, m), (m - first + 1) * symbols
        for k in range(min(len(upcoming), len(y) - after)):
            tap = like(value, upcoming[k])
            value += where(load(y, after + k) < 0, tap, 0 - tap)
        store(metric, m, value)
    for m in range(first, len(metric)):
        value = load(metric, m)
        for j in range(min(len(past), m) - 1, -1, -1):
            tap = like(value, past[j])
            value += where(load(metric, m - 1 - j) < 0, tap, 0 - tap)
        store(metric, m, value)
