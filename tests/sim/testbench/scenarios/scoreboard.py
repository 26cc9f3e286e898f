"""The model as the scoreboard."""

import itertools
from contextlib import asynccontextmanager
from unittest.mock import patch

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, RisingEdge

from ciftn import Design, Detector

from .rig import DESIGN, SYMBOLS, Fault, bench_of, scenario


def as_if_not_our_core():
    """Or the bench would refuse the other design before it compared a beat."""
    return patch("ciftn_sim.testbench.identity._instances", return_value=[])


@asynccontextmanager
async def own_detector(dut, fault=0, design=DESIGN, **more):
    async with bench_of(dut, fault, design) as bench:
        source = bench.source("symbols", "detector.input", idle=0.3)
        sink = bench.sink("soft", "detector.output")
        bench.compare(source, sink, **more)
        await bench.reset()
        yield bench, source, sink


@scenario()
async def a_hand_written_detector(dut):
    async with own_detector(dut) as (_, source, sink):
        source.send(SYMBOLS)
        source.send(SYMBOLS[:30], last=False)
        assert np.array_equal((await sink.receive()).values, Detector(DESIGN)(SYMBOLS))


@scenario(r"soft: beat 1 .* is 0x0800 = \[0, 8\] with tlast, and the model gives 0x0804 = \[4, 8\]")
async def a_hand_written_detector_with_a_wrong_low_bit(dut):
    async with own_detector(dut, Fault.WRONG_DATA) as (_, source, _):
        source.send([[0, 0], [1024, 2048]])


@scenario("soft: beat 0 .* and the model gives")
async def a_wrong_bit_in_an_open_burst(dut):
    async with own_detector(dut, Fault.WRONG_DATA) as (_, source, _):
        source.send([[1024, 0]], last=False)


@scenario("soft: beat 0 .* and the model gives")
async def a_wrong_bit_before_a_reset(dut):
    async with own_detector(dut, Fault.WRONG_DATA) as (bench, source, sink):
        source.send([[1024, 0]], last=False)
        await sink.receive(beats=1)
        await bench.reset()
        source.send([[0, 0]])


@scenario("soft: beat 0 .* and the model gives no more")
async def an_answer_that_comes_before_it_is_certain(dut):
    """With ISI, a second symbol would change the first one's soft bits."""
    design = Design(DESIGN.spec.replace(tau=0.8, full_scale=DESIGN.spec.full_scale))
    with as_if_not_our_core():
        async with own_detector(dut, design=design) as (_, source, _):
            source.send([[0, 0]], last=False)


@scenario("hung: .* soft has given only 5 of the 100 beats that are due")
async def output_stops_early_in_an_open_burst(dut):
    async with own_detector(dut, Fault.STOPS_EARLY) as (_, source, _):
        source.send(SYMBOLS, last=False)


async def on_a_stream_with_no_tlast(dut, fault, endless):
    async def convert():
        for word in itertools.count() if endless else range(100):
            dut.symbols_data.value, dut.symbols_valid.value = word * 0x9E3779B1 % 2**32, 1
            await RisingEdge(dut.clk)
        dut.symbols_valid.value = 0

    dut.symbols_last.value = 0
    async with bench_of(dut, fault) as bench:
        bench.compare(bench.monitor("adc", "detector.input"), bench.sink("soft", "detector.output"))
        await bench.reset()
        cocotb.start_soon(convert())


@scenario()
async def an_adc_that_never_stops(dut):
    await on_a_stream_with_no_tlast(dut, 0, endless=True)


@scenario(r"hung: .* soft has given only 5 of the \d+ beats that are due")
async def output_stops_early_though_the_adc_never_does(dut):
    await on_a_stream_with_no_tlast(dut, Fault.STOPS_EARLY, endless=True)


@scenario("hung: .* soft has given only 5 of the 100 beats that are due")
async def output_stops_early_on_a_stream_with_no_tlast(dut):
    await on_a_stream_with_no_tlast(dut, Fault.STOPS_EARLY, endless=False)


@scenario("soft has given only 99 of the 100 beats that are due")
async def one_beat_too_many_is_held(dut):
    async with own_detector(dut, Fault.HOLDS_ONE) as (_, source, _):
        source.send(SYMBOLS, last=False)


