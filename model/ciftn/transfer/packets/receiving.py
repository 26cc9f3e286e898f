"""The loop of `ciftn rx` for packets. A file and a live stream are its two jobs.

A file has an end, and can be read again, so its payload appears when that end is reached. A live
stream has neither. Each of its packets is written when it is decoded, and a stop is its normal end.
"""

import itertools
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...design import Design
from ...errors import CheckError
from ...iq.pipes import writing
from ...iq.places import Place, output_name
from ...iq.recording import CutShort, Recording
from ...packet.demodulator import Detection, Packet
from ...support import stopping
from ...support.arrays import Complexes
from ..draft import Draft, drafting
from ..outcome import Outcome
from .account import Account
from .diagnosis import Evidence, diagnose
from .radio import Radio, warm_up
from .sinks import Files, Frames
from .tuner import Tuning

_NO_SAMPLES: Complexes = np.empty(0, np.complex64)
_CLIPPED_AT, _MUCH_CLIPPED = 0.99, 0.02


@dataclass
class Progress:
    """A reception so far. It is the result too."""

    account: Account
    samples: int = 0
    clipped_values: int = 0
    """Of I and Q in a recording of integers, those at either end of their range."""
    payload_bytes: int = 0
    output: str = ""
    """The name of what holds the payload."""
    stopped_by: int | None = None
    """A signal's number or `OUTPUT_CLOSED`, if the recording did not end first."""

    @property
    def clipped(self) -> float:
        return self.clipped_values / max(2 * self.samples, 1)


class Watcher:
    """Sees a reception as it goes. This one does nothing with what it sees."""

    def on_samples(self, samples: Complexes, progress: Progress) -> None:
        """The recording's next samples; none, if a live stream has paused."""

    def on_detection(self, found: Detection) -> None:
        """A packet, good or failed, or a bad header."""


class PacketReception:
    def __init__(
        self, recording: Recording, design: Design, tuning: Tuning, start: int, level: float | None
    ) -> None:
        self._recording, self._design, self._tuning, self._start = recording, design, tuning, start
        self._radio = Radio(design, tuning, integer=recording.integer, level=level, start=start)
        self._evidence = Evidence(tuning, has_fixed_gain=level is not None)
        self._cut_count = 0
        self.progress = Progress(Account())

    def receive(
        self, payload: Place, sink_of: Callable[[Draft, Outcome], Files | Frames], watcher: Watcher
    ) -> Progress:
        """Write the good payloads. With none, raise `CheckError`, and write no file.

        If a file's reception is stopped, what it has given goes beside `payload`, as .partial.
        """
        self._watcher, progress, live = watcher, self.progress, self._recording.live
        progress.output, outcome = output_name(payload), progress.account.outcome
        with writing(payload, live=live) as outlet, stopping.deferred():
            if live:
                warm_up(self._design, self._tuning)
            with drafting(outlet) as draft, closing(sink_of(draft, outcome)) as sink:
                self._run(sink, draft)
            if not progress.account.good:
                raise CheckError(self._complaint())
            if draft.is_closed:
                progress.stopped_by = progress.stopped_by or stopping.OUTPUT_CLOSED
            elif progress.stopped_by and outlet.is_file and not live:
                progress.output = str(Path(payload).with_name(_partial_name(Path(payload))))
                outlet.rename(Path(progress.output).name)
            progress.payload_bytes = outlet.size
        return progress

    def _chunks(self) -> Iterator[Complexes]:
        """Empty ones are pauses. A live stream itself ends at a signal, after what had come."""
        recording = self._recording
        with suppress(CutShort):  # as a recorder that is killed leaves it
            for chunk in recording.chunks(self._start, mend=True):
                samples = chunk.astype(np.complex64)
                self.progress.samples += len(samples)
                if recording.integer:
                    at_limit = abs(samples.view(np.float32)) > _CLIPPED_AT
                    self.progress.clipped_values += int(np.count_nonzero(at_limit))
                yield samples
                if stopping.requested() and not recording.live:
                    return

    def _run(self, sink: Files | Frames, draft: Draft) -> None:
        radio, has_peeked = self._radio, True
        for samples in self._chunks():
            if len(samples):
                found, has_peeked = radio.process(samples), False
            else:
                found, has_peeked = [] if has_peeked else radio.peek(), True
            self._hand_on(samples, found, sink)
            if self._recording.live:
                sink.keep_pace()
            self._watcher.on_samples(samples, self.progress)
            if draft.is_closed:
                break
        closed = stopping.OUTPUT_CLOSED if draft.is_closed else None
        self.progress.stopped_by = stopping.requested() or closed
        found = radio.process(_NO_SAMPLES, last=True)
        if self.progress.stopped_by:  # what our own stop cut was not lost on the air
            found = [each for each in found if not self._is_cut_by_the_end(each)]
        self._hand_on(_NO_SAMPLES, found, sink, at_end=True)

    def _is_cut_by_the_end(self, found: Detection) -> bool:
        if isinstance(found, Packet) and found.ok:
            return False
        assert self._design.modem
        length = self._design.modem.samples(found.size if isinstance(found, Packet) else 1)
        return found.sample + length * self._tuning.step > self._start + self.progress.samples

    def _hand_on(
        self, samples: Complexes, found: list[Detection], sink: Files | Frames, at_end: bool = False
    ) -> None:
        for each in found:
            self.progress.account.count(each)
            is_cut = at_end and self._is_cut_by_the_end(each)
            self._cut_count += is_cut
            sink.add(each, is_cut=is_cut)
            self._watcher.on_detection(each)
        if not self.progress.account.good:
            self._evidence.add(samples, found)

    def _complaint(self) -> str:
        """For a reception with no good packet."""
        recording, progress = self._recording, self.progress
        if not progress.samples:
            return f"{recording.name} has no good packet: it gave no samples"
        if progress.account.newer:
            return f"{recording.name} has no good packet. {progress.account.newer}"
        causes = [diagnose(self._design, self._tuning, self._evidence, progress.account)]
        if self._cut_count == progress.account.failed + progress.account.bad_headers > 0:
            causes.insert(0, "it is cut short, inside its only packet")
        if progress.clipped > _MUCH_CLIPPED:
            clipped = f"{progress.clipped:.0%} of its values are clipped"
            causes.insert(0, f"{clipped}, so lower the radio's gain")
        if not progress.account.failed:
            causes.append(recording.hint())
        return f"{recording.name} has no good packet: {'; '.join(filter(None, causes))}"


def _partial_name(path: Path) -> str:
    """A name beside `path` that is not taken."""
    names = (f"{path.name}.partial{n or ''}" for n in itertools.count())
    return next(name for name in names if not path.with_name(name).exists())
