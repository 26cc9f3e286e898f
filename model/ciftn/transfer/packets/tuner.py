"""What a radio does before its ADC: it brings the signal to 0 Hz, at the sender's sample rate."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from ...channel.oscillator import Oscillator
from ...channel.resample import Resampler
from ...errors import InputError
from ...iq.recording import Recording
from ...support.arrays import Complexes
from ...support.checks import number
from .dc_blocker import DcBlocker

LEAST_STEP, MOST_STEP = 0.5, 256


@dataclass(frozen=True)
class Tuning:
    """Where our signal is in a recording."""

    swap_iq: bool = False
    offset: float = 0.0
    """The signal's centre, in cycles a sample of the recording, once I and Q are swapped."""
    step: float = 1.0
    """The recording's samples for each of the sender's."""
    rate: float | None = None
    """The recording's sample rate in hertz, if it is known."""
    is_real: bool = False
    """The recording is one real channel, so half of the signal is in its mirror image."""

    @classmethod
    def from_hertz(
        cls,
        recording: Recording,
        swap_iq: bool,
        offset: float | None,
        tx_rate: float | None,
        sample_rate: float | None,
    ) -> Self:
        """From the flags of `ciftn rx`; or else from what `ciftn tx` noted in the recording."""
        rate = recording.sample_rate
        if sample_rate is not None:
            rate = number("sample-rate", sample_rate, 1, 1e12)
        offset = recording.notes.get("offset") if offset is None else offset
        tx_rate = recording.notes.get("tx_rate") if tx_rate is None else tx_rate
        if recording.lacks_q and not offset:
            raise InputError(
                f"{recording.name}: {recording.lacks_q}. If it is a real signal, as from a sound "
                "card, give its carrier as --offset"
            )
        if recording.lacks_q and swap_iq:
            raise InputError("one real channel has no Q; to mirror it, turn the sign of --offset")
        if offset is None and tx_rate is None:
            return cls(swap_iq, rate=rate)
        if not rate:
            raise InputError(f"{recording.name} does not state its rate; give --sample-rate")
        offset = number("offset", offset or 0, -rate / 2, rate / 2)
        if tx_rate is not None:
            tx_rate = number("tx-rate", tx_rate, rate / MOST_STEP, rate / LEAST_STEP)
        return cls(swap_iq, offset / rate, rate / (tx_rate or rate), rate, bool(recording.lacks_q))

    @property
    def bins(self) -> int:
        """Of a spectrum that has some tens of them across our band."""
        return int(min(256 << max(math.ceil(math.log2(self.step)), 0), 8192))

    def in_words(self, frequency: float) -> str:
        """A frequency in cycles a sample of the recording; in hertz, where the rate is known."""
        if self.rate:
            return f"{round(frequency * self.rate):,} Hz"
        return f"{round(frequency, 5) + 0:g} cycles a sample"


def swapped(samples: Complexes) -> Complexes:
    """With I and Q exchanged, which mirrors the spectrum."""
    return samples.conj() * np.complex64(1j)


class Tuner:
    """Swap I and Q, remove DC, mix down, resample: each only if the tuning calls for it."""

    def __init__(self, tuning: Tuning, period: int) -> None:
        """`period` is the sender's samples a pair."""
        self._tuning = tuning
        self._dc_blocker = DcBlocker(period * tuning.step)
        self._mixer = Oscillator(-tuning.offset)
        self._resampler = Resampler(tuning.step) if tuning.step != 1 else None

    def process(self, samples: Complexes, *, last: bool = False) -> Complexes:
        if self._tuning.swap_iq:
            samples = swapped(samples)
        # With no offset, DC stays at 0 Hz, where the demodulator removes it.
        if self._tuning.offset:
            samples = self._dc_blocker.process(samples, last=last)
            samples = self._mixer.turn(2 * samples if self._tuning.is_real else samples)
        if self._resampler:
            samples = self._resampler.process(samples, last=last)
        return samples
