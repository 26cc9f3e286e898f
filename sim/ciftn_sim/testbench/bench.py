"""`Bench`: a design's clock and reset, and the streams that a test attaches to it."""

from collections.abc import Coroutine
from typing import TYPE_CHECKING, Any, Self, TypeVar

import cocotb
from cocotb.clock import Clock
from cocotb.handle import SimHandleBase
from cocotb.simtime import convert
from cocotb.task import Task
from cocotb.triggers import ClockCycles, FallingEdge

from ciftn import InputError
from ciftn.support.checks import number, whole_number

from .beats import Layout
from .drivers import Sink, Source
from .limits import HANG_CLOCKS, QUIET_CLOCKS
from .monitor import Monitor
from .sampling import Reset
from .signals import StreamSignals, find
from .stream import Stream, stay_quiet
from .timekeeper import Timekeeper
from .watcher import Watcher

if TYPE_CHECKING:
    from ciftn import Design

AnyStream = TypeVar("AnyStream", bound=Stream)
Signal = str | SimHandleBase
"""A signal's name, or cocotb's handle of it."""


def _clock_of(signal: Any, period_ns: float) -> Clock:
    """Its period is the nearest whole number of the simulator's steps."""
    period_ns = number("period_ns", period_ns, 0, 1e9)
    steps = convert(period_ns, "ns", to="step", round_mode="round")
    if steps < 2:
        raise InputError(f"period_ns = {period_ns:g} is too short for the design's `timescale")
    return Clock(signal, steps, "step", period_high=steps // 2)


class Bench:
    """The test bench around `dut`, for use in a cocotb test as `async with Bench(...) as bench`.

    The block's end waits for all that is due, and fails the test if any output is missing or
    surplus. Every failure is a `CheckError`.

    `design` is the one whose formats and model the streams follow. `clock` and `reset` are signals
    or their names; `reset` may be None. `reset_level` is the level at which the reset is active,
    and only `aresetn` needs none. The bench drives the clock, unless `period_ns` is None. A wait
    fails after `hang_clocks` with no beat, and `quiet_clocks` is how long surplus is watched for.
    """

    def __init__(
        self,
        dut: Any,
        design: "Design | None" = None,
        *,
        clock: Signal = "aclk",
        reset: Signal | None = "aresetn",
        reset_level: int | None = None,
        period_ns: float | None = 10,
        hang_clocks: int = HANG_CLOCKS,
        quiet_clocks: int = QUIET_CLOCKS,
    ) -> None:
        self._dut = dut
        self._design = design
        self._clock = find(dut, clock)
        self._oscillator = None if period_ns is None else _clock_of(self._clock, period_ns)
        self._reset = None if reset is None else Reset(find(dut, reset), reset_level)
        self._quiet_clocks = whole_number("quiet_clocks", quiet_clocks, 1, 2**63)
        self._tasks: list[Task[None]] = []
        self.keeper = Timekeeper(self._clock, whole_number("hang_clocks", hang_clocks, 1, 2**63))

    async def __aenter__(self) -> Self:
        if self._oscillator:
            self._tasks.append(self._oscillator.start(start_high=False))
        drives_clock = self._oscillator is not None
        self._watcher = Watcher(self.keeper, self._reset, self._start, drives_clock=drives_clock)
        self.keeper.is_open = True
        return self

    async def __aexit__(self, error: type[BaseException] | None, *_: object) -> None:
        try:
            if error is None:
                await self._conclude()
        finally:
            for how in dict.fromkeys(self.keeper.other_designs.values()):
                cocotb.log.warning(how)
            for task in self._tasks:
                task.cancel()
            self.keeper.is_open = False

    def source(
        self,
        prefix: str,
        like: str | None = None,
        *,
        idle: float = 0,
        clock: Signal | None = None,
        reset: Signal | None = None,
        reset_level: int | None = None,
    ) -> Source:
        """Drive the stream whose signals are `prefix`_tdata and so on.

        `like` names the port of a core whose layout it has, such as "rx.input". Without that, each
        beat holds one number. `idle` is the share of clocks at which it offers nothing. `clock` and
        `reset` name the stream's own, if those are not the bench's; the bench does not drive them.
        """
        source = self._attach(Source, prefix, like, clock, reset, reset_level)
        source.set_pauses(idle)
        return source

    def sink(
        self,
        prefix: str,
        like: str | None = None,
        *,
        stall: float = 0,
        clock: Signal | None = None,
        reset: Signal | None = None,
        reset_level: int | None = None,
    ) -> Sink:
        """Take a stream, as `source` drives one. At a share `stall` of clocks it is not ready."""
        sink = self._attach(Sink, prefix, like, clock, reset, reset_level)
        sink.set_pauses(stall)
        if sink.signals.tready is not None:
            self._start(sink.answer_valid())
            self.keeper.hang_inquiries.append(sink.try_being_ready_first)
        return sink

    def monitor(
        self,
        prefix: str,
        like: str | None = None,
        *,
        endless: bool = False,
        clock: Signal | None = None,
        reset: Signal | None = None,
        reset_level: int | None = None,
    ) -> Monitor:
        """Watch a stream. For one inside the design, `prefix` is a path such as "rx.m_axis".

        If that instance has an `aresetn`, that is the stream's reset unless another is named.
        `endless` says that the design never stops feeding it, though it has a `tlast`.
        """
        monitor = self._attach(Monitor, prefix, like, clock, reset, reset_level)
        monitor.endless = endless
        return monitor

    def compare(self, input: Source | Monitor, output: Monitor, *, may_hold: int = 0) -> None:
        """Hold `output` to what the model makes of the beats that move on `input`.

        While a burst is open, the design may hold back `may_hold` beats more than our core does.
        """
        from .prediction import ModelScoreboard  # see `_layout`

        scoreboard = ModelScoreboard(input, output, whole_number("may_hold", may_hold, 0, 2**63))
        if not isinstance(output, Monitor):
            raise InputError(f"{output.name} is a source, so it is no output of the design")
        if output.scoreboard:
            raise InputError(f"{output.name} is already compared with something")
        if how := self.keeper.other_designs.get(output.name):
            self.keeper.fail(how)
        output.scoreboard = scoreboard
        self.keeper.hang_clocks += scoreboard.model.busy_clocks

    async def reset(self, clocks: int = 4) -> None:
        """Hold the reset active for that many clocks. What was sent or is due is forgotten.

        At the last of those clocks, the `tvalid` of each sink must be low.
        """
        self.keeper.require_open()
        clocks = whole_number("clocks", clocks, 1, 2**63)
        if self._reset is None:
            raise InputError("this bench was made with reset=None")
        if not self.keeper.in_reset:
            await FallingEdge(self._clock)
            self._watcher.enter_reset()
        self._watcher.driving_reset = True
        self._reset.signal.value = self._reset.level
        await ClockCycles(self._clock, clocks)
        for sink in self._all(Sink):
            # A reset takes an unknown time to reach another clock, or another reset.
            if sink.clock is self._clock and not sink.own_reset:
                sink.check_idle_in_reset()
        await FallingEdge(self._clock)
        self._reset.signal.value = 1 - self._reset.level
        self._watcher.driving_reset = False
        self._watcher.leave_reset()

    async def drain(self) -> None:
        """Wait until all that was sent is taken, all that is due has come, and no more comes."""
        self.keeper.require_open()
        while True:
            for source in self._all(Source):
                await self.keeper.wait_for(source.lacking)
            for scoreboard in self._watcher.scoreboards():
                await scoreboard.wait_for_due()
            is_quiet = await stay_quiet(self._watched(), self.keeper, self._quiet_clocks)
            if is_quiet and not self._has_work_left():
                break
        for scoreboard in self._watcher.scoreboards():
            await scoreboard.catch_up(self._quiet_clocks)

    def _watched(self) -> list[Stream]:
        """The streams that must fall quiet before the test may end."""
        watched: list[Stream] = [*self._all(Source)]
        for scoreboard in self._watcher.scoreboards():
            watched += scoreboard.watched()
        return watched

    def _has_work_left(self) -> bool:
        """Input that came while the bench waited may have made more output due."""
        finite = [scoreboard for scoreboard in self._watcher.scoreboards() if scoreboard.watched()]
        for scoreboard in finite:
            scoreboard.settle()
        return any(each.lacking() for each in finite) or any(
            source.lacking() for source in self._all(Source)
        )

    async def _conclude(self) -> None:
        await self.drain()
        for scoreboard in self._watcher.scoreboards():
            scoreboard.conclude()
        for sink in self._all(Sink):
            sink.check_all_received()
        for stream in self._watcher.streams:
            stream.release()

    def _attach(
        self,
        kind: type[AnyStream],
        prefix: str,
        like: str | None,
        clock: Signal | None,
        reset: Signal | None,
        reset_level: int | None,
    ) -> AnyStream:
        self.keeper.require_open()
        signals = StreamSignals(self._dut, prefix)
        layout = self._layout(like, signals, prefix)
        own_clock = self._clock if clock is None else find(self._dut, clock)
        domain = self._watcher.domain(own_clock, self._own_reset(signals, reset, reset_level))
        stream = kind(prefix, signals, layout, domain, self.keeper)
        self._watcher.streams.append(stream)
        return stream

    def _own_reset(
        self, signals: StreamSignals, reset: Signal | None, level: int | None
    ) -> Reset | None:
        if reset is not None:
            named = Reset(find(self._dut, reset), level)
            return None if self._reset and named.signal is self._reset.signal else named
        if level is not None:
            raise InputError("a stream's reset_level needs its reset")
        if signals.scope is not self._dut and hasattr(signals.scope, "aresetn"):
            return Reset(signals.scope["aresetn"], None)
        return None

    def _layout(self, like: str | None, signals: StreamSignals, name: str) -> Layout:
        bits = len(signals.tdata)
        if like is None:
            return Layout(bits)
        # The model takes seconds to load, so a bench of plain numbers does without it.
        from .identity import other_design
        from .layouts import CoreLayout

        layout = CoreLayout(self._design, like)
        if how := other_design(signals.scope, layout.design, layout.core):
            self.keeper.other_designs[name] = how
        if layout.bits != bits:
            widths = f"{signals.tdata._path} has {bits} bits, but {like} has {layout.bits}"
            raise InputError(f"{widths} in this spec" + (f"; {how}" if how else ""))
        return layout

    def _all(self, kind: type[AnyStream]) -> list[AnyStream]:
        return [stream for stream in self._watcher.streams if isinstance(stream, kind)]

    def _start(self, work: Coroutine[Any, Any, None]) -> None:
        self._tasks.append(cocotb.start_soon(work))
