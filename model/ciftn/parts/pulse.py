"""`Pulse`: the shape of one symbol, and its ISI. Time is in Nyquist periods T."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..support.arrays import Floats

_OCCUPIED_SHARE, _NEARLY_ALL = 0.99, 0.9999
_HIGHEST_EDGE = 0.45
"""In cycles a sample. A filter needs some room above the band."""


@dataclass(frozen=True)
class Pulse:
    """Symbols are `tau` apart, and `taps` has `sps` samples for each. It may have any scale."""

    taps: tuple[float, ...]
    tau: float
    sps: int
    title: str
    """What it is, in words."""
    rolloff: float | None = None
    """If it is a root raised cosine."""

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
        return self.rolloff is not None and self.tau == 1

    def _half_width(self, share: float) -> float:
        """The frequency F, in cycles a sample, within which it has this share of its power.

        With r for the autocorrelation of h, that share is 2 F times the sum of r[k] sinc(2 F k).
        """
        r, lags = np.correlate(self.h, self.h, "full"), np.arange(1 - len(self.h), len(self.h))
        low, high = 0.0, 0.5
        for _ in range(30):
            middle = (low + high) / 2
            if 2 * middle * (r @ np.sinc(2 * middle * lags)) < share:
                low = middle
            else:
                high = middle
        return high

    @cached_property
    def occupied_bandwidth(self) -> float:
        """The band around the carrier that holds 99% of its power, in units of 1 / T."""
        return round(2 * self._half_width(_OCCUPIED_SHARE) * self.sps / self.tau, 6)

    @property
    def bandwidth(self) -> float:
        """The whole band of a root raised cosine. No other pulse has an edge to go by."""
        return self.occupied_bandwidth if self.rolloff is None else 1 + self.rolloff

    @cached_property
    def band_edge(self) -> float:
        """The highest frequency that matters in the signal, in cycles a sample."""
        if self.rolloff is None:
            return min(self._half_width(_NEARLY_ALL), _HIGHEST_EDGE)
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


def _times(tau: float, sps: int, span: int) -> Floats:
    """Those of a symmetric pulse's taps, from its middle to span / 2."""
    reach = math.floor(span * sps / (2 * tau) + 1e-9)
    return np.arange(reach + 1) * tau / sps


def _mirrored(half: Floats) -> tuple[float, ...]:
    return tuple(np.concatenate([half[:0:-1], half]).tolist())


def rrc_pulse(tau: float, sps: int, rolloff: float, span: int) -> Pulse:
    half = root_raised_cosine(_times(tau, sps, span), rolloff)
    return Pulse(_mirrored(half), tau, sps, f"roll-off {rolloff:g}", rolloff)


def gaussian_pulse(tau: float, sps: int, bt: float, span: int) -> Pulse:
    """h(t) = exp(-2 (pi bt t)^2 / ln 2), whose power has halved at the frequency bt / T."""
    half = np.exp(-2 * (np.pi * bt * _times(tau, sps, span)) ** 2 / math.log(2))
    return Pulse(_mirrored(half), tau, sps, f"a Gaussian pulse with BT = {bt:g}")


def pulse_of_taps(tau: float, sps: int, taps: Sequence[float]) -> Pulse:
    """Zeros follow one that is under two symbols long, as the cores need a burst to have a tail."""
    scaled = np.array(taps) / max(map(abs, taps))
    padded = np.pad(scaled, (0, max(2 * sps + 1 - len(taps), 0)))
    return Pulse(tuple(padded.tolist()), tau, sps, f"a pulse of {len(taps)} taps")


def efficiency_in_words(pulse: Pulse, bits_a_symbol: float) -> str:
    """It always has the figure by which pulses are compared."""
    occupied = bits_a_symbol / (pulse.tau * pulse.occupied_bandwidth)
    band = f"its 99% bandwidth of {pulse.occupied_bandwidth:.3f} / T"
    if pulse.rolloff is None:
        return f"{occupied:.3f} bit/s/Hz in {band}"
    whole = bits_a_symbol / (pulse.tau * pulse.bandwidth)
    return f"{whole:.3f} bit/s/Hz ({occupied:.3f} in {band})"
