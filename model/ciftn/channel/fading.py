"""Flat fading: one complex gain h[n] on the whole signal, with a mean power of 1.

    h[n] = sqrt(K / (K + 1)) + sqrt(1 / (K + 1)) s[n]

K is the power of the direct path against that of the scattered ones, s, which is complex Gaussian.
Rayleigh fading has K = 0. With a Doppler frequency f, the autocorrelation of s at a lag of k
samples is J0(2 pi f k), as in Clarke's model. With none, s is drawn anew for each frame.
"""

import math
from collections.abc import Callable
from functools import cache, partial

import numpy as np

from ..support.arrays import Array, Complexes, Floats
from .impairments import Impairments

FrameStarts = Callable[[int, int], Array]
"""From a chunk's first sample and its length, to the places in it at which a frame starts."""

_POINTS_A_CYCLE = 32
"""Of the Doppler frequency. s is drawn on this grid, and joined by straight lines."""
_TAPER_CYCLES, _FILTER_CYCLES = 20, 64
"""J0 dies away too slowly for a filter of any length, so it is tapered by a Gaussian this wide."""
_LEAST_GAIN = 1e-7


@cache
def _doppler_filter() -> Floats:
    """Taps whose autocorrelation is J0, tapered. They allow for the power that the lines lose."""
    from scipy.special import j0

    size, reach = 1 << 14, _FILTER_CYCLES * _POINTS_A_CYCLE // 2
    cycles = np.fft.fftfreq(size, _POINTS_A_CYCLE / size)
    wanted = j0(2 * np.pi * cycles) * np.exp(-((cycles / _TAPER_CYCLES) ** 2) / 2)
    root = np.fft.irfft(np.sqrt(np.maximum(np.fft.rfft(wanted).real, 0)))
    taps = np.roll(root, reach)[: 2 * reach + 1]
    return np.asarray(taps / np.sqrt(taps @ taps * (2 + wanted[1]) / 3))


def every(samples: int) -> FrameStarts:
    return partial(_every, samples)


def later(starts: FrameStarts, samples: int) -> FrameStarts:
    return partial(_later, starts, samples)


def _every(samples: int, first: int, count: int) -> Array:
    return np.arange(-first % samples, count, samples)


def _later(starts: FrameStarts, samples: int, first: int, count: int) -> Array:
    return starts(first - samples, count)


class Fading:
    """One stream, in chunks of any size."""

    def __init__(
        self, impairments: Impairments, rng: np.random.Generator, frame_starts: FrameStarts | None
    ) -> None:
        """With no `frame_starts`, the stream is one frame."""
        k = impairments.rician_k
        self._direct, self._scattered = math.sqrt(k / (k + 1)), math.sqrt(1 / (k + 1))
        self._step, self._rng = impairments.doppler * _POINTS_A_CYCLE, rng
        self._frame_starts = frame_starts
        self._samples = 0
        self._white = self._gaussian(len(_doppler_filter()) if self._step else 1)
        """With Doppler, the filter's input from the grid's point `_first_point` on.

        With none, the present frame's s.
        """
        self._first_point = 0
        self._latest: Complexes = np.ones(1, np.complex64)

    def _gaussian(self, count: int) -> Complexes:
        return np.asarray(self._rng.standard_normal(2 * count).view(complex) * math.sqrt(0.5))

    def _moving(self, count: int) -> Complexes:
        taps = _doppler_filter()
        places = (self._samples + np.arange(count)) * self._step - self._first_point
        lacking = int(places[-1]) + 1 + len(taps) - len(self._white)
        white = np.concatenate([self._white, self._gaussian(max(lacking, 0))])
        grid = np.convolve(white.real, taps, "valid") + 1j * np.convolve(white.imag, taps, "valid")
        passed = int(places[-1])
        self._white, self._first_point = white[passed:], self._first_point + passed
        return np.asarray(np.interp(places, np.arange(len(grid)), grid), complex)

    def _by_frame(self, signal: Complexes) -> Complexes:
        starts = (
            self._frame_starts(self._samples, len(signal))
            if self._frame_starts
            else np.empty(0, int)
        )
        gains = np.concatenate([self._white, self._gaussian(len(starts))])
        self._white = gains[-1:]
        return gains.repeat(np.diff([0, *starts, len(signal)]))

    def process(self, signal: Complexes) -> Complexes:
        if not len(signal):
            return signal
        scattered = self._moving(len(signal)) if self._step else self._by_frame(signal)
        self._samples += len(signal)
        self._latest = (self._direct + self._scattered * scattered).astype(np.complex64)
        return signal * self._latest

    def start_stream(self) -> None:
        """With no Doppler, a new stream is a new frame."""
        if not self._step:
            self._samples, self._white = 0, self._gaussian(1)

    def undone(self, signal: Complexes) -> Complexes:
        """What an ideal front end makes of the latest chunk, or of its noise: it divides by h."""
        gains = self._latest[: len(signal)]
        gains = np.pad(gains, (0, len(signal) - len(gains)), "edge") if len(signal) else gains
        return np.asarray(signal / np.where(abs(gains) < _LEAST_GAIN, _LEAST_GAIN, gains))
