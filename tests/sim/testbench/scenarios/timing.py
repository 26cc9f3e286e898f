"""Reset, pauses and clocks."""

import numpy as np
import pytest
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, RisingEdge

from ciftn_sim.testbench import Bench

from .rig import Fault, bench_of, scenario, slice_of, two_bursts


@scenario("out_tvalid is high in reset")
async def valid_outlives_the_reset(dut):
    async with slice_of(dut, Fault.NO_RESET, stall=1) as (bench, source, _):
        source.send([1])
        await ClockCycles(dut.clk, 5)
        await bench.reset()


@scenario()
async def a_reset_forgets_what_was_sent_and_due(dut):
    async with slice_of(dut) as (bench, source, sink):
        for _ in range(2):
            source.send(range(50))
            sink.expect(range(50))
        await sink.receive(beats=5)
        await bench.reset()
        source.send([9])
        sink.expect([9])
        assert (await sink.receive()).values == [9]


@scenario("the reset is still active")
async def nobody_drives_the_reset(dut):
    dut.rst.value = 1
    async with bench_of(dut) as bench:
        bench.source("in").send([1])


@scenario()
async def pauses_have_the_share_and_the_length_asked_for(dut):
    async with slice_of(dut) as (bench, source, sink):
        for end, signal in ((source, dut.in_tvalid), (sink, dut.out_tready)):
            for run_clocks, changes in ((1, range(170, 280)), (10, range(8, 45))):
                source.send([0] * 700)
                end.set_pauses(0.25 if run_clocks == 1 else 0.5, run_clocks)
                levels = []
                for _ in range(600):
                    await RisingEdge(dut.clk)
                    levels.append(int(signal.value))
                assert np.count_nonzero(np.diff(levels)) in changes
                assert run_clocks > 1 or np.mean(levels) == pytest.approx(0.75, abs=0.07)
                end.set_pauses(0)
                await bench.reset()


@scenario()
async def a_second_bench_takes_over_from_the_first(dut):
    await two_bursts(dut, idle=0.5)
    async with Bench(dut, clock=dut.clk, reset=dut.rst, reset_level=1) as bench:
        await bench.reset()
        dut.out_tready.value = 0
        bench.source("in").send([5])
        await ClockCycles(dut.clk, 10)
        assert (dut.out_tvalid.value, dut.out_tready.value) == (1, 0)


async def on_the_other_clock(dut, fault, period_ns):
    Clock(dut.other_clk, period_ns, "ns").start()
    async with bench_of(dut, fault) as bench:
        source = bench.source("far_in", clock="other_clk", idle=0.3)
        sink = bench.sink("far_out", clock="other_clk", stall=0.3)
        await bench.reset(clocks=8)
        source.send(range(100))
        sink.expect(range(100))
        assert (await sink.receive(beats=100)).values == list(range(100))


@scenario()
async def a_faster_clock(dut):
    await on_the_other_clock(dut, 0, 3.7)


@scenario()
async def a_slower_clock(dut):
    await on_the_other_clock(dut, 0, 23)


@scenario("far_out: beat 3 .* is 0x83, and the test expects 0x03")
async def wrong_data_on_another_clock(dut):
    await on_the_other_clock(dut, Fault.WRONG_DATA, 3.7)


async def on_the_designs_own_clock(dut, fault):
    async with bench_of(dut, fault) as bench:
        source = bench.source("slow_in", clock="half_clk", idle=0.3)
        sink = bench.sink("slow_out", clock="half_clk", stall=0.3)
        await bench.reset()
        source.send(range(100))
        sink.expect(range(100))


@scenario()
async def a_clock_that_the_design_makes(dut):
    await on_the_designs_own_clock(dut, 0)


@scenario("slow_out: beat 3 .* is 0x83, and the test expects 0x03")
async def wrong_data_on_a_clock_that_the_design_makes(dut):
    await on_the_designs_own_clock(dut, Fault.WRONG_DATA)


@scenario()
async def a_period_is_rounded_to_the_simulators_step(dut):
    for megahertz, picoseconds in (61.44, 16276), (245.76, 4069):
        async with bench_of(dut, period_ns=1e3 / megahertz):
            await RisingEdge(dut.clk)
            start = get_sim_time("ps")
            await RisingEdge(dut.clk)
            assert get_sim_time("ps") - start == picoseconds
