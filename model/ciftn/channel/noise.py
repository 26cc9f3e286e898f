"""The link up to the matched filter's output, drawn directly at one sample a symbol."""

import numpy as np

from ..fixed.fir import correlate, interpolate
from ..link.pulse import Pulse
from ..support.arrays import Array, Bits, Floats, kernel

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
        self._symbols, self._reach = n, reach = pulse.symbols, len(pulse.g) // pulse.symbols + 1
        # What a whole pair adds to the symbols from `reach` pairs before it to `reach` after.
        g, offset = pulse.isi(n * (reach + 2)), np.arange(-n * reach, n * (reach + 1))
        pair = sum(g[abs(offset - symbol)] for symbol in range(n))
        self._pair = np.asarray(pulse.amplitude * pair, np.float32)

    def signal(self, bits: Bits) -> Floats:
        return interpolate(levels(bits, self._reach), self._pair, self._symbols)

    def noise(self, symbols: int, rng: np.random.Generator) -> Floats:
        """Noise for N0 / 2 = 1."""
        white = rng.standard_normal(2 * (symbols + len(self._colour) - 1), np.float32)
        return correlate(white, self._colour, 1)

    def draw(self, bits: Bits, rng: np.random.Generator) -> tuple[Floats, Floats]:
        return self.signal(bits), self.noise(len(bits) // 2 * self._symbols, rng)


@kernel
def levels(bits: Bits, silence: int) -> Floats:
    """+1 or -1 for each bit, between `silence` pairs of zeros."""
    out = np.zeros(len(bits) + 4 * silence, np.float32)
    burst = out[2 * silence :]
    for n in range(len(bits)):
        burst[n] = -1 if bits[n] else 1
    return out


@kernel
def add_noise(signal: Array, noise: Array, sigma: float) -> Array:
    scale, out = np.float32(sigma), np.empty_like(signal)
    for n in range(len(out)):
        out[n] = signal[n] + scale * noise[n]
    return out
