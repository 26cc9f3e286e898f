"""The parameter DESIGN, and the cocotb kit's check of it."""

import pytest

from ciftn import CheckError, Design, InputError, Spec
from ciftn.beats.identity import KEYS, difference
from ciftn_hdl import to_verilog
from ciftn_hdl.bundle.vectors import input_bursts
from ciftn_hdl.cores import CORES, core_identity, core_model
from ciftn_sim.testbench import simulate

BASE = {"code": "ldpc-3/4", "framing": "packet", "detector": "joint", "iterations": 4}
OTHER = {
    "modulation": "qpsk", "tau": 0.5, "pulse": "gaussian", "bt": 0.4, "rolloff": 0.4, "span": 6,
    "sps": 4, "detector": "pair", "taps": 5, "states": 8, "input_bits": 5, "coeff_bits": 6,
    "soft_bits": 5, "full_scale": 2.2, "pulse_bits": 9, "dac_bits": 8, "dac_full_scale": 2.9,
    "adc_bits": 10, "adc_full_scale": 3.3, "filter_bits": 7, "filter_output": "symbol",
    "decoder_nodes": 21, "lanes": 2,
    "samples_per_clock": 2, "clocks_per_sample": 4, "code": "ldpc-1/2", "iterations": 2,
    "llr_bits": 5, "framing": "burst", "radio": "ad9361", "name": "other",
}  # fmt: skip


@pytest.mark.parametrize("core", [core for core in CORES if core != "transceiver"])
def test_no_key_that_it_leaves_out_changes_a_cores_output(core):
    assert OTHER.keys() == Spec.model_fields.keys()
    design = Design(Spec(**BASE))
    bursts = input_bursts(design, core_model(design, core))

    def response(design):
        return [each.tobytes() for each in core_model(design, core).respond(bursts)]

    expected, tried = response(design), 0
    for key in OTHER.keys() - set(KEYS[core]):
        try:
            other = Design(design.spec.held().replace(**{key: OTHER[key]}))
            identity = core_identity(other, core)
        except (InputError, AssertionError):
            continue
        assert (identity, response(other)) == (core_identity(design, core), expected), key
        tried += 1
    assert tried >= 3


def test_a_pulse_of_taps_is_told_from_another_and_stays_text():
    one, other = (core_identity(Design(Spec(pulse=[1, 2, end])), "tx") for end in (1, 0.9))
    assert difference(one, other).startswith("pulse is ") and not set(one) & set('"\\[,')
    assert difference(one + " later_key=1", one) is None


TOP = """
module top (input aclk, aresetn, input [63:0] s_axis_tdata, input s_axis_tvalid, s_axis_tlast,
            output s_axis_tready, output [15:0] m_axis_tdata, output m_axis_tvalid, m_axis_tlast,
            input m_axis_tready);
  localparam DESIGN = 7;
  for (genvar n = 0; n < 1; n++) begin : lanes
    ciftn_detector inner (.*);
  end
endmodule
"""
TESTS = """
import cocotb
import numpy as np
from ciftn import Design, Detector, Spec
from ciftn_sim.testbench import Bench

SAMPLES = np.random.default_rng(1).integers(-30000, 30000, (200, 2), np.int16)

async def run(dut, design, compare=True):
    async with Bench(dut, design) as bench:
        source = bench.source("s_axis", "detector.input")
        sink = bench.sink("m_axis", "detector.output")
        await bench.reset()
        if compare:
            bench.compare(source, sink)
        else:
            sink.expect(Detector(design)(SAMPLES))
        source.send(SAMPLES)

@cocotb.test()
async def differs_in_another_core(dut):
    await run(dut, Design(Spec(dac_bits=12)))

@cocotb.test()
async def compared(dut):
    await run(dut, Design(Spec(coeff_bits=9)))

@cocotb.test()
async def expected(dut):
    await run(dut, Design(Spec(coeff_bits=4)), compare=False)
"""


@pytest.mark.parametrize(
    "simulator",
    [
        pytest.param("icarus", marks=pytest.mark.needs("iverilog")),
        pytest.param("verilator", marks=pytest.mark.slow),
    ],
)
def test_a_cocotb_bench_of_another_design_says_so(simulator, tmp_path):
    files = {"top.sv": TOP, "core.v": to_verilog(Design(), "detector"), "checks.py": TESTS}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    *sources, tests = (tmp_path / name for name in files)
    with pytest.raises(CheckError) as raised:
        simulate(sources, "top", tests, simulator=simulator)
    _, compared, expected = str(raised.value).splitlines()
    assert compared.startswith("compared: top.lanes[0].inner is of another design")
    assert "coeff_bits is 8 in the Verilog and 9 in the model" in compared
    assert expected.startswith("expected: m_axis: beat ")
    assert "coeff_bits is 8 in the Verilog and 4 in the model" in expected
