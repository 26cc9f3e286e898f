"""Bits cross link.v with noise between its ends, and each end must equal the model."""

from pathlib import Path
from typing import Any

import cocotb
import numpy as np

from ciftn import Channel, Design, Spec
from ciftn_hdl import write_bundle
from ciftn_sim.testbench import Bench, simulate

HERE = Path(__file__).parent
DESIGN = Design(Spec.load(HERE / "spec.toml"))


@cocotb.test()
async def bits_cross_a_noisy_link(dut: Any) -> None:
    """This runs inside the simulator."""
    async with Bench(dut, DESIGN, clock="clk", reset="rst", reset_level=1) as bench:
        bits = bench.source("bits", like="tx.input", idle=0.2)
        dac = bench.sink("dac", like="tx.output", stall=0.2)
        adc = bench.source("adc", like="rx.input", idle=0.2)
        soft = bench.sink("soft", like="rx.output", stall=0.5)
        bench.compare(bits, dac)
        bench.compare(adc, soft)
        await bench.reset()

        rng = np.random.default_rng(1)
        sent = rng.integers(0, 2, 512)
        bits.send(sent)
        waveform = DESIGN.formats["dac"].from_port((await dac.receive()).values)
        noisy = Channel(DESIGN, ebn0_db=7, seed=rng)(waveform)
        adc.send(DESIGN.formats["adc"].to_port(noisy))
        decided = (await soft.receive()).values < 0
        assert np.mean(decided != sent) < 0.02


def test_link() -> None:
    """pytest runs this. It writes the cores, builds the design, and starts the simulator."""
    bundle = write_bundle(DESIGN, HERE / "build" / "bundle")
    sources = [HERE / "link.v", bundle / "ciftn_tx.v", bundle / "ciftn_rx.v"]
    simulate(sources, top="link", tests=__file__, waves=HERE / "build")
