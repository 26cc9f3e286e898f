"""Conventional FTN with MMSE equalisation in the frequency domain."""

import numpy as np

from ..channel.noise import levels
from ..design import Design
from ..support.arrays import Array, Bits, Floats
from .base import Scheme

BLOCK = 1024


def equalise(blocks: Array, g: Floats, sigma: float) -> Array:
    """The MMSE estimate of each row of complex samples, when the channel g is circular on it."""
    spectrum = 2 * np.fft.fft(g, blocks.shape[1]).real - g[0]
    # Signal and noise are both shaped by this spectrum, so one factor of it cancels.
    weights = (1 / (np.maximum(spectrum, 0) + sigma**2)).astype(np.float32)
    return np.fft.ifft(np.fft.fft(blocks) * weights)


class Fde(Scheme):
    """ISI reaches both ways, so a block's cyclic extension is as long as g on each side."""

    granule = 2 * BLOCK
    takes_a_code = False

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._side = len(self.pulse.g) - 1
        self.bits_per_symbol = 2 * BLOCK / (BLOCK + 2 * self._side)
        self.settings = f"blocks of {BLOCK} symbols, with a cyclic prefix of {2 * self._side}"

    def draw(self, bits: Bits, rng: np.random.Generator) -> tuple[Floats, Floats]:
        side, amplitude = 2 * self._side, (self.bits_per_symbol / 2) ** 0.5
        blocks = np.pad(levels(bits).reshape(-1, 2 * BLOCK), ((0, 0), (side, side)), "wrap")
        signal, noise = (
            part.reshape(blocks.shape)[:, side:-side].ravel()
            for part in self.through_channel(amplitude * blocks.ravel(), rng)
        )
        return signal, noise

    def detect(self, y: Floats, sigma: float) -> Array:
        relative = sigma / (self.bits_per_symbol / 2) ** 0.5
        blocks = equalise(y.view(np.complex64).reshape(-1, BLOCK), self.pulse.g, relative)
        return blocks.astype(np.complex64, copy=False).view(np.float32).ravel()
