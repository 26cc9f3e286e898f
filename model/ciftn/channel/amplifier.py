"""Rapp's solid-state amplifier, with a smoothness of 2, and no change of phase.

    out = in / (1 + (|in|^2 / saturation)^2)^(1/4)

That holds between the samples too, and it spreads the signal's spectrum. So it is worked out at a
higher rate, and what falls outside the band of the stream's own rate is filtered off:

    in ─┬──────────────────────────────────────────────────────► x linear gain ─► + ─► out
        └─► interpolate ─► amplify, less the linear part ─► filter and decimate ──┘

Only the distortion passes through the filters, so they take nothing from the signal itself.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..fixed.fir import correlate, interpolate
from ..link.modulation import Modulation
from ..support.arrays import Array, Complexes, Floats, kernel
from .resample import REACH, windowed_sinc

_RATE_OVER_BAND_EDGE = 16
"""The least rate at which it is worked out. Only distortion above the 11th order can alias."""
_LONGEST_REACH = 64
_PIECE = 1 << 13
"""It takes so many samples at a time, which bounds the memory that the higher rate needs."""


@kernel
def _distortion(rails: Array, saturation: float, linear_gain: float) -> Array:
    """The amplifier's output, less `linear_gain` times its input. I and Q alternate."""
    out, one = np.empty_like(rails), np.float32(1)
    for n in range(len(rails) // 2):
        i, q = rails[2 * n], rails[2 * n + 1]
        share = (i * i + q * q) / np.float32(saturation)
        excess = one / np.sqrt(np.sqrt(one + share * share)) - np.float32(linear_gain)
        out[2 * n], out[2 * n + 1] = excess * i, excess * q
    return out


class _Filter(NamedTuple):
    """The low-pass filter of both changes of rate. It cuts at half of the stream's rate."""

    factor: int
    reach: int
    """In the stream's samples, on each side."""
    taps: Floats

    def interpolated(self, rails: Floats) -> Floats:
        """It lacks `reach` of the stream's samples at each end."""
        whole_phases = np.pad(self.taps * np.float32(self.factor), (0, self.factor - 1))
        return interpolate(rails, whole_phases, self.factor)

    def decimated(self, rails: Floats) -> Floats:
        """This too."""
        return correlate(rails, self.taps, self.factor)


@lru_cache(maxsize=8)
def _filter_for(modulation: Modulation) -> _Filter:
    factor = max(math.ceil(_RATE_OVER_BAND_EDGE * modulation.pulse.band_edge), 2)
    # A signal that nearly fills its band needs a sharper cut than the resampler's.
    reach = REACH if modulation.pulse.band_edge <= 0.4 else _LONGEST_REACH
    times = np.arange(-reach * factor, reach * factor + 1.0)
    taps = windowed_sinc(times, reach * factor, factor)
    for phase in range(factor):  # so that a steady signal passes exactly
        taps[phase::factor] /= factor * taps[phase::factor].sum()
    return _Filter(factor, reach, taps.astype(np.float32))


@lru_cache(maxsize=64)
def _gains(modulation: Modulation, saturation: float) -> tuple[float, float]:
    """For random bits: the output's share that is linear, and the gain that restores its power."""
    pairs = 1 << 14
    impulses = np.zeros(pairs * modulation.period, complex)
    impulses[:: modulation.period] = (
        np.random.default_rng(0).choice((1.0, -1), 2 * pairs).view(complex)
    )
    signal = np.convolve(impulses, modulation.pair).astype(np.complex64)
    fine = _filter_for(modulation).interpolated(signal.view(np.float32))
    given, amplified = fine.astype(float), _distortion(fine, saturation, 0.0).astype(float)
    energy = np.sum(given**2)
    return float(np.sum(given * amplified) / energy), math.sqrt(energy / np.sum(amplified**2))


class Amplifier:
    """One stream at the level of the pulse, in chunks of any size. It keeps its timing and length.

    The power is made up afterwards, so that Eb stays what is sent.
    """

    def __init__(self, modulation: Modulation, saturation: float) -> None:
        self._saturation = saturation
        self._filter = _filter_for(modulation)
        self._linear_gain, self._make_up = _gains(modulation, saturation)
        self._context = 2 * self._filter.reach
        """An output depends on so many samples on each side of its own."""
        self._silence = np.zeros(self._context, np.complex64)
        self._held: Complexes = self._silence

    def process(self, chunk: Complexes, *, last: bool = False) -> Complexes:
        """Until `last`, the final samples wait for those that follow them."""
        held = np.concatenate([self._held, chunk, *[self._silence] * last], dtype=np.complex64)
        out = np.empty(max(len(held) - 2 * self._context, 0), np.complex64)
        for start in range(0, len(out), _PIECE):
            with_context = held[start : start + _PIECE + 2 * self._context]
            out[start : start + _PIECE] = self._amplified(with_context)
        self._held = self._silence if last else held[len(out) :]
        return out

    def _amplified(self, with_context: Complexes) -> Complexes:
        fine = self._filter.interpolated(with_context.view(np.float32))
        distortion = self._filter.decimated(_distortion(fine, self._saturation, self._linear_gain))
        signal = with_context[self._context : -self._context].view(np.float32)
        rails = signal * np.float32(self._linear_gain) + distortion
        return np.asarray(rails * np.float32(self._make_up)).view(np.complex64)
