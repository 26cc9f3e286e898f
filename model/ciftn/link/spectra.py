"""The spectrum of the fixed-point transmitter, and the response of the receive filter."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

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
    _, response = signal.freqz(taps, worN=_BINS + 1, include_nyquist=True)
    return np.asarray(abs(response) ** 2)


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
    coarse, density = signal.welch(rest, nperseg=2 * _NOISE_BINS, return_onesided=False)
    rounding = np.interp(
        np.linspace(0, 0.5, _BINS + 1), coarse[:_NOISE_BINS], density[:_NOISE_BINS]
    )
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
