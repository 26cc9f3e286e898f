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
        """A = zeta / sqrt(2). The paper leaves zeta open; this one makes the mean Eb 1."""
        return 1 / math.sqrt(2 * (1 + self.g[1]))

    @property
    def tail(self) -> int:
        """The samples by which a burst of N symbols is longer than N x sps."""
        return len(self.h) - self.sps

    @cached_property
    def pair(self) -> Floats:
        """The waveform of one pair on one rail: the same pulse twice, a symbol apart."""
        gap = np.zeros(self.sps)
        return np.asarray(self.amplitude * (np.append(self.h, gap) + np.append(gap, self.h)))

    @cached_property
    def pair_isi(self) -> Floats:
        """A p[j] = A (g[2j-1] + 2 g[2j] + g[2j+1]): what a pair adds to the sum j pairs away."""
        j = np.arange(len(self.g) // 2 + 1)
        g = self.isi(2 * len(j))
        return np.asarray(self.amplitude * (g[abs(2 * j - 1)] + 2 * g[2 * j] + g[2 * j + 1]))
