"""`Link`: what a detector's forms are told."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ...fixed.formats import Format
from ...support.arrays import Floats
from ..modulation import Modulation

if TYPE_CHECKING:
    from ...spec import Spec


@dataclass(frozen=True)
class Link:
    """The link that a detector works on. A *pair* is two bits, one on I and one on Q."""

    spec: "Spec"
    input: Format
    """Of a matched-filter sample's I and Q. A word w stands for (w + 1/2) `input.lsb`."""
    coefficient: Format
    """For the detector's constants. Its `round` gives their words."""
    soft: Format
    """Of a soft bit. A decoder takes a word of `pair_isi[0] / soft.lsb` for a clean bit 0."""
    modulation: Modulation = field(repr=False)

    @property
    def symbols(self) -> int:
        """The samples of a pair: 2 for CI-FTN, and 1 for QPSK."""
        return self.modulation.symbols

    @property
    def lanes(self) -> int:
        """The pairs in a beat of the core."""
        return self.spec.lanes

    @property
    def amplitude(self) -> float:
        """Of a symbol, on each rail."""
        return self.modulation.amplitude

    @property
    def g(self) -> Floats:
        """The ISI between two samples that are 0, 1, 2, ... symbols apart, from g[0] = 1."""
        return self.modulation.pulse.g.copy()

    @property
    def pair_isi(self) -> Floats:
        """What a bit 0 adds to the sum of the samples of the pair that is 0, 1, 2, ... away."""
        return self.modulation.pair_isi.copy()
