"""The scoreboard whose expected beats are the model's answer to the input that it sees."""

from collections.abc import Collection

import numpy as np

from ciftn import InputError
from ciftn.fixed.beats import Beats

from .beats import Beat, rows_of, words_of
from .layouts import CoreLayout
from .scoreboard import Scoreboard
from .stream import Stream, stay_quiet

_BATCH_BEATS = 64
"""A call of the model costs as much as many beats do, so it is given this many at a time."""


class ModelScoreboard(Scoreboard):
    """`expected` holds the beats that are due. The design may also give the model's early ones."""

    reference = "the model gives"

    def __init__(self, input: Stream, output: Stream, may_hold: int) -> None:
        """Of an open burst, the design may hold back `may_hold` beats more than our core does."""
        super().__init__(output)
        given, taken = input.layout, output.layout
        if not (
            isinstance(given, CoreLayout)
            and isinstance(taken, CoreLayout)
            and (given.like, taken.like) == (f"{given.core}.input", f"{given.core}.output")
        ):
            raise InputError(
                f"to be compared with the model, {input.name} and {output.name} must be like the "
                'input and the output of one core, such as "rx.input" and "rx.output"'
            )
        self.input = input
        self.model = given.model
        self._may_hold = may_hold
        self._compared_any = False
        self._answered_beats = 0
        """How many of the input's beats have been dealt with."""
        self._start_with([])

    @property
    def required(self) -> int:
        return max(len(self.expected) - self._may_hold, self._ended_beats)

    def follow(self) -> None:
        input, output = self.input, self.output
        if output.in_reset and output.own_reset and not input.own_reset:
            self._answered_beats = len(input.beats)  # a core in reset takes no notice of these
        if len(output.beats) >= max(len(self.expected), self._settled_beats) + _BATCH_BEATS:
            self.settle()
            return
        # The newest beat is left for later, as a beat with no byte may yet bring its tlast.
        if len(input.beats) > self._answered_beats + _BATCH_BEATS:
            self._answer_until(len(input.beats) - 1)
        self._compare()

    def settle(self) -> None:
        self._answer_until(len(self.input.beats))
        self._settled_beats = len(self.output.beats)
        self._compared_any |= bool(self.output.beats)
        self._compare()
        self._judge_unexpected(self._as_list(self._core.early()))

    def watched(self) -> list[Stream]:
        return [] if self.input.free_running else [self.input, self.output]

    async def catch_up(self, quiet_clocks: int) -> None:
        """An input that may never fall quiet is followed for as long as a hang would take to show.

        That is at least until all that came so far has had its effect.
        """
        if not self.input.free_running:
            return
        keeper = self.input.keeper
        clocks, beats = 0, 0
        while clocks < keeper.hang_clocks or beats < self.model.lag_beats:
            before = len(self.input.beats)
            if await stay_quiet([self.input], keeper, quiet_clocks):
                break
            clocks += quiet_clocks
            beats += max(len(self.input.beats) - before, 0)
        await self.wait_for_due()
        await stay_quiet([self.output], keeper, quiet_clocks)
        self.settle()

    def before_reset(self, streams: Collection[Stream]) -> None:
        """The core starts again with its output, or with an input that has a reset of its own."""
        input, output = self.input, self.output
        if output in streams or (input in streams and input.own_reset):
            self.settle()
            self._start_with([] if output in streams else [*output.beats])
        if input in streams:
            self._answer_until(len(input.beats))
            self._answered_beats = 0

    def conclude(self) -> None:
        self.settle()
        if self._compared_any:
            return
        hint = "; the demodulator needs silence after a packet" if self.model.lag_beats else ""
        self.output.keeper.fail(
            f"nothing was compared with the model: {self.input.name} took "
            f"{len(self.input.beats)} beats, and {self.output.name} gave none{hint}"
        )

    def _start_with(self, judged: list[Beat]) -> None:
        super()._start_with(judged)
        self._core = self.model.stream()
        self._settled_beats = 0
        """How many of the output's beats have been judged, early ones too."""
        self._ended_beats = 0
        """How many of the expected beats are of bursts that have ended."""

    def _answer_until(self, stop: int) -> None:
        """Give the model the input's beats up to this one, and expect what then becomes due."""
        new = self.input.beats[self._answered_beats : stop]
        self._answered_beats = stop
        data = rows_of([beat.data for beat in new], self.model.input.bytes)
        due = self._core.process(Beats(data, np.array([beat.last for beat in new], bool)))
        if due.last.any():
            self._ended_beats = len(self.expected) + int(np.flatnonzero(due.last)[-1]) + 1
        self.add(self._as_list(due))

    def _as_list(self, beats: Beats) -> list[Beat]:
        port = self.model.output
        words = words_of(beats.data[:, : port.bytes])
        marks = beats.data[:, -1].tolist() if port.user else [0] * len(beats)
        return [*map(Beat, words, beats.last.tolist(), marks)]
