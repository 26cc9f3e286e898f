"""A burst's samples, out of a recording. It is read once, forwards, so that a pipe will do."""

import numpy as np

from ...design import Design
from ...iq.recording import CutShort, Recording
from ...support.arrays import Complexes
from ..sender import sender_spec


class BurstSamples:
    """From the burst's first sample on, in the units of docs/signal.md."""

    def __init__(self, recording: Recording, design: Design, start: int, *, mend: bool) -> None:
        self.recording, self.start = recording, start
        self._chunks = recording.chunks(start, mend=mend)
        sender = Design(sent_with) if (sent_with := sender_spec(recording)) else design
        self._unit = sender.tx.output.full_scale if recording.integer else 1.0
        self._held: list[Complexes] = [np.empty(0, complex)]
        self.taken = 0
        self.cut = ""
        """What is wrong with the recording's end, once that has been met."""

    def available(self, most: int) -> int:
        """`most`; or at the recording's end, the samples that are left."""
        count = sum(map(len, self._held))
        try:
            while count < most and (chunk := next(self._chunks, None)) is not None:
                if len(chunk):
                    self._held.append(chunk if self._unit == 1 else chunk * self._unit)
                count += len(chunk)
        except CutShort as error:
            self.cut = str(error)
        return min(count, most)

    def peek(self, count: int) -> Complexes:
        if self.available(count) > len(self._held[0]):
            self._held = [np.concatenate(self._held)]
        return self._held[0][:count]

    def take(self, count: int) -> Complexes:
        samples = self.peek(count)
        self._held[0] = self._held[0][len(samples) :]
        if not len(self._held[0]) and len(self._held) > 1:
            del self._held[0]
        self.taken += len(samples)
        return samples

    def gap_before(self, stop: int) -> str:
        """The first that the recording declares in so many samples of the burst."""
        for gap in self.recording.gaps:
            if self.start < gap.sample < self.start + stop:
                return (
                    f"{self.recording.name} has a gap at sample {gap.sample:,}, inside the burst: "
                    f"{gap.cause}"
                )
        return ""
