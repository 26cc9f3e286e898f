"""cocotb tests of designs/rig.v. `OUTCOMES` says how each must fail, or that it must pass."""

import itertools
from contextlib import asynccontextmanager
from enum import IntEnum

import cocotb
import numpy as np
import pytest
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, RisingEdge

from ciftn import Design, Detector, InputError, Spec
from ciftn_sim.testbench import Bench

DESIGN = Design(Spec(modulation="qpsk", tau=1, detector="pair"))
SYMBOLS = np.random.default_rng(1).integers(-32768, 32768, (100, 2))
Fault = IntEnum(
    "Fault",
    "WRONG_DATA WRONG_LAST WRONG_USER UNKNOWN_DATA UNKNOWN_READY NEVER_READY DROPS_LAST "
    "EXTRA_BEAT CHANGES VANISHES NO_RESET IGNORES_VALID NEVER_STOPS GATES_VALID AWAITS_READY "
    "STOPS_EARLY HOLDS_ONE NO_KEEP NO_STRB CHANGES_ID",
)
OUTCOMES = {}


def scenario(fails_with=None):
    def register(test):
        OUTCOMES[test.__name__] = fails_with
        return cocotb.test(timeout_time=100, timeout_unit="us")(test)

    return register


def bench_of(dut, fault=0, design=DESIGN, **more):
    dut.fault.value = fault
    dut.in_tvalid.value = 0
    dut.symbols_valid.value = 0
    dut.core_rst.value = 0
    dut.feed.value = 0
    settings = {"clock": "clk", "reset": "rst", "reset_level": 1}
    return Bench(dut, design, **settings, hang_clocks=100, quiet_clocks=20, **more)


@asynccontextmanager
async def slice_of(dut, fault=0, idle=0, stall=0):
    async with bench_of(dut) as bench:
        source = bench.source("in", idle=idle)
        sink = bench.sink("out", stall=stall)
        await bench.reset()
        dut.fault.value = fault
        yield bench, source, sink


async def two_bursts(dut, fault=0, idle=0, stall=0):
    async with slice_of(dut, fault, idle, stall) as (_, source, sink):
        for values, user in (([0, 1], [1, 0]), ([2, 3, 4], [0, 0, 1])):
            source.send(values, user=user)
            sink.expect(values, user=user)


# What a test expects, and the rules of the ports.


@scenario()
async def a_sound_slice(dut):
    await two_bursts(dut, idle=0.5, stall=0.5)
    assert dut.in_tkeep.value == 1


@scenario(r"out: beat 3 \(beat 1 of burst 1, at [\d.]+ ns\) is 0x83, and the test expects 0x03$")
async def wrong_data(dut):
    await two_bursts(dut, Fault.WRONG_DATA)


@scenario("beat 3 .* is 0x03 with tlast, and the test expects 0x03$")
async def wrong_last(dut):
    await two_bursts(dut, Fault.WRONG_LAST)


@scenario("beat 3 .* is 0x03 with tuser 1, and the test expects 0x03$")
async def wrong_user(dut):
    await two_bursts(dut, Fault.WRONG_USER)


@scenario(r"rig.out_tdata is X or Z at [\d.]+ ns: it reads 0000001X")
async def unknown_data(dut):
    await two_bursts(dut, Fault.UNKNOWN_DATA)


@scenario("rig.in_tready is X or Z")
async def unknown_ready(dut):
    await two_bursts(dut, Fault.UNKNOWN_READY)


@scenario("hung: no beat moved for 100 clocks, and in has taken only 0 of the 5 beats")
async def input_is_never_taken(dut):
    await two_bursts(dut, Fault.NEVER_READY)


@scenario("hung: .* out has given only 2 of the 3 beats that are due")
async def missing_output(dut):
    async with slice_of(dut, Fault.DROPS_LAST) as (_, source, sink):
        source.send([1, 2, 3])
        sink.expect([1, 2, 3])


@scenario("hung: .* out has given 2 beats of the awaited burst, but no tlast")
async def a_burst_that_never_ends(dut):
    async with slice_of(dut, Fault.DROPS_LAST) as (_, source, sink):
        source.send([1, 2, 3])
        await sink.receive()


@scenario("out: beat 1 .* is 0x07 with tlast, and the test expects no more")
async def surplus_output(dut):
    async with slice_of(dut, Fault.EXTRA_BEAT) as (_, source, sink):
        source.send([7])
        sink.expect([7])


