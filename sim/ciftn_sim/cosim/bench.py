"""The cocotb test that plays saved cases on any core. `cocotb_driver` starts it.

The kit drives the ports and enforces their rules. The output is judged by `verdict`, which the
compiled loop shares.
"""

import math
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.task import Task
from cocotb.triggers import ClockCycles, Timer

from ..testbench import Bench
from ..testbench.beats import Beat, rows_of, words_of
from ..testbench.limits import QUIET_CLOCKS
from ..testbench.stream import Stream, stay_quiet
from ..testbench.timekeeper import now_ns
from .case import WAITS_FOR_VALID, Beats, Case, Outcome, verdict
from .exchange import load_cases, save_outcome

PERIOD_NS = 10
HEARTBEAT_CLOCKS = 64


class Player:
    def __init__(self, bench: Bench) -> None:
        self.bench = bench
        self.source = bench.source("s_axis")
        self.sink = bench.sink("m_axis")
        self._start_ns = 0.0
        self._watching_valid: Task[None] | None = None

    async def play(self, case: Case) -> None:
        self._check_widths(case)
        timing = case.timing
        for end, share in ((self.source, timing.idle), (self.sink, timing.stall)):
            end.rng.seed(f"{timing.seed} {end.name}")
            end.set_pauses(share, timing.run)
        if self._watching_valid:
            self._watching_valid.cancel()
        if timing.stall == WAITS_FOR_VALID:
            self._watching_valid = cocotb.start_soon(self._be_ready_after_valid())
        if timing.reset_after:
            await self._start(case)
            await ClockCycles(self.sink.clock, timing.reset_after)
        await self._start(case)
        keeper = self.bench.keeper
        keeper.hang_clocks = case.hang_clocks
        await keeper.wait_for(lambda: self._lacking(case))
        while not self._has_surplus(case):
            if await stay_quiet([self.sink], keeper, QUIET_CLOCKS):
                break

    def outcome(self, case: Case) -> Outcome:
        beats = self.sink.beats
        # In a case, tuser follows the bytes of tdata as one more.
        words = [beat.user << self.sink.layout.bits | beat.data for beat in beats]
        data = rows_of(words, case.expected.data.shape[1])
        output = Beats(data, np.array([beat.last for beat in beats], bool))
        clocks = (*self._first_and_last_clock(self.source), *self._first_and_last_clock(self.sink))
        return Outcome(output, self.bench.keeper.fault, *clocks)

    async def _be_ready_after_valid(self) -> None:
        while True:
            await ClockCycles(self.sink.clock, 1)
            self.sink.set_pauses(0 if self.sink.signals.tvalid.value == 1 else 1)

    def _check_widths(self, case: Case) -> None:
        user_bits = 0 if self.sink.signals.tuser is None else 8
        widths = (self.source.layout.bits, self.sink.layout.bits + user_bits)
        if widths != (8 * case.input.data.shape[1], 8 * case.expected.data.shape[1]):
            self.sink.enter_reset()  # what an earlier case gave is no part of this one
            self.bench.keeper.fail("tdata is not as wide as the spec's")

    async def _start(self, case: Case) -> None:
        """One clock of reset must be enough for a core."""
        await self.bench.reset(clocks=1)
        self._start_ns = now_ns()
        words = words_of(case.input.data)
        self.source.send_beats([*map(Beat, words, case.input.last.tolist())])

    def _has_surplus(self, case: Case) -> bool:
        return len(self.sink.beats) > len(case.expected)

    def _lacking(self, case: Case) -> str:
        if self._has_surplus(case):
            return ""
        if len(self.sink.beats) < case.required:
            return self.source.lacking() or "output is due"
        return self.source.lacking()

    def _first_and_last_clock(self, stream: Stream) -> tuple[int, int]:
        """At which of the clocks since the reset, counted from 1, the stream moved beats."""
        times_ns = stream.times_ns or [self._start_ns]
        first = math.ceil((times_ns[0] - self._start_ns) / PERIOD_NS)
        last = math.ceil((times_ns[-1] - self._start_ns) / PERIOD_NS)
        return first, last


async def _show_that_time_passes(heartbeat: Path) -> None:
    while True:
        heartbeat.touch()
        await Timer(HEARTBEAT_CLOCKS * PERIOD_NS, "ns")


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    folder = Path.cwd()
    cocotb.start_soon(_show_that_time_passes(folder / "heartbeat"))
    async with Bench(dut, period_ns=PERIOD_NS, quiet_clocks=1) as bench:
        await bench.reset()  # before the first reset the outputs may be anything
        player = Player(bench)
        for number, case in enumerate(load_cases(folder)):
            try:
                await player.play(case)
            finally:  # a broken rule ends the test at once, and that is an outcome too
                outcome = player.outcome(case)
                save_outcome(folder, number, outcome)
            problem = verdict(case, outcome)
            assert problem is None, f"{case.name}: {problem}"
