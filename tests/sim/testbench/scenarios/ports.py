"""What a test expects, and the rules of the ports."""

import numpy as np
from cocotb.triggers import ClockCycles

from .rig import Fault, scenario, slice_of, two_bursts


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
