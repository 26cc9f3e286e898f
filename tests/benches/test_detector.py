"""ciftn_detector under cocotb."""

import cocotb
import numpy as np
import pytest

from benches.running import ALWAYS, attach, run_on_core
from ciftn import Design, Spec
from ciftn_sim.testbench import Bench

DESIGN = Design(Spec(lanes=2))


def noise(count):
    return np.random.default_rng(count).integers(-32768, 32768, (count, 2))


@cocotb.test()
async def bursts_of_any_length(dut):
    async with Bench(dut, DESIGN) as bench:
        source, _ = attach(bench, "detector")
        await bench.reset()
        for beats in (1, 2, 3, 100):
            source.send(noise(4 * beats))


@cocotb.test()
async def a_burst_that_comes_in_parts(dut):
    async with Bench(dut, DESIGN) as bench:
        source, sink = attach(bench, "detector")
        await bench.reset()
        source.send(noise(400), last=False)
        await bench.drain()
        source.send(noise(40))
        assert len((await sink.receive()).values) == 440


@cocotb.test()
async def one_clock_of_reset_discards_a_burst(dut):
    async with Bench(dut, DESIGN) as bench:
        source, sink = attach(bench, "detector")
        await bench.reset()
        source.send(noise(400))
        await sink.receive(beats=10)
        await bench.reset(clocks=1)
        source.send(noise(40))
        assert len((await sink.receive()).values) == 40


@pytest.mark.parametrize("simulator", ALWAYS)
def test_detector(simulator, tmp_path):
    run_on_core(DESIGN, "detector", __file__, simulator, tmp_path)
