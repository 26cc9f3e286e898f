"""The cocotb bench, for any core. It runs inside the simulator; `cocotb_driver` starts it."""

import logging
import os
import pickle
import random
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, RisingEdge
from cocotbext.axi import AxiStreamBus, AxiStreamSink, AxiStreamSource

from ciftn_sim.cosim.case import HANG_CLOCKS, QUIET_CLOCKS, Beats, Case, Outcome, verdict


def _pauses(rng: random.Random, share: float, run: int) -> Iterator[bool]:
    while True:
        pause = rng.random() < share
        yield pause
        while rng.random() * run >= 1:
            yield pause


class Bench:
    def __init__(self, dut: Any, heartbeat: Path) -> None:
        self.dut, self.heartbeat = dut, heartbeat
        self.user = getattr(dut, "m_axis_tuser", None)
        ends = [
            kind(AxiStreamBus.from_prefix(dut, prefix), dut.aclk, dut.aresetn, False, byte_lanes=1)
            for kind, prefix in ((AxiStreamSource, "s_axis"), (AxiStreamSink, "m_axis"))
        ]
        self.source, self.sink = ends
        for end in ends:
            end.log.setLevel(logging.ERROR)

    async def run(self, case: Case) -> Outcome:
        dut, timing = self.dut, case.timing
        rng = random.Random(timing.seed)
        self.source.set_pause_generator(_pauses(rng, timing.idle, timing.run))
        self.sink.set_pause_generator(_pauses(rng, timing.stall, timing.run))
        widths = len(dut.s_axis_tdata), len(dut.m_axis_tdata) + 8 * (self.user is not None)
        if widths != (8 * case.input.data.shape[1], 8 * case.expected.data.shape[1]):
            return Outcome(case.expected[:0], "tdata is not as wide as the spec's", 0, 0, 0, 0)
        if timing.reset_after and (cut := await self._play(case, rng, timing.reset_after)).fault:
            return cut
        return await self._play(case, rng, None)

    async def _reset(self) -> str:
        dut = self.dut
        await FallingEdge(dut.aclk)
        self.source.clear()
        dut.aresetn.value = 0
        await RisingEdge(dut.aclk)
        fault = "" if dut.m_axis_tvalid.value == 0 else "m_axis_tvalid is high in reset"
        await FallingEdge(dut.aclk)
        dut.aresetn.value = 1
        self.sink.clear()
        return fault

    async def _play(self, case: Case, rng: random.Random, clocks: int | None) -> Outcome:
        """Reset, send the input, and watch the ports until the case is over or `clocks` pass."""
        dut, fault = self.dut, await self._reset()
        for burst in case.input.bursts():
            self.source.send_nowait([int.from_bytes(beat.tobytes(), "little") for beat in burst])
        taken: list[int] = []
        given: list[int] = []
        output: list[tuple[int, int]] = []
        waiting, clock, still = None, 0, 0
        while not fault and clock != clocks and len(output) <= len(case.expected):
            await RisingEdge(dut.aclk)
            clock, still = clock + 1, still + 1
            if clock % 64 == 1:
                self.heartbeat.touch()
            try:
                if int(dut.s_axis_tready.value) and int(dut.s_axis_tvalid.value):
                    taken.append(clock)
                    still = 0
                offer = None
                if int(dut.m_axis_tvalid.value):
                    user = 0 if self.user is None else int(self.user.value) << len(dut.m_axis_tdata)
                    offer = user | int(dut.m_axis_tdata.value), int(dut.m_axis_tlast.value)
            except ValueError:
                fault = "an output is X or Z"
                break
            if waiting not in (None, offer):
                fault = "a beat changed or vanished while the sink was stalled"
            waiting = offer
            if offer and dut.m_axis_tready.value:
                output.append(offer)
                given.append(clock)
                waiting, still = None, 0
            done = len(taken) == len(case.input) and len(output) >= case.required
            if done and not offer and still >= QUIET_CLOCKS:
                break
            if still >= HANG_CLOCKS:
                fault = f"the core hung: no beat moved for {HANG_CLOCKS} clocks"

            await FallingEdge(dut.aclk)
            if not dut.s_axis_tvalid.value:
                dut.s_axis_tdata.value = rng.getrandbits(len(dut.s_axis_tdata))
                dut.s_axis_tlast.value = rng.getrandbits(1)
            elif len(taken) == len(case.input) - 1:
                # The source ends every frame, but a case may leave its final burst open.
                dut.s_axis_tlast.value = int(case.input.last[-1])

        width = case.expected.data.shape[1]
        data = np.frombuffer(b"".join(word.to_bytes(width, "little") for word, _ in output), "u1")
        beats = Beats(data.reshape(-1, width), np.array([last for _, last in output], bool))
        taken, given = taken or [0], given or [0]
        return Outcome(beats, fault, taken[0], taken[-1], given[0], given[-1])


@cocotb.test()
async def matches_the_model(dut: Any) -> None:
    folder = Path(os.environ["CIFTN_BENCH_FOLDER"])
    dut.aresetn.value = 1
    Clock(dut.aclk, 10, "ns").start()
    # Before the first reset the outputs may be anything, so nothing is attached yet.
    dut.s_axis_tvalid.value = dut.m_axis_tready.value = dut.aresetn.value = 0
    await FallingEdge(dut.aclk)
    await FallingEdge(dut.aclk)
    dut.aresetn.value = 1
    bench, outcomes = Bench(dut, folder / "heartbeat"), []
    for case in pickle.loads((folder / "cases.pickle").read_bytes()):
        outcomes.append(await bench.run(case))
        (folder / "outcomes.pickle").write_bytes(pickle.dumps(outcomes))
        problem = verdict(case, outcomes[-1])
        assert problem is None, f"{case.name}: {problem}"
