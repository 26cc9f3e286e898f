"""The spectrum of the fixed-point transmitter, and the response of the receive filter."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..errors import InputError
from ..support.arrays import Floats
from .masks import Mask
from .modulation import Modulation
from .tx import TxBlock, TxDesign, equation_3

_BINS, _NOISE_BINS, _BITS = 2048, 128, 1 << 16
_PASSBAND = 0.1
"""In 1 / T. Levels are against the mean power within this of the carrier, as DVB-S2's mask is."""


@dataclass(frozen=True)
class Spectrum:
    frequency: Floats
    """In units of 1 / T, from 0 to half of the sample rate."""
    power: Floats
    """Against the passband's."""

    @property
    def level_db(self) -> Floats:
        return np.asarray(10 * np.log10(self.power + 1e-30))


@dataclass(frozen=True)
class MaskCheck:
    mask: Mask
    margin_db: float
    """The least, which is negative where the spectrum leaves the mask."""
    frequency: float

    @property
    def is_met(self) -> bool:
        return self.margin_db >= 0

    def __str__(self) -> str:
        verdict = "meets {}, with {:.2f} dB to spare" if self.is_met else "misses {} by {:.2f} dB"
        where = f"at {self.frequency:.2f} / T"
        return f"The transmitter {verdict.format(self.mask.name, abs(self.margin_db))} {where}."

    def describe(self) -> dict[str, Any]:
        return {"name": self.mask.name, "margin_db": round(self.margin_db, 2), "met": self.is_met}


def _relative(power: Floats, modulation: Modulation) -> Spectrum:
    """A pulse that sends little near the carrier has its peak for a passband."""
    frequency = np.linspace(0, 0.5, len(power)) * modulation.pulse.sps / modulation.pulse.tau
    passband = power[frequency <= _PASSBAND].mean()
    return Spectrum(frequency, power / (passband if passband > power.max() / 2 else power.max()))


def _power_of(taps: ArrayLike) -> Floats:
    finer = -(-np.size(taps) // (2 * _BINS))
    return np.asarray(abs(np.fft.rfft(taps, 2 * _BINS * finer)[::finer]) ** 2)


def _density_of(noise: Floats) -> Floats:
    """By Welch's method, from 0 to half of the sample rate. SciPy's takes a second to import."""
    window = np.hanning(2 * _NOISE_BINS + 1)[:-1]
    segments = sliding_window_view(noise, len(window))[::_NOISE_BINS]
    spectra = np.fft.rfft((segments - segments.mean(axis=1, keepdims=True)) * window)
    return np.asarray(np.mean(abs(spectra) ** 2, axis=0) / (window @ window))


def response_of(taps: ArrayLike, modulation: Modulation) -> Spectrum:
    """Of a filter at the link's sample rate. That of the pair's waveform is the ideal spectrum."""
    return _relative(_power_of(taps), modulation)


@lru_cache(maxsize=256)
def transmitter_spectrum(tx: TxDesign, modulation: Modulation) -> Spectrum:
    """For random bits. Most of the output is a filter of the bits, whose spectrum is exact.

    That filter is the table, plus the part of the DAC's rounding that follows the bits. The rest of
    the rounding is measured, in coarser bins.
    """
    bits = np.random.default_rng(0).integers(0, 2, _BITS)
    levels, table = 1 - 2.0 * bits[::2], np.array(tx.table) * (tx.output.lsb / 2**tx.drop)
    sent = tx.output.from_port(TxBlock(tx)(bits)).real
    error = sent - equation_3(levels, table, tx.period)
    table += [
        error[n :: tx.period][: len(levels)] @ levels / len(levels) for n in range(len(table))
    ]
    rest = sent - equation_3(levels, table, tx.period)
    coarse = np.arange(_NOISE_BINS) * (_BINS / _NOISE_BINS)
    rounding = np.interp(np.arange(_BINS + 1), coarse, _density_of(rest)[:_NOISE_BINS])
    return _relative(_power_of(table) / tx.period + rounding, modulation)


def check_mask(spectrum: Spectrum, mask: Mask) -> MaskCheck:
    margins = mask.margins_db(spectrum.frequency, spectrum.level_db)
    worst = int(np.argmin(margins))
    if np.isinf(margins[worst]):
        raise InputError(
            f"{mask.name} starts beyond the sampled band, which ends at "
            f"{spectrum.frequency[-1]:.3g} / T; check its units, or raise sps"
        )
    return MaskCheck(mask, float(margins[worst]), float(spectrum.frequency[worst]))
