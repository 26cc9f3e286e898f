"""Samples through the channel, from one file or pipe to another: `ciftn channel`."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..blocks import Channel
from ..design import Design
from ..errors import InputError
from ..iq.places import is_pipe
from ..iq.recording import Recording, Waveform
from ..iq.words import Word
from ..iq.writer import Writer
from ..support import stopping
from ..support.arrays import Complexes
from ..support.checks import number
from .packets.tuner import LEAST_STEP, MOST_STEP
from .sender import notes_of, sender_spec

HEAD_SAMPLES = 1 << 20
"""The signal's level is measured on this many."""
HEAD_SECONDS = 0.25
"""How long the first samples of a pipe wait for the rest of those."""


@dataclass
class Impaired:
    samples: int = 0
    clipped_values: int = 0
    """Of I and Q, those that the output's integers could not hold."""
    stopped_by: int | None = None
    """A signal's number or `OUTPUT_CLOSED`, if the input did not end first."""


def signal_power(samples: Complexes, period: int) -> float:
    """The mean power while there is a signal: silence, and the pulses' tails, take up no time."""
    power = abs(samples) ** 2
    size = min(8 * period, len(power))
    smooth = np.convolve(power, np.ones(size) / size)
    mean = float(smooth.max())
    for _ in range(4):
        # Bare data may send next to nothing for long. Its mean is still no more than its peak.
        mean = float(min(power.sum() / np.count_nonzero(smooth > mean / 4), smooth.max()))
    return mean


class _LevelMeter:
    """The signal's amplitude against the transmitter's own, from its first `HEAD_SAMPLES`.

    A live stream cannot wait for them all. So the level is measured on those that have come, and
    again each time that their number doubles. Until any has come, it is the transmitter's.
    """

    def __init__(self, period: int, growth: float) -> None:
        """`period` is the sender's samples a pair, and the recording has `growth` times as many."""
        self._period, self._growth = period, growth
        self._heard: list[Complexes] = []
        self._measured_count = 0
        self.count = 0
        self.level = 1.0

    def add(self, chunk: Complexes) -> None:
        if self.count >= HEAD_SAMPLES or not chunk.any():
            return
        sounding = np.flatnonzero(chunk)
        self._heard.append(chunk[sounding[0] : sounding[-1] + 1])
        self.count += len(self._heard[-1])
        if self.count >= min(2 * self._measured_count, HEAD_SAMPLES):
            self._heard = [np.concatenate(self._heard)]
            self._measured_count = self.count
            power = signal_power(self._heard[0], math.ceil(self._period * self._growth))
            self.level = math.sqrt(power * self._period / 2)


def _with_long_head(recording: Recording) -> Iterator[Complexes]:
    """The recording's chunks, with its first `HEAD_SAMPLES` joined into one if they come soon."""
    chunks = recording.chunks(mend=recording.live)
    head: list[Complexes] = []
    count, due = 0, math.inf
    for chunk in chunks:
        if len(chunk):
            head.append(chunk)
            count += len(chunk)
            due = min(due, time.monotonic() + HEAD_SECONDS)
        if count >= HEAD_SAMPLES or (recording.live and time.monotonic() >= due):
            break
    if head:
        yield from filter(len, np.split(np.concatenate(head), [HEAD_SAMPLES]))
    yield from filter(len, chunks)


def _through(
    recording: Recording, channel: Channel, period: int, unit: float
) -> Iterator[Complexes]:
    """`unit` takes the recording's samples to the units of docs/signal.md. The output has those."""
    meter = _LevelMeter(period, oversampling(recording))
    for n, chunk in enumerate(_with_long_head(recording)):
        if recording.live or n == 0:
            meter.add(chunk * unit)
        if not recording.live and not meter.count:
            raise InputError(f"{recording.name} has no signal in its first {len(chunk):,} samples")
        yield channel.process(chunk * (unit / meter.level)) * np.float32(meter.level)
        if not recording.live and stopping.requested():
            return
    if not meter.count:
        stopping.raise_for(stopping.requested())
        raise InputError(f"{recording.name} has no signal")
    yield channel.process([], last=True) * np.float32(meter.level)


def oversampling(recording: Recording) -> float:
    """The recording's samples for each of the sender's, if `ciftn tx` has noted that."""
    tx_rate, rate = recording.notes.get("tx_rate"), recording.sample_rate
    if not (tx_rate and rate):
        return 1.0
    return rate / number("ciftn:tx_rate", tx_rate, rate / MOST_STEP, rate / LEAST_STEP)


def impair_recording(
    recording: Recording, writer: Writer, design: Design, channel: Channel
) -> Impaired:
    """With a pipe at either end, a signal or a closed output ends it in order."""
    kind, format = writer.kind, writer.format
    clips = kind.integer if isinstance(kind, Word) else format in ("wav", "txt", "hex")
    if format == "wav" and not recording.sample_rate:
        raise InputError(
            f"{recording.name} does not state its sample rate, which a WAV file needs; "
            "write SigMF or a raw format"
        )
    for gap in recording.gaps:
        if 0 < gap.sample < (recording.count or 0):
            raise InputError(f"{recording.name} has a gap at sample {gap.sample:,}: {gap.cause}")
    full_scale = Design(sender_spec(recording) or design.spec).tx.output.full_scale
    unit = full_scale if recording.integer else 1.0
    done = Impaired()

    def chunks() -> Iterator[Complexes]:
        for chunk in _through(recording, channel, design.modulation.period, unit):
            scaled = chunk * np.float32(1 / full_scale)
            yield scaled
            done.samples += len(scaled)
            if clips:
                done.clipped_values += int(np.count_nonzero(abs(scaled.view(np.float32)) > 1))

    waveform = Waveform(
        chunks(),
        full_scale,
        sample_rate=recording.sample_rate,
        notes=recording.notes | notes_of(design.spec),
        unbounded=True,
    )
    with stopping.deferred(recording.live or is_pipe(writer.place)):
        try:
            writer.write(waveform)
            done.stopped_by = stopping.requested()
        except BrokenPipeError:
            done.stopped_by = stopping.requested() or stopping.OUTPUT_CLOSED
    return done