@scenario()
async def a_design_may_be_allowed_to_hold_more(dut):
    async with own_detector(dut, Fault.HOLDS_ONE, may_hold=1) as (_, source, _):
        source.send(SYMBOLS, last=False)


@scenario("soft has given only 5 of the 6 beats that are due")
async def nothing_may_be_held_of_a_burst_that_has_ended(dut):
    async with own_detector(dut, Fault.STOPS_EARLY, may_hold=10) as (_, source, _):
        source.send(SYMBOLS[:6])
        source.send(SYMBOLS[:3], last=False)


@scenario("nothing was compared with the model: symbols took 0 beats, and soft gave none")
async def nothing_is_sent(dut):
    async with own_detector(dut):
        pass


async def watch_the_buried_core(dut, design, input="lane[0].core.s_axis", output=None):
    """The test has its own clock and reset, and the bench drives nothing."""
    Clock(dut.clk, 8, "ns").start()
    dut.rst.value = 1
    async with bench_of(dut, design=design, period_ns=None) as bench:
        given = bench.monitor(input, "detector.input")
        answer = bench.monitor(output or "lane[0].core.m_axis", "detector.output")
        bench.compare(given, answer)
        await ClockCycles(dut.clk, 3)
        dut.rst.value = 0
    return answer


@scenario()
async def a_buried_core(dut):
    answer = await watch_the_buried_core(dut, DESIGN)
    assert [len((await answer.receive()).values) for _ in range(3)] == [40, 40, 40]


@asynccontextmanager
async def buried_core(dut, design=DESIGN, feed=0, **more):
    async with bench_of(dut, design=design) as bench:
        dut.feed.value = feed
        given = bench.monitor("lane[0].core.s_axis", "detector.input", **more)
        answer = bench.monitor("lane[0].core.m_axis", "detector.output", **more)
        bench.compare(given, answer)
        await bench.reset()
        yield bench, answer


async def reset_the_core_alone(dut, **more):
    async with buried_core(dut, **more) as (_, answer):
        await answer.receive(beats=5)
        dut.core_rst.value = 1
        await RisingEdge(dut.clk)
        dut.core_rst.value = 0
    assert 20 < len(answer.beats) < 55


@scenario()
async def monitors_follow_the_reset_of_their_core(dut):
    await reset_the_core_alone(dut)


@scenario()
async def monitors_follow_a_reset_that_is_named(dut):
    await reset_the_core_alone(dut, reset="lane[0].rst_n", reset_level=0)


@scenario("core.m_axis: beat .* and the model gives")
async def monitors_that_are_told_to_follow_the_benchs_reset(dut):
    await reset_the_core_alone(dut, reset="rst", reset_level=1)


@scenario()
async def a_short_reset_reaches_the_core_late(dut):
    async with buried_core(dut) as (bench, answer):
        await answer.receive(beats=5)
        await bench.reset(clocks=1)
    assert len(answer.beats) > 50


@scenario()
async def a_design_that_feeds_its_core_for_ever(dut):
    for feed in (1, 2):
        async with buried_core(dut, feed=feed, endless=True) as (_, answer):
            pass
        assert len(answer.beats) > 100


@scenario("core.m_axis: beat .* and the model gives")
async def a_core_of_another_spec_that_is_fed_for_ever(dut):
    with as_if_not_our_core():
        async with buried_core(dut, Design(DESIGN.spec.replace(tau=0.9)), feed=2, endless=True):
            pass


@scenario(r"lane\[0\].core is of another design .* tau is 1.0 in the Verilog")
async def a_buried_core_of_another_spec(dut):
    await watch_the_buried_core(dut, Design(DESIGN.spec.replace(tau=0.9)))


@scenario(r"hung: .* soft has given only 0 of the \d+ beats that are due")
async def output_that_the_model_calls_for_is_missing(dut):
    await watch_the_buried_core(dut, DESIGN, output="soft")


@scenario(r"core.m_axis: beat 0 .* and the model gives no more")
async def output_that_no_input_calls_for(dut):
    await watch_the_buried_core(dut, DESIGN, input="symbols")
