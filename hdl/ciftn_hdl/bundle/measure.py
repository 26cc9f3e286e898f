"""The datasheet's figures for the quality of the transmitter."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ciftn import Design, FloatLink, Transmitter
from ciftn.link.papr import papr_db
from ciftn.support.arrays import Floats

from .vectors import fixed_bytes


@dataclass(frozen=True)
class TxQuality:
    evm_db: float
    """The power of the difference from the floating-point waveform, against the signal's."""
    papr_db: float
    rms_dbfs: float
    """Of one rail."""
    frequency: Floats
    """In units of 1/T."""
    spectrum_db: Floats
    ideal_spectrum_db: Floats


def link_papr_db(design: Design) -> float:
    points = design.modulation.points(np.unpackbits(fixed_bytes("papr", 1 << 15)))
    return round(papr_db(design.pulse, points.repeat(design.modulation.symbols)), 1)


def tx_quality(design: Design) -> TxQuality:
    """Measured on one burst of 2^15 bits."""
    bits = fixed_bytes("quality", 1 << 15) & 1
    ideal, sent = (
        FloatLink(design).transmit(bits),
        design.tx.output.from_port(Transmitter(design)(bits)),
    )
    power, size = np.mean(abs(sent) ** 2), 128 * design.spec.sps
    rate = design.spec.sps / design.spec.tau

    def spectrum(waveform: Any) -> Floats:
        segments = waveform[: len(waveform) // size * size].reshape(-1, size) * np.kaiser(size, 12)
        return np.fft.fftshift(np.mean(abs(np.fft.fft(segments)) ** 2, axis=0))

    reference = spectrum(ideal)
    return TxQuality(
        evm_db=round(10 * np.log10(np.mean(abs(sent - ideal) ** 2) / np.mean(abs(ideal) ** 2)), 1),
        papr_db=link_papr_db(design),
        rms_dbfs=round(10 * np.log10(power / 2 / design.tx.output.full_scale**2), 1),
        frequency=np.fft.fftshift(np.fft.fftfreq(size, 1 / rate)),
        spectrum_db=10 * np.log10(spectrum(sent) / reference.max() + 1e-12),
        ideal_spectrum_db=10 * np.log10(reference / reference.max() + 1e-12),
    )
