"""Comparing the beats of a stream with those that should come."""

from collections.abc import Collection

from .beats import Beat
from .stream import Stream


class Scoreboard:
    """The expected beats of one stream since the last reset. Here, the test gives them."""

    reference = "the test expects"

    def __init__(self, output: Stream) -> None:
        self.output = output
        self.expected: list[Beat] = []
        self.compares_user = output.layout.has_user
        self._matched = 0

    @property
    def required(self) -> int:
        """How many of the expected beats must come."""
        return len(self.expected)

    def add(self, beats: list[Beat]) -> None:
        self.expected += beats

    def follow(self) -> None:
        """Judge the beats that can be judged already. Call this at each clock."""
        self._compare()

    def settle(self) -> None:
        """Judge every beat that has come. One that nothing calls for is surplus."""
        self._compare()
        self._judge_unexpected([])

    def lacking(self, most: float = float("inf")) -> str:
        """What is missing of the required beats, or of the first `most` of them."""
        output, required = self.output, min(self.required, most)
        came = len(output.beats)
        if came < required:
            share = f"{came} of the {required} beats that are due"
            return f"{output.name} has given only {share}{output.null_note}"
        if came == required and self._awaits_tlast():
            return f"{output.locate(came - 1)} lacks its tlast"
        return ""

    async def wait_for_due(self) -> None:
        """Wait for the beats that are required now, whatever more input calls for meanwhile."""
        self.settle()
        required = self.required
        await self.output.keeper.wait_for(lambda: self.lacking(required))

    def watched(self) -> list[Stream]:
        """The streams that must fall quiet before a test may end."""
        return [self.output]

    async def catch_up(self, quiet_clocks: int) -> None:
        """Wait for output that is still on its way, though the watched streams are quiet."""

    def before_reset(self, streams: Collection[Stream]) -> None:
        """These streams are about to forget their beats."""
        if self.output in streams:
            self.settle()
            self._start_with([])

    def conclude(self) -> None:
        """The last word, as the bench closes."""
        self.settle()

    def _start_with(self, judged: list[Beat]) -> None:
        self.expected = judged
        self._matched = len(judged)

    def _awaits_tlast(self) -> bool:
        """Whether the newest beat lacks a `tlast`, which a beat with no byte may yet bring."""
        output = self.output
        came = len(output.beats)
        if output.signals.tkeep is None or not output.has_bursts:
            return False
        return (
            0 < came <= len(self.expected)
            and self.expected[came - 1].last
            and not output.beats[-1].last
        )

    def _compare(self) -> None:
        """Go through the beats that have come and are also expected."""
        came = len(self.output.beats)
        for index in range(self._matched, min(came, len(self.expected))):
            wanted = self.expected[index]
            if index < came - 1:
                self._matched = index + 1  # the newest may yet gain a tlast, so it is judged again
            elif self._awaits_tlast():
                wanted = wanted._replace(last=False)
            self._judge(index, wanted)

    def _judge_unexpected(self, allowed: list[Beat]) -> None:
        """The beats that came after the expected ones must be the first of these."""
        for offset, index in enumerate(range(len(self.expected), len(self.output.beats))):
            if offset == len(allowed):
                self._fail(index, "no more")
            self._judge(index, allowed[offset])

    def _judge(self, index: int, wanted: Beat) -> None:
        """The flags that the stream lacks, or that have no meaning on it, are taken on trust."""
        got, signals = self.output.beats[index], self.output.signals
        if signals.tlast is None:
            wanted = wanted._replace(last=got.last)
        if signals.tuser is None or not self.compares_user:
            wanted = wanted._replace(user=got.user)
        if (got.data, got.last, got.user) != (wanted.data, wanted.last, wanted.user):
            self._fail(index, self.output.show(wanted))

    def _fail(self, index: int, wanted: str) -> None:
        output = self.output
        got = output.show(output.beats[index])
        output.keeper.fail(f"{output.locate(index)} is {got}, and {self.reference} {wanted}")
