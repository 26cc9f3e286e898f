"""ciftn_rx under cocotb."""

import cocotb
import numpy as np
import pytest

from benches.running import ALWAYS, attach, run_on_core
from ciftn import Design, Transmitter
from ciftn_sim.testbench import Bench

DESIGN = Design()


@cocotb.test()
async def a_clean_burst_gives_its_bits(dut):
    bits = np.random.default_rng(1).integers(0, 2, 60)
    async with Bench(dut, DESIGN) as bench:
        source, sink = attach(bench, "rx")
        await bench.reset()
        source.send(Transmitter(DESIGN)(bits))
        assert np.array_equal((await sink.receive()).values < 0, bits)


@cocotb.test()
async def bursts_too_short_for_a_pair(dut):
    rng = np.random.default_rng(2)
    async with Bench(dut, DESIGN) as bench:
        source, _ = attach(bench, "rx")
        await bench.reset()
        for samples in (1, 7):
            source.send(rng.integers(-32768, 32768, (samples, 2)))


@cocotb.test()
async def samples_with_no_tlast(dut):
    async with Bench(dut, DESIGN) as bench:
        source, _ = attach(bench, "rx")
        await bench.reset()
        source.send(np.random.default_rng(3).integers(-32768, 32768, (150, 2)), last=False)


@pytest.mark.parametrize("simulator", ALWAYS)
def test_rx(simulator, tmp_path):
    run_on_core(DESIGN, "rx", __file__, simulator, tmp_path)
