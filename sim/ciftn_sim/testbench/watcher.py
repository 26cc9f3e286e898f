"""The loop at the heart of a bench: at each clock edge, follow the resets, sample and compare."""

from typing import Any

from cocotb.triggers import RisingEdge

from .monitor import Monitor
from .sampling import BeforeEdgeSampler, Reset, Sampler, Start
from .scoreboard import Scoreboard
from .stream import Domain, Stream
from .timekeeper import Timekeeper, now_ns


class Watcher:
    """Watches the keeper's clock, and any other that a stream is on."""

    def __init__(
        self, keeper: Timekeeper, reset: Reset | None, start: Start, *, drives_clock: bool
    ) -> None:
        """`reset` is the bench's. `drives_clock` says whether the bench drives its clock."""
        self.streams: list[Stream] = []
        self.driving_reset = False
        """Whether the bench itself holds its reset active."""
        self._keeper = keeper
        self._reset = reset
        self._start = start
        self._samplers: dict[Any, Sampler] = {}
        self._add_clock(keeper.clock, Sampler() if drives_clock else BeforeEdgeSampler(start))

    def domain(self, clock: Any, own_reset: Reset | None) -> Domain:
        """For a stream that is about to be added."""
        if clock not in self._samplers:
            self._add_clock(clock, BeforeEdgeSampler(self._start))
        if own_reset:
            self._samplers[clock].watch(own_reset.signal)
        return Domain(clock, self._samplers[clock], own_reset)

    def scoreboards(self) -> list[Scoreboard]:
        monitors = (stream for stream in self.streams if isinstance(stream, Monitor))
        return [monitor.scoreboard for monitor in monitors if monitor.scoreboard]

    def enter_reset(self) -> None:
        """The bench's reset is active."""
        if not self._keeper.in_reset:
            self._restart([stream for stream in self.streams if not stream.own_reset])
            self._keeper.in_reset = True

    def leave_reset(self) -> None:
        if not self._keeper.in_reset:
            return
        for stream in self.streams:
            if not stream.own_reset:
                stream.in_reset = False
        self._keeper.in_reset = False

    def _add_clock(self, clock: Any, sampler: Sampler) -> None:
        if self._reset:
            sampler.watch(self._reset.signal)
        self._samplers[clock] = sampler
        self._start(self._watch(clock, sampler))

    async def _watch(self, clock: Any, sampler: Sampler) -> None:
        edge = RisingEdge(clock)
        while True:
            await edge
            is_reset = self.driving_reset or bool(self._reset and self._reset.is_active(sampler))
            if not is_reset:
                self.leave_reset()
            elif clock is self._keeper.clock:
                self.enter_reset()
            # What a stream drives has not settled at the moment when it is attached.
            now = now_ns()
            streams = [s for s in self.streams if s.clock is clock and s.attached_ns < now]
            self._follow_own_resets(streams, sampler)
            for stream in streams:
                if not stream.in_reset and (stream.own_reset or not is_reset):
                    stream.sample()
            for scoreboard in self.scoreboards():
                scoreboard.follow()

    def _follow_own_resets(self, streams: list[Stream], sampler: Sampler) -> None:
        """Only its own reset restarts such a stream, but it does not start during the bench's."""
        entering = []
        for stream in streams:
            if not stream.own_reset:
                continue
            if not stream.own_reset.is_active(sampler):
                stream.in_reset &= self._keeper.in_reset
            elif not stream.in_reset:
                entering.append(stream)
        if entering:
            self._restart(entering)

    def _restart(self, streams: list[Stream]) -> None:
        for scoreboard in self.scoreboards():
            scoreboard.before_reset(streams)
        for stream in streams:
            stream.enter_reset()
