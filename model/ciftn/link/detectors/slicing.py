"""What `pair` and `trellis` share: first decisions on the pair sums, then passes of cancellation.

The pair sums u hold all that the samples say of the bits, and on each rail they form a binary ISI
channel with the short taps A p[j]. A pass takes the decisions d of the one before, and gives

    metric[m] = u[m] - sum over j of A p[j] (d[m - j] + d[m + j])
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from ...fixed.fir import correlate
from ...ldpc.code import Ldpc
from ...spec import Spec
from ...support.arrays import Array, Floats, Samples
from ..pulse import Pulse
from .base import DetectorDesign, Run, float_pair_sums

Decide = Callable[[Array, int], Array]
"""decide(sums, start): bits for the sums, of which the first is pair `start` of the burst."""


def trust(spec: Spec, isi_share: float) -> float:
    """The share of each neighbour that a pass cancels; `isi_share` is the largest p[j] / p[0].

    A coded link runs where many decisions are wrong, the more so the lower the rate and the
    stronger the ISI, and cancelling a wrong one doubles its harm. The line is fitted to the fewest
    frame errors. Being part of the coefficients, it costs no hardware.
    """
    if spec.code == "none":
        return 1
    return min(max(0.7 + 0.5 * Ldpc(spec.code).rate - 1.25 * isi_share, 0.4), 0.9)


class Slicing(DetectorDesign):
    reach: ClassVar[int]
    """The neighbours cancelled on each side."""
    passes: ClassVar[int]
    decision_delay: ClassVar[int] = 0
    """The pairs after which a first decision is final."""

    def __init__(self, spec: Spec, pulse: Pulse) -> None:
        super().__init__(spec, pulse)
        self._exact_isi = np.pad(pulse.pair_isi, (0, self.reach))[1 : self.reach + 1]
        isi_share = float(abs(self._exact_isi).max() / pulse.pair_isi[0])
        self._exact_cancel = self._exact_isi * trust(spec, isi_share)
        self.cancel = self.quantise(self._exact_cancel)
        """What a pass takes off for the neighbours 1, 2, ... pairs away."""
        self.lookahead = self.decision_delay + self.passes * len(self.cancel)
        self.metric = self.metric_format(2 * sum(map(abs, self.cancel)))

    def describe(self) -> dict[str, Any]:
        return {"cancel": list(self.cancel)}

    @abstractmethod
    def first_decisions(self, dtype: np.dtype[Any]) -> Decide:
        """The decider for a new burst, whose sums are of this type."""

    def _cancelled(self, sums: Array, bits: Array, cancel: Array) -> Array:
        taps, edge = np.concatenate([cancel[::-1], [0], cancel]).astype(sums.dtype), 2 * len(cancel)
        levels = np.zeros(len(sums) + 2 * edge, sums.dtype)
        for _ in range(self.passes):
            levels[edge : edge + len(sums)] = 1 - 2 * bits.view(np.int8)
            metric: Array = sums - correlate(levels, taps, 1)
            bits = metric < 0
        return metric

    def detect_float(self, y: Floats) -> Floats:
        sums = float_pair_sums(y)
        return self._cancelled(sums, self.first_decisions(sums.dtype)(sums, 0), self._exact_cancel)

    def start_burst(self) -> Run:
        decide, cancel = self.first_decisions(np.dtype(np.int32)), np.array(self.cancel)
        earlier: Array = np.empty(0, np.int32)
        done = 0

        def run(samples: Samples, pairs: int) -> Array:
            nonlocal earlier, done
            # The passes run again over as many earlier pairs as can reach the new ones.
            sums = np.concatenate([earlier, self.pair_sums(samples)])
            first, stop = len(earlier), len(earlier) + 2 * pairs
            metric = self._cancelled(sums, decide(sums, done - first // 2), cancel)
            earlier, done = sums[max(stop - 2 * self.passes * len(cancel), 0) : stop], done + pairs
            return metric[first:stop]

        return run
