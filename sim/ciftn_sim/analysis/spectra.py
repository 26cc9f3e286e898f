"""How far shorter words spoil the transmitter's spectrum, and the receive filter's.

BER does not see either. A coarse DAC spills into the next channel, and coarse taps let it in.
"""

from functools import lru_cache

import numpy as np
from scipy import signal

from ciftn import Design, Spec
from ciftn.link.modulation import Modulation
from ciftn.link.tx import TxBlock, TxDesign, equation_3
from ciftn.parts.pulse import Pulse
from ciftn.support.arrays import Floats

_BITS, _BINS = 1 << 15, 256
_JUDGED_SHARE = 0.75
"""Of the stop band. Its far end is too narrow to judge alone, as it may hold only a null."""


def _stop_band_db(frequency: Floats, power: Floats, pulse: Pulse) -> Floats:
    """From each frequency of the stop band outward: the highest level, then the total power.

    Both are against the power in the band.
    """
    is_outside = frequency > pulse.band_edge
    inward = power[is_outside][::-1] / power[~is_outside].sum()
    judged = slice(round((1 - _JUDGED_SHARE) * len(inward)), None)
    levels = np.concatenate([np.maximum.accumulate(inward)[judged], np.cumsum(inward)[judged]])
    return np.asarray(10 * np.log10(levels + 1e-30))


@lru_cache(maxsize=256)
def _transmitter_db(tx: TxDesign, modulation: Modulation) -> Floats:
    """Its stop band, and then the power of its rounding errors, which is the EVM."""
    bits = np.random.default_rng(0).integers(0, 2, _BITS)
    sent = tx.output.from_port(TxBlock(tx)(bits)).real
    ideal = equation_3(1 - 2.0 * bits[::2], modulation.pair, modulation.period)
    frequency, power = signal.welch(sent, window=("kaiser", 12), nperseg=2 * _BINS, detrend=False)
    evm_db = 10 * np.log10(np.sum((sent - ideal) ** 2) / np.sum(ideal**2))
    return np.append(_stop_band_db(frequency, power, modulation.pulse), evm_db)


def _filter_db(design: Design) -> Floats:
    frequency, response = signal.freqz(design.filter.taps, worN=8 * _BINS, fs=1)
    return _stop_band_db(frequency, abs(response) ** 2, design.pulse)


class Spectra:
    """Those of a reference design, for others on the same pulse to be held to."""

    def __init__(self, reference: Spec) -> None:
        design = Design(reference)
        self._transmitter_db = _transmitter_db(design.tx, design.modulation)
        self._filter_db = _filter_db(design)

    def transmitter_rise_db(self, spec: Spec) -> float:
        """Where it rises most."""
        design = Design(spec)
        return float(np.max(_transmitter_db(design.tx, design.modulation) - self._transmitter_db))

    def filter_rise_db(self, spec: Spec) -> float:
        return float(np.max(_filter_db(Design(spec)) - self._filter_db, initial=0))
