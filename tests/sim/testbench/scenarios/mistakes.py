"""Mistakes in the test itself."""

import pytest

from ciftn import InputError
from ciftn_sim.testbench import Bench

from .rig import bench_of, scenario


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
