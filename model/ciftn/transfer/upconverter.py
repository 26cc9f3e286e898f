"""What a radio does after its DAC: another sample rate, and a carrier away from 0 Hz.

    out[n] = gain x(n step) exp(j 2 pi offset n)

x(t) is the transmitter's signal between its samples. One real channel is the real part of that.
`packets/tuner.py` undoes it.
"""

import math
from collections.abc import Iterator

import numpy as np

from ..channel.oscillator import Oscillator
from ..channel.resample import PASSBAND, REACH, Resampler
from ..design import Design
from ..errors import InputError
from ..iq.recording import BLOCK_SAMPLES
from ..support.arrays import Complexes
from ..support.checks import number
from .packets.tuner import LEAST_STEP, MOST_STEP

_PEAK_PHASES = 16
"""The places between two samples at which the signal's peak is looked for."""
_LARGEST_PEAK = 0.98
"""Of full scale. The rest allows for the DAC's rounding, and for a peak between those places."""


def _peak_of_a_rail(design: Design) -> float:
    """The most that any bits can give at any time, with full scale 1."""
    pair = design.modulation.pair / design.tx.output.full_scale
    fine = Resampler(1 / _PEAK_PHASES).process(np.pad(pair, REACH).astype(np.complex64), last=True)
    period = _PEAK_PHASES * design.modulation.period
    return max(float(abs(fine[phase::period]).sum()) for phase in range(period))


class Upconverter:
    """The rates and the offset are in hertz, as the flags of `ciftn tx` give them."""

    def __init__(
        self,
        design: Design,
        sample_rate: float | None,
        radio_rate: float | None,
        offset: float | None,
        real: bool,
    ) -> None:
        if sample_rate is None:
            raise InputError(
                "--radio-rate, --offset and --real need --sample-rate, the signal's own"
            )
        limits = sample_rate * LEAST_STEP, sample_rate * MOST_STEP
        self.rate = sample_rate if radio_rate is None else number("radio-rate", radio_rate, *limits)
        self.offset = number("offset", offset or 0, -self.rate / 2, self.rate / 2)
        self.growth = self.rate / sample_rate
        """The samples out for each one in."""
        self._check_band(round(design.pulse.band_edge * sample_rate, 6), sample_rate, real)
        self._real = real
        self._resampler = Resampler(1 / self.growth, sharp=True) if self.growth != 1 else None
        self._mixer = Oscillator(self.offset / self.rate)
        peak = _peak_of_a_rail(design) * (math.sqrt(2) if self.offset else 1)
        self._gain = np.float32(min(_LARGEST_PEAK / peak, 1))
        self.held_samples = self._resampler.reach + 4 if self._resampler else 0
        """So much silence pushes out all that has come in."""

    def _check_band(self, half_band: float, sample_rate: float, real: bool) -> None:
        if self.growth != 1 and half_band > PASSBAND * min(sample_rate, self.rate):
            remedy = "a larger sps" if self.growth > 1 else "a higher --radio-rate"
            raise InputError(
                f"the signal is {2 * half_band:g} Hz wide, and only {2 * PASSBAND:.0%} of the "
                f"lower rate can be resampled cleanly; give {remedy}"
            )
        least, most = math.ceil(half_band) if real else 0, math.floor(self.rate / 2 - half_band)
        if (self.offset or real) and not least <= abs(self.offset) <= most:
            channel = "one real channel" if real else "I and Q"
            remedy = f"give an --offset of {least} to {most} Hz"
            raise InputError(
                f"the signal is {2 * half_band:g} Hz wide, and at an offset of {self.offset:g} Hz "
                f"it does not fit {channel} at {self.rate:g} samples a second; "
                + (remedy if least <= most else "lower --sample-rate, or raise --radio-rate")
            )

    def process(self, samples: Complexes, *, last: bool = False) -> Iterator[Complexes]:
        """In pieces of about a block, however much the rate grows."""
        size = max(int(BLOCK_SAMPLES / self.growth), 1)
        for start in range(0, max(len(samples), 1), size):
            piece = samples[start : start + size] * self._gain
            if self._resampler:
                piece = self._resampler.process(piece, last=last and start + size >= len(samples))
            if self.offset:
                piece = self._mixer.turn(piece)
            yield piece.real.astype(np.complex64) if self._real else piece
