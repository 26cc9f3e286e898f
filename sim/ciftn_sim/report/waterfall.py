"""A recording's spectrum against time. Frequencies rise from -1/2 cycle a sample."""

import numpy as np
from scipy import signal

from ciftn.support.arrays import Complexes, Floats
from ciftn.transfer.packets.blocks import Blocks

MOST_ROWS = 512


def _periodograms(blocks: Complexes) -> Floats:
    """A row for each block, under a Hann window. A row adds up to its block's mean power."""
    if not len(blocks):
        return np.empty(blocks.shape)
    _, density = signal.periodogram(blocks, window="hann", detrend=False, return_onesided=False)
    return np.asarray(np.fft.fftshift(density, axes=1) / blocks.shape[1])


class Waterfall:
    """It takes constant memory: when it is full, its rows merge in twos."""

    def __init__(self, bins: int) -> None:
        self._blocks = Blocks(bins)
        self.frequencies = np.fft.fftshift(np.fft.fftfreq(bins))
        self._sums = np.zeros((MOST_ROWS, bins))
        self._blocks_a_row = 1
        self._count = 0
        """The blocks so far."""

    def add(self, samples: Complexes) -> None:
        spectra = _periodograms(self._blocks.add(samples, last=False))
        while len(spectra):
            if self._count == MOST_ROWS * self._blocks_a_row:
                merged = self._sums[0::2] + self._sums[1::2]
                self._sums = np.concatenate([merged, np.zeros_like(merged)])
                self._blocks_a_row *= 2
            row, filled = divmod(self._count, self._blocks_a_row)
            part, spectra = np.split(spectra, [self._blocks_a_row - filled])
            self._sums[row] += part.sum(axis=0, dtype=float)
            self._count += len(part)

    @property
    def samples_a_row(self) -> int:
        return self._blocks_a_row * self._blocks.size

    def rows(self) -> Floats:
        """The mean spectrum of each stretch of time, the earliest first."""
        starts = np.arange(0, self._count, self._blocks_a_row)
        blocks = np.minimum(self._count - starts, self._blocks_a_row)
        return np.asarray(self._sums[: len(starts)] / blocks[:, None])
