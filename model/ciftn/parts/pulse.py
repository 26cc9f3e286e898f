"""`Pulse`: the shape of one symbol, and its ISI. Time is in Nyquist periods T."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.arrays import Floats


@dataclass(frozen=True)
class Pulse:
    """Symbols are `tau` apart, and `taps` has `sps` samples for each. It may have any scale."""

    taps: tuple[float, ...]
    tau: float
    sps: int
    rolloff: float

    @cached_property
    def h(self) -> Floats:
        """The taps at unit energy."""
        taps = np.array(self.taps)
        return np.asarray(taps / np.sqrt(taps @ taps))

    @cached_property
    def g(self) -> Floats:
        """The ISI taps g[0], g[1], ...: the pulse's autocorrelation at whole symbols."""
        return np.correlate(self.h, self.h, "full")[len(self.h) - 1 :: self.sps].copy()

    def isi(self, count: int) -> Floats:
        """The first `count` of g, which is zero past the pulse's length."""
        return np.pad(self.g, (0, count))[:count]

    @property
    def tail(self) -> int:
        """The samples by which a burst of N symbols is longer than N x sps."""
        return len(self.taps) - self.sps

    @property
    def is_nyquist(self) -> bool:
        """Whether its only ISI comes from cutting it short."""
        return self.tau == 1

    @property
    def bandwidth(self) -> float:
        """Of both sides together, in units of 1 / T."""
        return 1 + self.rolloff

    @property
    def band_edge(self) -> float:
        """The highest frequency in the signal, in cycles a sample."""
        return self.bandwidth / 2 * self.tau / self.sps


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


def rrc_pulse(tau: float, sps: int, rolloff: float, span: int) -> Pulse:
    """The root raised cosine, at t = n tau / sps for |t| <= span / 2."""
    reach = math.floor(span * sps / (2 * tau) + 1e-9)
    half = root_raised_cosine(np.arange(reach + 1) * tau / sps, rolloff)
    return Pulse(tuple(np.concatenate([half[:0:-1], half]).tolist()), tau, sps, rolloff)
