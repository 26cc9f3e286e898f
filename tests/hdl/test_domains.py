"""Each public core in a user's clock domain that has no reset."""

import pytest
from amaranth.hdl import ClockDomain, ClockSignal, Fragment, Module
from amaranth.sim import Simulator

from ciftn import Design, Spec
from ciftn_hdl import TransceiverCore
from ciftn_hdl.cores import CORES

DESIGN = Design(Spec(modulation="qpsk", code="ldpc-13/16", framing="packet", clocks_per_sample=4))


def with_no_reset(core):
    m = Module()
    m.domains.sync = ClockDomain(reset_less=True)
    m.submodules.core = core
    return m


@pytest.mark.parametrize(
    "core",
    [pytest.param(core, marks=[pytest.mark.slow] * (core == "demodulator")) for core in CORES],
)
def test_a_core_needs_no_reset(core):
    """The transceiver holds a demodulator."""
    fragment = Fragment.get(with_no_reset(CORES[core].hardware(DESIGN)), None)
    assert fragment.prepare(ports=[]).fragment.domains["sync"].rst is None


@pytest.mark.slow
def test_the_transceiver_then_starts_from_its_initial_values_and_sends():
    core, heard = TransceiverCore(DESIGN), []
    m = with_no_reset(core)
    m.d.comb += core.radio_clk.eq(ClockSignal())

    async def bench(ctx):
        for port in (core.dac_valid, core.i.valid, core.i.payload.last):
            ctx.set(port, 1)
        for _ in range(1000):
            await ctx.tick()
            heard.append(ctx.get(core.dac_i))

    simulator = Simulator(m)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    assert not any(heard[:20]) and len(set(heard)) > 10
