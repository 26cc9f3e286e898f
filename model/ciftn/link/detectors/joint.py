"""The `joint` detector only forms the pair sums. The decoder undoes their ISI, with the code."""

from typing import TYPE_CHECKING, Any

from ...support.arrays import Array, Floats, Samples
from ..modulation import Modulation
from .base import DetectorDesign, Run

if TYPE_CHECKING:
    from ...spec import Spec


class Joint(DetectorDesign):
    equation = ("Detector: metric = pair sum. The decoder undoes the ISI.",)
    leaves_isi = uses_only_sums = True
    lookahead = 0

    def __init__(self, spec: "Spec", modulation: Modulation) -> None:
        super().__init__(spec, modulation)
        self.metric = self.metric_format(0)

    def detect_float(self, y: Floats) -> Floats:
        return self.pair_sums(y)

    def start_burst(self) -> Run:
        return self._sums_of_first

    def _sums_of_first(self, samples: Samples, pairs: int) -> Array:
        return self.pair_sums(samples[: self.symbols * pairs])

    def describe(self) -> dict[str, Any]:
        return {}


JOINT = Joint.forms("joint")
