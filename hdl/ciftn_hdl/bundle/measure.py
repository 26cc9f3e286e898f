"""The datasheet's figures for the quality of the transmitter."""

from dataclasses import dataclass
from os import PathLike

import numpy as np

from ciftn import Design, FloatLink, Transmitter
from ciftn.link.masks import dvb_s2_mask, read_mask
from ciftn.link.papr import papr_db
from ciftn.link.spectra import MaskCheck, check_mask, transmitter_spectrum

from .vectors import fixed_bytes


@dataclass(frozen=True)
class TxQuality:
    evm_db: float
    """The power of the difference from the floating-point waveform, against the signal's."""
    papr_db: float
    rms_dbfs: float
    """Of one rail."""


def link_papr_db(design: Design) -> float:
    points = design.modulation.points(np.unpackbits(fixed_bytes("papr", 1 << 15)))
    return round(papr_db(design.pulse, points.repeat(design.modulation.symbols)), 1)


def tx_quality(design: Design) -> TxQuality:
    """Measured on one burst of 2^15 bits."""
    bits = fixed_bytes("quality", 1 << 15) & 1
    ideal = FloatLink(design).transmit(bits)
    sent = design.tx.output.from_port(Transmitter(design)(bits))
    power = np.mean(abs(sent) ** 2)
    return TxQuality(
        evm_db=round(10 * np.log10(np.mean(abs(sent - ideal) ** 2) / np.mean(abs(ideal) ** 2)), 1),
        papr_db=link_papr_db(design),
        rms_dbfs=round(10 * np.log10(power / 2 / design.tx.output.full_scale**2), 1),
    )


def mask_check(design: Design, file: str | PathLike[str] | None) -> MaskCheck | None:
    """Against the user's mask, or else DVB-S2's if it has one for this pulse.

    A point that is sent twice makes the spectrum droop, so only the upper line can then be met.
    """
    is_flat = design.modulation.symbols == 1
    mask = read_mask(file) if file else dvb_s2_mask(design.pulse.rolloff, with_lower=is_flat)
    return check_mask(transmitter_spectrum(design.tx, design.modulation), mask) if mask else None
