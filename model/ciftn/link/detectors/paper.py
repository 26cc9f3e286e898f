"""The paper's detector: Algorithm 1, equation (13).

On one rail, the samples y[k] and y[k+1] carry one bit. With A for the paper's zeta sqrt(1/2), and
g[i] for its G[k, k+i], the paper decides that bit as

    a^[k] = quantize{ y[k] + y[k+1]
                      - A sum over i = 1 .. L-1 of a^[k-i] g[i]                     (13)
                      - A sum over i = 2 .. L   of quantize{y[k+i]} g[i]
                      - A sum over i = 1 .. L-1 of quantize{y[k+1+i]} g[i]
                      - A sum over i = 2 .. L   of a^[k+1-i] g[i] }

The two middle sums run over the same upcoming samples, and the outer two over the same decisions.
So with c[d] = A (g[d] + g[d+1]) for d = 1 .. L-1, the value in the braces, the *metric*, is

    y[k] + y[k+1] - sum of c[d] quantize{y[k+1+d]} - sum of c[d] a^[k-d]

Both symbols of a past pair carry one decision, so the last sum has one term a pair. With QPSK's one
symbol a pair, the same rule has y[k] alone, and c[d] = g[d] for d = 1 .. L.
"""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...fixed.block import InnerWords, joined
from ...support.arrays import Array, Floats, Samples, inline
from ...support.lanes import lane_kernel, like, load, store, where
from ..modulation import Modulation
from .base import DetectorDesign, Run

if TYPE_CHECKING:
    from ...spec import Spec


@lane_kernel
def equation_13(
    metrics: Array, first: int, y: Array, symbols: int, upcoming: Array, past: Array
) -> None:
    """Turn the pair sums y[k] + y[k+1] into metrics, in place, from the pair `first` on.

    The pairs before that are metrics already, and `y` starts with that pair. This one function is
    the detector in floating and in fixed point. `load` gives a row: a value for each rail.
    """
    for pair in range(first, len(metrics)):
        metric = load(metrics, pair)
        next_sample = (pair - first + 1) * symbols
        for d in range(min(len(upcoming), len(y) - next_sample)):
            metric -= _times_sign(like(metric, upcoming[d]), load(y, next_sample + d))
        for age in range(min(len(past), pair), 0, -1):
            metric -= _times_sign(like(metric, past[age - 1]), load(metrics, pair - age))
        store(metrics, pair, metric)


@inline
def _times_sign(coefficient: Any, value: Any) -> Any:
    """coefficient x quantize{value}, where quantize{0} is +1."""
    return where(value < 0, 0 - coefficient, coefficient)


def coefficients(modulation: Modulation, taps: int) -> tuple[Floats, Floats]:
    """c[d] for the upcoming samples, and its sum over each past pair."""
    n = modulation.symbols
    upcoming = np.pad(modulation.symbol_isi, (0, taps))[: taps + 1 - n]
    past = np.pad(upcoming, (0, -len(upcoming) % n)).reshape(-1, n).sum(axis=1)
    return upcoming, past


def least_metric(modulation: Modulation, taps: int) -> float:
    """A bound on the metric of a bit 0 with no noise, if the decisions before it are right.

    It takes the sign of every upcoming sample to be wrong, and all the ISI that is beyond the
    coefficients to work against the bit.
    """
    upcoming, past = coefficients(modulation, taps)
    isi = np.pad(modulation.pair_isi[1:], (0, len(past)))
    left_over = isi - np.pad(past, (0, len(isi) - len(past)))
    return float(modulation.pair_isi[0] - 2 * abs(upcoming).sum() - 2 * abs(left_over).sum())


class Paper(DetectorDesign):
    equation = (
        "Detector: the paper's Algorithm 1, equation (13). On each rail, with d from 1:",
        "  metric = pair sum - sum of c[d] (sign of the sample d after + decision d before)",
    )
    default_full_scale = 1.5
    size_key, sizes = "taps", (2, 3, 4, 5, 6, 8, 12, 16, 32)

    def __init__(self, spec: "Spec", modulation: Modulation) -> None:
        super().__init__(spec, modulation)
        self._exact = upcoming, past = coefficients(modulation, spec.taps)
        self.upcoming = self.quantise(upcoming)
        """c[d], for the samples 1, 2, ... after the pair."""
        self.past = self.quantise(past)
        """The sum of c over the symbols of the pair, for the decisions 1, 2, ... pairs ago."""
        self.lookahead = -(-len(self.upcoming) // self.symbols)
        self.metric = self.metric_format(sum(map(abs, self.upcoming + self.past)))

    def describe(self) -> dict[str, Any]:
        return {"upcoming": list(self.upcoming), "past": list(self.past)}

    def detect_float(self, y: Floats) -> Floats:
        metrics, (upcoming, past) = self.pair_sums(y), (c.astype(y.dtype) for c in self._exact)
        equation_13(metrics, 0, y, self.symbols, upcoming, past)
        return metrics

    @cached_property
    def _in_words(self) -> tuple[Array, Array]:
        return np.array(self.upcoming, self.word), np.array(self.past, self.word)

    def start_burst(self) -> Run:
        return _PaperRun(self)

    def words_between(self, samples: Samples, metric: Array) -> InnerWords:
        """The partial metric is what it would be if every past decision were bit 0."""
        decisions, partial = (metric < 0).astype(np.int64), metric.copy()
        for age, coefficient in enumerate(self.past, start=1):
            partial[age:] -= 2 * coefficient * decisions[:-age]
        sums = super().words_between(samples, metric)["pair_sum"]
        return {
            "pair_sum": sums,
            "partial_metric": partial,
            "decisions": decisions,
            "metric": metric,
        }

    @property
    def exact_coefficients(self) -> Floats:
        return np.concatenate(self._exact)


class _PaperRun:
    def __init__(self, detector: Paper) -> None:
        self._detector = detector
        self._earlier: Array = np.empty(0)
        """The metrics of the latest pairs, whose signs are the past decisions."""

    def __call__(self, samples: Samples, pairs: int) -> Array:
        detector, first = self._detector, len(self._earlier)
        upcoming, past = detector._in_words
        metrics = joined(self._earlier, detector.pair_sums(samples[: detector.symbols * pairs]))
        equation_13(metrics, first, samples, detector.symbols, upcoming, past)
        self._earlier = metrics[max(len(metrics) - len(past), 0) :].copy()
        return metrics[first:]


PAPER = Paper.forms("paper")
