"""ciftn_tx under cocotb."""

import cocotb
import numpy as np
import pytest

from benches.running import ALWAYS, attach, run_on_core
from ciftn import Design, Transmitter
from ciftn_sim.testbench import Bench

DESIGN = Design()


@cocotb.test()
@cocotb.parametrize(idle=[0, 0.5], stall=[0, 0.5])
async def bursts_back_to_back(dut, idle, stall):
    rng = np.random.default_rng(1)
    async with Bench(dut, DESIGN, quiet_clocks=50) as bench:
        source, sink = attach(bench, "tx", idle, stall)
        await bench.reset()
        bursts = [rng.integers(0, 2, size) for size in (2, 40)]
        for bits in bursts:
            source.send(bits)
        for bits in bursts:
            assert np.array_equal((await sink.receive()).values, Transmitter(DESIGN)(bits))


@cocotb.test()
async def each_pair_of_an_open_burst_gives_its_samples(dut):
    async with Bench(dut, DESIGN, quiet_clocks=50) as bench:
        source, sink = attach(bench, "tx")
        await bench.reset()
        source.send([0, 1] * 20, last=False)
    assert len(sink.beats) == 20 * DESIGN.modulation.period


@pytest.mark.parametrize("simulator", ALWAYS)
def test_tx(simulator, tmp_path):
    run_on_core(DESIGN, "tx", __file__, simulator, tmp_path)
