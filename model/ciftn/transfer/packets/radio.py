"""The whole way from a recording's samples to packets: tuner, gain control and demodulator."""

import copy
import math
from dataclasses import replace

import numpy as np

from ...blocks import Demodulator, Modulator
from ...design import Design
from ...packet.demodulator import BadHeader, Detection, Packet
from ...packet.format import PAYLOAD_START
from ...support.arrays import Complexes
from .gain_control import GainControl
from .tuner import Tuner, Tuning

_NO_SAMPLES: Complexes = np.empty(0, np.complex64)
_LEVEL_FROM_PAIR = 64
"""A packet's level is measured between this pair and the end of its header."""


class Radio:
    """Gives each packet's place and level as they are in the recording."""

    def __init__(
        self,
        design: Design,
        tuning: Tuning,
        *,
        integer: bool = False,
        level: float | None = None,
        start: int = 0,
    ) -> None:
        """`level` is the recording's, against `ciftn tx`'s. Without it, the gain is automatic.

        `start` is the number that the first sample has in the recording.
        """
        assert design.modem
        self._design, self._modem = design, design.modem
        self._tuning, self._start = tuning, start
        self._tuner = Tuner(tuning, design.modulation.period)
        nominal = 1.0 if integer else 1 / design.tx.output.full_scale
        self._gain = GainControl(
            design.modulation.period,
            design.filter.input,
            20 * math.log10(nominal / (level or 1)),
            integer=integer,
            automatic=not level,
        )
        self._demodulator = Demodulator(design)
        self._given_early_until = -1
        """Packets that start at or before this sample have been given out by `peek`."""

    def process(self, samples: Complexes, *, last: bool = False) -> list[Detection]:
        """`samples` are complex64."""
        words = self._gain.process(self._tuner.process(samples, last=last), last=last)
        found = map(self._in_recording, self._demodulator.detect(words, last=last))
        return [each for each in found if each.sample > self._given_early_until]

    def peek(self) -> list[Detection]:
        """What would come out, up to the last good packet, if silence followed.

        The demodulator runs about 550 pairs behind its input. So when a pipe pauses, the last
        packet would wait for the next one to push it out. A copy of the radio is run to its end
        instead, and the radio itself goes on as if nothing had happened.
        """
        modem = self._modem
        filters = modem.search_filter, modem.filter
        constants = self._design, modem, *filters, modem.payload, modem.code
        twin = copy.deepcopy(self, {id(constant): constant for constant in constants})
        found = twin.process(_NO_SAMPLES, last=True)
        while found and not (isinstance(found[-1], Packet) and found[-1].ok):
            found.pop()
        if found:
            self._given_early_until = found[-1].sample + round(PAYLOAD_START * self._tuning.step)
        return found

    def _in_recording(self, found: Detection) -> Detection:
        sample = self._start + round(found.sample * self._tuning.step)
        if isinstance(found, BadHeader):
            return replace(found, sample=sample)
        return replace(self._at_steady_gain(found), sample=sample)

    def _at_steady_gain(self, packet: Packet) -> Packet:
        """With our gain taken out of its level; and received again, if a jump harmed it."""
        period, start = self._design.modulation.period, packet.sample
        end = start + self._modem.samples(packet.size)
        matters = start + _LEVEL_FROM_PAIR * period, start + PAYLOAD_START * period
        if not packet.ok and packet.payload:
            matters = start, end + self._design.pulse.tail
        gains_db = self._gain.gains_db(*matters)
        if len(gains_db) > 1:
            words, gain_db = self._gain.steady(start, end)
            for again in Demodulator(self._design)(words)[:1]:
                if again.sequence == packet.sequence and again.ok >= packet.ok:
                    return replace(again, level_dbfs=again.level_dbfs - gain_db)
        return replace(packet, level_dbfs=packet.level_dbfs - max(gains_db, default=0))


def warm_up(design: Design, tuning: Tuning) -> None:
    """Load every kernel now, so that a live stream's first packet need not wait for that."""
    samples = design.tx.output.from_port(Modulator(design)(b"?")).astype(np.complex64)
    Radio(design, Tuning()).process(samples, last=True)
    Tuner(tuning, design.modulation.period).process(samples, last=True)
