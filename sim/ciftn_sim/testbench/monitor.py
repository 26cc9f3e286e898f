"""A stream that the design drives, as a test reads it."""

from collections.abc import Sequence
from typing import Any

from ciftn import InputError
from ciftn.support.checks import whole_number

from .beats import Burst
from .scoreboard import Scoreboard
from .stream import Stream


class Monitor(Stream):
    """Watches a stream, and drives none of its signals. `Bench.monitor` makes one."""

    scoreboard: Scoreboard | None = None
    received_beats = 0
    """How many of its beats `receive` has handed out."""

    async def receive(self, beats: int | None = None) -> Burst:
        """Wait for the next burst, up to its `tlast`; or for that many `beats`."""
        if beats is None and self.signals.tlast is None:
            raise InputError(f"{self.name} has no tlast, so say how many beats to receive")
        if beats is not None:
            beats = whole_number("beats", beats, 1, 2**63)
        await self.keeper.wait_for(lambda: self._lacking(beats))
        start = self.received_beats
        if beats is None:
            self.received_beats = next(end for end in self.burst_ends if end > start)
        else:
            self.received_beats += beats
        taken = self.beats[start : self.received_beats]
        values = self.layout.unpack([beat.data for beat in taken])
        return Burst(values, [beat.user for beat in taken])

    def expect(self, values: Any, *, last: bool = True, user: Sequence[int] | None = None) -> None:
        """Say what the next burst must hold. The arguments are those of `Source.send`.

        From the first call on, a beat that is not expected fails the test.
        """
        if self.scoreboard is None:
            self.scoreboard = Scoreboard(self)
        if type(self.scoreboard) is not Scoreboard:
            raise InputError(f"{self.name} is already compared with the model")
        self.scoreboard.add(self.beats_of(values, last=last, user=user))
        self.scoreboard.compares_user |= user is not None

    def enter_reset(self) -> None:
        super().enter_reset()
        self.received_beats = 0

    def _lacking(self, beats: int | None) -> str:
        came = len(self.beats) - self.received_beats
        if beats is not None:
            lacking = f"{self.name} has given only {came} of {beats} beats{self.null_note}"
            return lacking if came < beats else ""
        if self.burst_ends and self.burst_ends[-1] > self.received_beats:
            return ""
        return (
            f"{self.name} has given {came} beats of the awaited burst, but no tlast{self.null_note}"
        )
