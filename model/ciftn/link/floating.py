"""The paper's link in floating point, equation by equation."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ..fixed.block import as_bits, require_pairs
from ..fixed.formats import as_signal
from ..support.arrays import Complexes, Floats
from .modulation import Modulation
from .tx import equation_3


def noise_sigma(ebn0_db: float) -> float:
    """sqrt(N0 / 2) when Eb is 1: the noise's standard deviation in each real sample."""
    return math.sqrt(0.5 * 10 ** (-ebn0_db / 10))


def isi_free_ber(ebn0_db: ArrayLike) -> Floats:
    """Q(sqrt(2 Eb/N0)): the BER of BPSK or QPSK with no ISI."""
    ebn0 = 10 ** (np.asarray(ebn0_db, dtype=float) / 10)
    return np.asarray(0.5 * np.vectorize(math.erfc, otypes=[float])(np.sqrt(ebn0)))


class Floating:
    """From the bits to the matched filter's samples, which a detector takes."""

    def __init__(self, modulation: Modulation) -> None:
        self._modulation = modulation

    def transmit(self, bits: ArrayLike) -> Complexes:
        """Equations (1) to (3). S symbols give (S - 1) sps + len(h) samples."""
        bits, modulation = as_bits(bits), self._modulation
        require_pairs(len(bits), "bits", modulation.constellation.bits)
        if len(bits) == 0:
            return np.zeros(0, complex)
        # Turning each bit by pi/4, (1), and interleaving a pair's coordinates, (2), come to this.
        x = modulation.amplitude * modulation.points(bits).repeat(modulation.symbols)
        return equation_3(x, modulation.pulse.h, modulation.pulse.sps)

    def add_noise(self, waveform: ArrayLike, ebn0_db: float, rng: np.random.Generator) -> Complexes:
        """Equation (4): white noise, of variance N0 / 2 in each real sample."""
        waveform = as_signal(waveform)
        noise = rng.standard_normal(2 * len(waveform)).view(complex)
        return np.asarray(waveform + noise_sigma(ebn0_db) * noise)

    def matched_filter(self, waveform: ArrayLike) -> Complexes:
        """Equation (5), sampled once a symbol, for each pulse that the waveform holds whole."""
        waveform = as_signal(waveform)
        if len(waveform) < len(self._modulation.pulse.h):
            return np.zeros(0, complex)
        return np.correlate(waveform, self._modulation.pulse.h, "valid")[
            :: self._modulation.pulse.sps
        ].copy()