@scenario("out: beat 1 .* and the test expects no more")
async def output_that_never_stops(dut):
    async with slice_of(dut, Fault.NEVER_STOPS) as (_, source, sink):
        source.send([7])
        sink.expect([7])


@scenario("out: beat 1 .* is 0x07 with tlast, and the test received no more")
async def surplus_after_receive(dut):
    async with slice_of(dut, Fault.EXTRA_BEAT) as (_, source, sink):
        source.send([7])
        await sink.receive()


@scenario("out offers 0x08 with tlast, and the test received no more")
async def surplus_behind_a_stall_after_receive(dut):
    async with slice_of(dut) as (_, source, sink):
        source.send([7])
        await sink.receive()
        sink.set_pauses(1)
        source.send([8])


@scenario("hung: .* a beat still waits on out")
async def surplus_behind_a_stall(dut):
    async with slice_of(dut) as (bench, source, sink):
        source.send([7])
        sink.expect([7])
        await bench.drain()
        sink.set_pauses(1)
        source.send([8])


@scenario(r"out: a beat changed .* beat 0 was 0x00 with tuser 1, and at [\d.]+ ns it became 0x80")
async def a_stalled_beat_changes(dut):
    await two_bursts(dut, Fault.CHANGES, stall=1)


@scenario("out: a beat changed or vanished .* tvalid fell")
async def a_stalled_beat_vanishes(dut):
    await two_bursts(dut, Fault.VANISHES, stall=1)


@scenario("out: beat .* and the test expects")
async def garbage_is_taken(dut):
    await two_bursts(dut, Fault.IGNORES_VALID, idle=0.8)


@scenario("out_tvalid stayed low for 100 clocks, and rose only once out_tready was high")
async def valid_is_gated_by_ready(dut):
    await two_bursts(dut, Fault.GATES_VALID)


@scenario("out_tvalid stayed low .* AXI4-Stream forbids")
async def a_pipeline_moves_only_with_ready(dut):
    await two_bursts(dut, Fault.AWAITS_READY)


@scenario("out_tvalid stayed low .* AXI4-Stream forbids")
async def only_later_beats_wait_for_ready(dut):
    async with slice_of(dut) as (_, source, sink):
        for value in range(20):
            source.send([value])
            await sink.receive()
            await ClockCycles(dut.clk, 3)
            dut.fault.value = Fault.GATES_VALID


@scenario()
async def a_sink_that_never_stalls_costs_no_clock(dut):
    async with slice_of(dut) as (_, source, sink):
        source.send(range(100))
        await sink.receive()
        assert np.array_equal(np.array(sink.times_ns) - source.times_ns[0], 10 * np.arange(1, 101))


# tkeep and tstrb.


async def with_bytes_kept(dut, keeps, expected, fault=0, last=True, stall=0.3):
    async with bench_of(dut, fault) as bench:
        source, sink = bench.source("full", idle=0.3), bench.sink("kept", stall=stall)
        await bench.reset()
        source.send([0x0201, 0x0403, 0x0605], user=keeps, last=last)
        sink.expect(expected, last=last)


@scenario()
async def bytes_that_are_left_out_may_be_unknown(dut):
    await with_bytes_kept(dut, [3, 2, 1], [0x0201, 0x0400, 0x0005])
    assert dut.full_tstrb.value == 3


@scenario()
async def a_beat_with_no_byte_may_bring_the_tlast(dut):
    await with_bytes_kept(dut, [0, 3, 0], [0x0403])


@scenario("kept: beat 0 .* is 0x0201 with tlast, and the test expects 0x0201$")
async def a_beat_with_no_byte_ends_the_burst_too_soon(dut):
    await with_bytes_kept(dut, [3, 0, 0], [0x0201, 0x0403])


@scenario("hung: .* kept: beat 2 .* lacks its tlast")
async def no_beat_brings_the_tlast(dut):
    async with bench_of(dut) as bench:
        source, sink = bench.source("full"), bench.sink("kept")
        await bench.reset()
        source.send([1, 2, 3], user=[3, 3, 3], last=False)
        sink.expect([1, 2, 3])


