"""What `pair` and `trellis` share: first decisions on the pair sums, then passes of cancellation.

The pair sums u hold all that the samples say of the bits, and on each rail they form a binary ISI
channel with the short taps A p[j]. A pass takes the decisions d of the one before, and gives

    metric[m] = u[m] - sum over j of A p[j] (d[m - j] + d[m + j])
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...fixed.block import InnerWords, joined
from ...support.arrays import Array, Floats, Samples
from ...support.lanes import lane_kernel, like, load, store, where
from ..modulation import Modulation
from .base import DetectorDesign, Run

if TYPE_CHECKING:
    from ...spec import Spec

Decide = Callable[[Array, int], Array]
"""decide(sums, start): a value for each sum, whose sign is its decision. The first of the sums is
pair `start` of the burst."""


def trust(spec: "Spec", isi_share: float) -> float:
    """The share of each neighbour that a pass cancels; `isi_share` is the largest p[j] / p[0].

    A coded link runs where many decisions are wrong, the more so the lower the rate and the
    stronger the ISI, and cancelling a wrong one doubles its harm. The line is fitted to the fewest
    frame errors. Being part of the coefficients, it costs no hardware.
    """
    if not (code := spec.parts.code):
        return 1
    return min(max(0.7 + 0.5 * code.rate - 1.25 * isi_share, 0.4), 0.9)


class Slicing(DetectorDesign):
    reach: ClassVar[int]
    """The neighbours cancelled on each side."""
    passes: ClassVar[int]
    uses_only_sums = True
    decision_delay = 0
    """The pairs after which a first decision is final."""

    def __init__(self, spec: "Spec", modulation: Modulation) -> None:
        super().__init__(spec, modulation)
        self._exact_isi = np.pad(modulation.pair_isi, (0, self.reach))[1 : self.reach + 1]
        isi_share = float(abs(self._exact_isi).max() / modulation.pair_isi[0])
        self._exact_cancel = self._exact_isi * trust(spec, isi_share)
        self.cancel = self.quantise(self._exact_cancel)
        """What a pass takes off for the neighbours 1, 2, ... pairs away."""
        self.lookahead = self.decision_delay + self.passes * len(self.cancel)
        self.metric = self.metric_format(2 * sum(map(abs, self.cancel)))

    def describe(self) -> dict[str, Any]:
        return {"cancel": list(self.cancel)}

    @abstractmethod
    def first_decisions(self) -> Decide:
        """The decider for a new burst."""

    def after_passes(self, sums: Array, decisions: Array, cancel: Array) -> Array:
        for _ in range(self.passes):
            decisions = cancelled(sums, decisions, cancel)
        return decisions

    def detect_float(self, y: Floats) -> Floats:
        sums = self.pair_sums(y)
        return self.after_passes(sums, self.first_decisions()(sums, 0), self._exact_cancel)

    def start_burst(self) -> Run:
        return _SlicingRun(self)

    def words_between(self, samples: Samples, metric: Array) -> InnerWords:
        """With several passes, each has a metric of its own."""
        sums = self.pair_sums(samples)
        decisions = self.first_decisions()(sums, 0)
        words = {
            "pair_sum": super().words_between(samples, metric)["pair_sum"],
            "decisions": (decisions < 0).astype(np.int64),
        }
        for n in range(1, self.passes + 1):
            decisions = cancelled(sums, decisions, np.array(self.cancel))
            words["metric" + f"_pass{n}" * (self.passes > 1)] = decisions.astype(np.int64)
        return words

    @property
    def exact_coefficients(self) -> Floats:
        return np.asarray(self._exact_cancel)


class _SlicingRun:
    def __init__(self, detector: Slicing) -> None:
        self._detector, self._decide = detector, detector.first_decisions()
        self._earlier: Array = np.empty(0)
        """The sums of as many earlier pairs as can reach the new ones, for the passes to redo."""
        self._pairs_done = 0

    def __call__(self, samples: Samples, pairs: int) -> Array:
        detector = self._detector
        sums = joined(self._earlier, detector.pair_sums(samples))
        first, stop = len(self._earlier), len(self._earlier) + pairs
        decisions = self._decide(sums, self._pairs_done - first)
        metrics = detector.after_passes(sums, decisions, np.array(detector.cancel))
        self._earlier = sums[max(stop - detector.passes * detector.reach, 0) : stop]
        self._pairs_done += pairs
        return metrics[first:stop]


def cancelled(sums: Array, decisions: Array, taps: Array) -> Array:
    """One pass."""
    metric = np.empty_like(sums)
    _cancel(metric, sums, decisions, taps.astype(sums.dtype))
    return metric


@lane_kernel
def _cancel(metric: Array, sums: Array, decisions: Array, taps: Array) -> None:
    count, reach = len(sums), len(taps)
    inner = max(count - 2 * reach, 0) // 4 * 4
    # Away from the ends: four rows at once, as if every neighbour were +1, and then the -1s.
    all_plus = like(sums, 2 * taps.sum())
    for m in range(reach, reach + inner, 4):
        a = b = c = d = like(sums, 0)
        for j in range(reach):
            twice = like(sums, 2 * taps[j])
            for side in range(2):
                k = m + (2 * side - 1) * (j + 1)
                a += where(load(decisions, k) < 0, twice, 0)
                b += where(load(decisions, k + 1) < 0, twice, 0)
                c += where(load(decisions, k + 2) < 0, twice, 0)
                d += where(load(decisions, k + 3) < 0, twice, 0)
        store(metric, m, load(sums, m) - all_plus + a)
        store(metric, m + 1, load(sums, m + 1) - all_plus + b)
        store(metric, m + 2, load(sums, m + 2) - all_plus + c)
        store(metric, m + 3, load(sums, m + 3) - all_plus + d)
    for edge in range(count - inner):
        m = edge if edge < reach else edge + inner
        value = load(sums, m)
        for k in range(max(m - reach, 0), min(m + reach + 1, count)):
            tap = like(sums, taps[abs(k - m) - 1] if k != m else 0)
            value += where(load(decisions, k) < 0, tap, 0 - tap)
        store(metric, m, value)
