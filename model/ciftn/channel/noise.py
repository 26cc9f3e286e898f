"""The link up to the matched filter's output, drawn directly at one sample a symbol."""

from functools import cached_property

import numpy as np

from ..fixed.fir import filter_rows
from ..link.modulation import Modulation
from ..support.arrays import Array, Bits, Floats, Samples, kernel, new_floats
from ..support.lanes import floor, lane_kernel, like, load, store, where
from .gaussian import gaussian

# White noise 70 dB down. It keeps the logarithm of the spectrum finite outside the band.
_FLOOR = 1e-7


def colouring_filter(g: Floats) -> Floats:
    """Taps whose autocorrelation is g: its minimum-phase spectral factor, by the cepstrum."""
    size = 1 << 17
    spectrum = 2 * np.fft.rfft(g, size).real - g[0]
    cepstrum = np.fft.irfft(0.5 * np.log(np.maximum(spectrum, 0) + _FLOOR))
    cepstrum[1 : size // 2] *= 2
    cepstrum[size // 2 + 1 :] = 0
    return np.fft.irfft(np.exp(np.fft.rfft(cepstrum)))[: len(g)]


def _new_rows(rows: int, rails: int) -> Floats:
    return new_floats(rows * rails).reshape(rows, rails)


class SymbolChannel:
    """Equation (6): y = zeta G x + q, where q has covariance (N0 / 2) G on each rail.

    This has the distribution of `FloatLink`'s matched-filter output, for 1 / sps of the draws.
    Arrays are float32, with a row for each pair or symbol, and a column for each rail.
    """

    def __init__(self, modulation: Modulation) -> None:
        self._g = modulation.pulse.g
        self._symbols, self._reach = n, reach = (
            modulation.symbols,
            len(modulation.pulse.g) // modulation.symbols + 1,
        )
        # What a whole pair adds to the symbols from `reach` pairs before it to `reach` after.
        g, offset = modulation.pulse.isi(n * (reach + 2)), np.arange(-n * reach, n * (reach + 1))
        pair = sum(g[abs(offset - symbol)] for symbol in range(n))
        # For each of a pair's symbols, what each pair around it adds, the earliest first.
        self._pair = (
            np.asarray(modulation.amplitude * pair, np.float32).reshape(-1, n)[::-1].T.ravel()
        )

    @cached_property
    def _colour(self) -> Floats:
        return colouring_filter(self._g).astype(np.float32)

    def signal(self, bits: Bits) -> Floats:
        pairs, rails = bits.shape
        padded = _new_rows(pairs + 2 * self._reach, rails)
        padded[: self._reach] = padded[-self._reach :] = 0
        _levels(padded[self._reach :], bits)
        out = _new_rows(self._symbols * pairs, rails)
        filter_rows(out, padded, self._pair, self._symbols, 1)
        return out

    def white_rows(self, symbols: int) -> int:
        """The white noise that so many symbols need."""
        return symbols + len(self._colour) - 1

    def coloured(self, white: Floats) -> Floats:
        """Noise for N0 / 2 = 1, from white noise of variance 1."""
        out = _new_rows(len(white) - len(self._colour) + 1, white.shape[1])
        filter_rows(out, white, self._colour, 1, 1)
        return out

    def noise(self, symbols: int, rng: np.random.Generator) -> Floats:
        """For one burst."""
        return self.coloured(gaussian(rng, (self.white_rows(symbols), 2)))


@lane_kernel
def _levels(out: Array, bits: Array) -> None:
    for m in range(len(bits)):
        store(out, m, where(load(bits, m) != 0, like(out, -1), 1))


def levels(bits: Bits) -> Floats:
    """+1 or -1 for each bit."""
    return np.asarray(1 - 2 * bits.astype(np.float32))


@kernel
def _add_noise(signal: Array, noise: Array, sigma: float) -> Array:
    scale, out = np.float32(sigma), np.empty_like(signal)
    for n in range(len(out)):
        out[n] = signal[n] + scale * noise[n]
    return out


def add_noise(signal: Floats, noise: Floats, sigma: float) -> Floats:
    return _add_noise(signal.ravel(), noise.ravel(), sigma).reshape(signal.shape)


def noisy_port(signal: Floats, noise: Floats, sigma: float, gain: float) -> Samples:
    """`add_noise`, then `floor_to_port`, in one pass over the rows."""
    out = np.empty(signal.shape, np.int16)
    _noisy_port(out, signal, noise, sigma, gain, np.empty((0, signal.shape[1]), np.int32))
    return out


@lane_kernel
def _noisy_port(
    out: Array, signal: Array, noise: Array, sigma: float, gain: float, whole: Array
) -> None:
    for n in range(len(out)):
        value = (load(signal, n) + load(noise, n) * sigma) * gain
        store(out, n, like(whole, floor(min(max(value, -32768), 32767))))