@scenario("kept: the burst that ends at .* sent no byte, as kept_tkeep was 0 in all of it")
async def keep_is_stuck_low(dut):
    await with_bytes_kept(dut, [3, 3, 3], [0x0201, 0x0403, 0x0605], Fault.NO_KEEP)


@scenario("only 0 of the 3 beats that are due .*kept_tkeep is 0 sends no byte")
async def keep_is_stuck_low_in_an_open_burst(dut):
    await with_bytes_kept(dut, [3, 3, 3], [0x0201, 0x0403, 0x0605], Fault.NO_KEEP, last=False)


@scenario("beat 1 .* is 0x0003 with bits 0xff00 left out by tkeep or tstrb, and .* 0x0403")
async def a_byte_that_is_expected_is_left_out(dut):
    await with_bytes_kept(dut, [3, 1, 3], [0x0201, 0x0403, 0x0605])


@scenario("beat 0 .* is 0x0000 with bits 0xffff left out")
async def strb_is_stuck_low(dut):
    await with_bytes_kept(dut, [3, 3, 3], [0x0201, 0x0403, 0x0605], Fault.NO_STRB)


@scenario("kept: a beat changed .* kept_tid")
async def a_stalled_beat_changes_its_id(dut):
    await with_bytes_kept(dut, [3, 3, 3], [0x0201, 0x0403, 0x0605], Fault.CHANGES_ID, stall=1)


# Reset, pauses and clocks.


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


# The model as the scoreboard.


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
    async with buried_core(dut, Design(DESIGN.spec.replace(tau=0.9)), feed=2, endless=True):
        pass


@scenario(r"lane\[0\].core.m_axis: beat \d+ .* and the model gives")
async def a_buried_core_of_another_spec(dut):
    await watch_the_buried_core(dut, Design(DESIGN.spec.replace(tau=0.9)))


@scenario(r"hung: .* soft has given only 0 of the \d+ beats that are due")
async def output_that_the_model_calls_for_is_missing(dut):
    await watch_the_buried_core(dut, DESIGN, output="soft")


@scenario(r"core.m_axis: beat 0 .* and the model gives no more")
async def output_that_no_input_calls_for(dut):
    await watch_the_buried_core(dut, DESIGN, input="symbols")


# Mistakes in the test itself.


@scenario()
async def mistakes_are_explained(dut):
    def refused(message):
        return pytest.raises(InputError, match=message)

    with refused("rig has nothing named aclk"):
        Bench(dut)
    with refused("give reset_level: 1 if rst is active high"):
        Bench(dut, clock="clk", reset="rst")
    with refused("too short"):
        bench_of(dut, period_ns=0.001)
    with refused("async with"):
        bench_of(dut).source("in")
    async with bench_of(dut, design=None) as bench:
        with refused("needs a Design"):
            bench.source("in", "tx.input")
    async with bench_of(dut) as bench:
        with refused("no s_axis_tdata .* its streams are: adc, far_in, far_out, full, in, kept"):
            bench.source("s_axis")
        with refused("choose from tx.input, tx.output"):
            bench.source("in", "tx")
        with refused("in_tdata has 8 bits, but rx.input has 32"):
            bench.source("in", "rx.input")
        with refused("soft has no tready"):
            bench.sink("soft", stall=0.5)
        with refused("must be from 0 to 1"):
            bench.sink("out", stall=50)
        bits = bench.source("in", "tx.input")
        plain = bench.source("symbols")
        with refused("the input and the output of one core"):
            bench.compare(bits, bench.monitor("soft", "rx.output"))
        with refused("zeros and ones"):
            bits.send([2, 3])
        with refused("at least one value"):
            bits.send([])
        with refused("must fill its beats"):
            bits.send([1], last=False)
        with refused("one number for each of the 1 beats"):
            bits.send([1, 0], user=[1, 1])
        with refused("each user must be from 0 to 1"):
            bits.send([1, 0], user=[2])
        with refused("needs its reset"):
            bench.monitor("out", reset_level=1)
        with refused("needs silence"):
            bits.send_silence()
        with refused("-1 is not an unsigned number of 32 bits"):
            plain.send([-1])
        with refused("symbols has no tuser"):
            plain.send([1], user=[1])
        with refused("how many beats"):
            await bench.monitor("far_out").receive()
        late = bench.monitor("soft")
    with refused("inside its block"):
        await late.receive()
    with refused("inside its block"):
        plain.send([1])
