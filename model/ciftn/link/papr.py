"""The peak-to-average power ratio, as the amplifier after a DAC meets it."""

import numpy as np

from ..parts.pulse import Pulse
from ..support.arrays import Complexes, Floats

_SAMPLES_A_SYMBOL = 8
"""Enough to show the peaks that lie between a DAC's own samples."""
_SHARE_ABOVE = 1e-4
_RINGING_SYMBOLS = 4


def _after_the_dac(pulse: Pulse) -> Floats:
    """The band-limited curve through the taps, at `_SAMPLES_A_SYMBOL`."""
    ringing, step = _RINGING_SYMBOLS * pulse.sps, pulse.sps / _SAMPLES_A_SYMBOL
    times = np.arange(-ringing, len(pulse.h) + ringing, step)
    return np.asarray(np.sinc(times[:, None] - np.arange(len(pulse.h))) @ pulse.h)


def papr_db(pulse: Pulse, symbols: Complexes) -> float:
    """The power that the waveform exceeds a ten-thousandth of the time, against its mean."""
    h = _after_the_dac(pulse)
    phases = [np.convolve(symbols, h[n::_SAMPLES_A_SYMBOL]) for n in range(_SAMPLES_A_SYMBOL)]
    power = abs(np.concatenate(phases)) ** 2
    return float(10 * np.log10(np.quantile(power, 1 - _SHARE_ABOVE) / power.mean()))
