"""Nyquist signalling with larger, Gray-mapped constellations, and exact LLRs."""

from typing import ClassVar

import numpy as np

from ..channel.gaussian import gaussian
from ..design import Design
from ..parts.pulse import rrc_pulse
from ..support.arrays import Array, Bits, Complexes, Floats, kernel
from .base import Scheme


def _gray(count: int) -> Array:
    """The place, in order, of each label."""
    return np.argsort(np.arange(count) ^ np.arange(count) >> 1)


class Constellation(Scheme):
    """At tau = 1, whatever the spec's, with an ideal pulse. There is no interleaver."""

    points: ClassVar[Complexes]
    """By label, whose highest bit is sent first."""
    gives_llrs = True

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        spec, self.settings = design.spec, "Gray mapping, exact LLRs"
        self.pulse = rrc_pulse(1, max(spec.sps, 2), spec.rolloff, spec.span)
        self._bits = len(self.points).bit_length() - 1
        self.bits_per_symbol = self._bits
        self._points = self.points * np.sqrt(self._bits / np.mean(abs(self.points) ** 2))

    def symbols(self, bits: Bits) -> Complexes:
        labels = np.pad(bits, (0, -len(bits) % self._bits)).reshape(-1, self._bits)
        return np.asarray(self._points[labels @ (1 << np.arange(self._bits))[::-1]], np.complex64)

    def draw(self, bits: Bits, rng: np.random.Generator) -> tuple[Floats, Floats]:
        signal = self.symbols(bits).view(np.float32)
        return signal, gaussian(rng, signal.shape)

    def detect(self, y: Floats, sigma: float) -> Array:
        return _llrs(y.view(np.complex64), self._points, self._bits, sigma)


class Psk8(Constellation):
    points = np.exp(2j * np.pi * _gray(8) / 8)


class Qam16(Constellation):
    points = ((2 * _gray(4) - 3)[:, None] + 1j * (2 * _gray(4) - 3)).ravel()


@kernel
def _llrs(y: Array, points: Array, bits: int, sigma: float) -> Array:
    llrs, likelihood = np.empty(len(y) * bits), np.empty(len(points))
    for n in range(len(y)):
        nearest = np.inf
        for label in range(len(points)):
            error = y[n] - points[label]
            likelihood[label] = (error.real**2 + error.imag**2) / (2 * sigma**2)
            nearest = min(nearest, likelihood[label])
        for label in range(len(points)):
            likelihood[label] = np.exp(max(nearest - likelihood[label], -100))
        for bit in range(bits):
            zero = one = 0.0
            for label in range(len(points)):
                if label >> bits - 1 - bit & 1:
                    one += likelihood[label]
                else:
                    zero += likelihood[label]
            llrs[n * bits + bit] = np.log(zero / one)
    return llrs
