"""The root-raised-cosine pulse, and what follows from it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.arrays import Floats


def root_raised_cosine(t: Floats, rolloff: float) -> Floats:
    """h(t), with t in units of T."""
    edge = 4 * rolloff * t
    at_zero, at_edge = np.abs(t) < 1e-8, np.abs(np.abs(edge) - 1) < 1e-8
    numerator = np.sin(np.pi * t * (1 - rolloff)) + edge * np.cos(np.pi * t * (1 + rolloff))
    h: Floats = numerator / np.where(at_zero | at_edge, 1, np.pi * t * (1 - edge**2))
    # The closed form is 0/0 at these points; take its limits.
    angle = np.pi / (4 * rolloff)
    h[at_zero] = 1 - rolloff + 4 * rolloff / np.pi
    h[at_edge] = (
        rolloff / np.sqrt(2) * ((1 + 2 / np.pi) * np.sin(angle) + (1 - 2 / np.pi) * np.cos(angle))
    )
    return h


@dataclass(frozen=True)
class Pulse:
    """The pulse of a link whose symbols are `tau` apart, at `sps` samples a symbol."""

    tau: float
    rolloff: float
    span: int
    sps: int
    symbols: int = 2
    """Those that send one *pair*: two bits, one on I and one on Q. CI-FTN has 2, and QPSK 1."""

    @cached_property
    def h(self) -> Floats:
        """The pulse at t = n tau / sps for |t| <= span / 2, at unit energy."""
        reach = math.floor(self.span * self.sps / (2 * self.tau) + 1e-9)
        half = root_raised_cosine(np.arange(reach + 1) * self.tau / self.sps, self.rolloff)
        h = np.concatenate([half[:0:-1], half])
        return np.asarray(h / np.sqrt(h @ h))

    @cached_property
    def g(self) -> Floats:
        """The ISI taps g[0], g[1], ...: the pulse's autocorrelation at whole symbols."""
        return np.correlate(self.h, self.h, "full")[len(self.h) - 1 :: self.sps].copy()

    def isi(self, count: int) -> Floats:
        """The first `count` of g, which is zero past the pulse's length."""
        return np.pad(self.g, (0, count))[:count]

    @property
    def amplitude(self) -> float:
        """A, the paper's zeta / sqrt(2). It leaves zeta open; this one makes the mean Eb 1."""
        return 1 / math.sqrt(self._pair_overlap[0])

    @property
    def period(self) -> int:
        """Samples a pair."""
        return self.symbols * self.sps

    @property
    def band_edge(self) -> float:
        """The highest frequency in the signal, in cycles a sample."""
        return (1 + self.rolloff) / 2 * self.tau / self.sps

    def esn0_db(self, ebn0_db: float) -> float:
        """From the Eb/N0 of the bits on the air."""
        return ebn0_db + 10 * math.log10(2 / self.symbols)

    @property
    def tail(self) -> int:
        """The samples by which a burst of N symbols is longer than N x sps."""
        return len(self.h) - self.sps

    @cached_property
    def pair(self) -> Floats:
        """The waveform of one pair on one rail: the pulse, once for each of its symbols."""
        impulses = np.arange(self.period - self.sps + 1) % self.sps == 0
        return np.asarray(self.amplitude * np.convolve(self.h, impulses))

    @property
    def peak(self) -> float:
        """The largest that a rail of the waveform can be, over all patterns of bits."""
        return float(max(abs(self.pair[n :: self.period]).sum() for n in range(self.period)))

    @cached_property
    def _pair_overlap(self) -> Floats:
        """p[j], the sum of g between the symbols of two pairs that are j apart.

        For CI-FTN it is g[2j-1] + 2 g[2j] + g[2j+1], and for QPSK it is g[j].
        """
        n, j = self.symbols, np.arange((len(self.g) + 2 * self.symbols - 2) // self.symbols)
        g = self.isi(n * len(j))
        return np.asarray(sum((n - abs(d)) * g[abs(n * j + d)] for d in range(1 - n, n)))

    @cached_property
    def pair_isi(self) -> Floats:
        """A p[j]: what a pair adds to the sum of the samples of the pair j away."""
        return self.amplitude * self._pair_overlap

    @cached_property
    def symbol_isi(self) -> Floats:
        """What a pair adds to each sample after its last: for CI-FTN, A (g[d] + g[d+1])."""
        g = self.isi(len(self.g) + self.symbols)
        return self.amplitude * np.convolve(g[1:], np.ones(self.symbols), "valid")

    def samples(self, bits: int) -> int:
        """The length of a burst."""
        return bits // 2 * self.period + self.tail
