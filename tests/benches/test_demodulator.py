"""ciftn_demodulator under cocotb."""

import cocotb
import numpy as np
import pytest

from benches.running import SLOW_ICARUS, SLOW_VERILATOR, attach, run_on_core
from ciftn import Channel, Design, Impairments, Modulator, Spec
from ciftn_sim.testbench import Bench

DESIGN = Design(
    Spec(modulation="qpsk", tau=0.75, code="ldpc-13/16", framing="packet", iterations=2)
)


def heard(samples):
    """At half the level, with noise and a carrier offset."""
    channel = Channel(DESIGN, Impairments(cfo=0.002), ebn0_db=15, seed=1)
    return DESIGN.formats["adc"].to_port(channel(DESIGN.formats["dac"].from_port(samples)) / 2)


@cocotb.test()
async def tuser_marks_the_packet_that_fails_its_crc(dut):
    modulate = Modulator(DESIGN)
    damaged = modulate(b"damaged")
    damaged[-680:] = damaged[-680:][::-1]  # its one codeword, and not its header
    async with Bench(dut, DESIGN) as bench:
        source, sink = attach(bench, "demodulator", idle=0.1)
        await bench.reset()
        source.send(heard(np.concatenate([modulate(b"good"), damaged])))
        source.send_silence()
        first = await sink.receive()
        second = await sink.receive()
    assert (first.values, first.user) == (b"good", [0, 0, 0, 0])
    assert second.user == [0, 0, 0, 0, 0, 0, 1]
    assert (dut.count_good_packets.value, dut.count_bad_crcs.value) == (1, 1)


@pytest.mark.parametrize("simulator", [SLOW_ICARUS, SLOW_VERILATOR])
def test_demodulator(simulator, tmp_path):
    run_on_core(DESIGN, "demodulator", __file__, simulator, tmp_path)
