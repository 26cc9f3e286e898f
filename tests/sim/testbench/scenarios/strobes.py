"""tkeep and tstrb."""

from .rig import Fault, bench_of, scenario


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
