"""The link up to the matched filter's output, drawn directly at one sample a symbol."""

import numpy as np

from ciftn.arrays import Array, Bits, Floats, kernel
from ciftn.pulse import Pulse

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


class SymbolChannel:
    """Equation (6): y = zeta G x + q, where q has covariance (N0 / 2) G on each rail.

    This has the distribution of `FloatLink`'s matched-filter output, for 1 / sps of the draws.
    Arrays are float32, with I and Q alternating.
    """

    def __init__(self, pulse: Pulse) -> None:
        self._colour = colouring_filter(pulse.g).astype(np.float32)
        self._reach = reach = len(pulse.g) // 2 + 1
        g, distance = pulse.isi(2 * reach + 2), 2 * np.arange(-reach, reach + 1)
        # What a whole pair, `distance` symbols later, adds to the first symbol of a pair.
        self._pair = (pulse.amplitude * (g[abs(distance)] + g[abs(distance + 1)])).astype(
            np.float32
        )

    def signal(self, bits: Bits) -> Floats:
        levels = np.zeros(len(bits) + 4 * self._reach, np.float32)
        levels[2 * self._reach : -2 * self._reach] = 1 - 2 * bits.view(np.int8)
        # I and Q travel together as one 8-byte item. The second symbol sees the mirror image.
        y = np.empty(len(bits), np.complex64)
        y[0::2] = filter_rails(levels, self._pair).view(np.complex64)
        y[1::2] = filter_rails(levels, self._pair[::-1].copy()).view(np.complex64)
        return y.view(np.float32)

    def noise(self, symbols: int, rng: np.random.Generator) -> Floats:
        """Noise for N0 / 2 = 1."""
        white = rng.standard_normal(2 * (symbols + len(self._colour) - 1), np.float32)
        return filter_rails(white, self._colour)

    def draw(self, bits: Bits, rng: np.random.Generator) -> tuple[Floats, Floats]:
        return self.signal(bits), self.noise(len(bits), rng)


@kernel
def filter_rails(x: Array, taps: Array) -> Array:
    """out[n] = sum of taps[k] x[n + 2k], wherever all the taps fall inside x."""
    out = np.zeros(len(x) - 2 * (len(taps) - 1), x.dtype)
    # A tile stays in the first-level cache while every tap passes over it, three at a time.
    for start in range(0, len(out), 2048):
        tile, whole = out[start : start + 2048], len(taps) // 3 * 3
        for k in range(0, whole, 3):
            a, b, c, later = taps[k], taps[k + 1], taps[k + 2], x[start + 2 * k :]
            for n in range(len(tile)):
                tile[n] += a * later[n] + b * later[n + 2] + c * later[n + 4]
        for k in range(whole, len(taps)):
            a, later = taps[k], x[start + 2 * k :]
            for n in range(len(tile)):
                tile[n] += a * later[n]
    return out


@kernel
def add_noise(signal: Array, noise: Array, sigma: float) -> Array:
    scale, out = np.float32(sigma), np.empty_like(signal)
    for n in range(len(out)):
        out[n] = signal[n] + scale * noise[n]
    return out
