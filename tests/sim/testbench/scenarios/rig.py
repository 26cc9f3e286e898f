"""What the cocotb tests of designs/rig.v share. `OUTCOMES` says how each must end."""

from contextlib import asynccontextmanager
from enum import IntEnum

import cocotb
import numpy as np

from ciftn import Design, Spec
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
