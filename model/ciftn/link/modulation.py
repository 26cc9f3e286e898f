"""`Modulation`: a constellation's points, sent on a pulse, and the ISI between them."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import InputError
from ..parts.constellation import Constellation
from ..parts.pulse import Pulse
from ..support.arrays import Bits, Complexes, Floats

_LEAST_OVERLAP = 0.5
"""The energy of a pair, where that of its pulse is 1."""


@dataclass(frozen=True)
class Modulation:
    """A *pair* is one point: a level on I and one on Q. With two levels, that is two bits."""

    pulse: Pulse
    constellation: Constellation

    def __post_init__(self) -> None:
        if self._pair_overlap[0] < _LEAST_OVERLAP:
            raise InputError(
                f"{self.constellation.title} sends each point twice, and two of this pulse all but "
                f"cancel (g[1] = {self.pulse.g[1]:.2f}); check sps, or give modulation = qpsk"
            )

    @property
    def symbols(self) -> int:
        """Those that send one pair. CI-FTN has 2, and QPSK 1."""
        return self.constellation.repeats

    @property
    def period(self) -> int:
        """Samples a pair."""
        return self.symbols * self.pulse.sps

    @property
    def is_nyquist(self) -> bool:
        return self.pulse.is_nyquist and self.symbols == 1

    @property
    def title(self) -> str:
        if self.is_nyquist and self.constellation.nyquist_title:
            return self.constellation.nyquist_title
        return self.constellation.title

    @property
    def amplitude(self) -> float:
        """A, the paper's zeta / sqrt(2). It leaves zeta open; this one makes the mean Eb 1."""
        return 1 / math.sqrt(self._pair_overlap[0] * self.constellation.energy_a_bit)

    def points(self, bits: Bits) -> Complexes:
        """One for each pair, as the constellation has its levels."""
        by_rail = bits.reshape(-1, self.constellation.bits_a_rail, 2)
        labels = np.zeros((len(by_rail), 2), int)
        for place in range(self.constellation.bits_a_rail):
            labels = 2 * labels + by_rail[:, place]
        return np.array(self.constellation.levels, float)[labels].view(complex).ravel()

    def esn0_db(self, ebn0_db: float) -> float:
        """From the Eb/N0 of the bits on the air."""
        return ebn0_db + 10 * math.log10(self.constellation.bits_a_symbol)

    def samples(self, bits: int) -> int:
        """The length of a burst."""
        return bits // self.constellation.bits * self.period + self.pulse.tail

    @cached_property
    def pulses(self) -> Floats:
        """The pulse, once for each symbol of a pair."""
        sps = self.pulse.sps
        return np.convolve(self.pulse.h, np.arange(self.period - sps + 1) % sps == 0)

    @cached_property
    def pair(self) -> Floats:
        """The waveform of a level of 1 on one rail."""
        return self.amplitude * self.pulses

    @property
    def peak(self) -> float:
        """The largest that a rail of the waveform can be, over all patterns of bits."""
        by_phase = (abs(self.pair[n :: self.period]).sum() for n in range(self.period))
        return float(max(by_phase) * max(map(abs, self.constellation.levels)))

    @cached_property
    def _pair_overlap(self) -> Floats:
        """p[j], the sum of g between the symbols of two pairs that are j apart.

        For CI-FTN it is g[2j-1] + 2 g[2j] + g[2j+1], and for QPSK it is g[j].
        """
        n = self.symbols
        j = np.arange((len(self.pulse.g) + 2 * n - 2) // n)
        g = self.pulse.isi(n * len(j))
        return np.asarray(sum((n - abs(d)) * g[abs(n * j + d)] for d in range(1 - n, n)))

    @cached_property
    def pair_isi(self) -> Floats:
        """A p[j]: what a pair adds to the sum of the samples of the pair j away."""
        return self.amplitude * self._pair_overlap

    @cached_property
    def symbol_isi(self) -> Floats:
        """What a pair adds to each sample after its last: for CI-FTN, A (g[d] + g[d+1])."""
        g = self.pulse.isi(len(self.pulse.g) + self.symbols)
        return self.amplitude * np.convolve(g[1:], np.ones(self.symbols), "valid")
