"""What `run_cocotb` hands to the simulator, and the faults that only some cases can show."""

import re
from dataclasses import replace

import pytest

from ciftn import Design
from ciftn_sim.cosim.case import verdict
from ciftn_sim.cosim.cocotb_driver import run_cocotb
from ciftn_sim.cosim.stimulus import Stimulus

WRAPPER = """
module wrapper (
  input aclk, aresetn, s_axis_tvalid, s_axis_tlast, m_axis_tready,
  input [63:0] s_axis_tdata,
  output s_axis_tready, m_axis_tvalid, m_axis_tlast,
  output [15:0] m_axis_tdata);
  ciftn_detector core (
    .aclk(aclk), .aresetn(aresetn),
    .s_axis_tdata(s_axis_tdata), .s_axis_tvalid(s_axis_tvalid),
    .s_axis_tready(s_axis_tready), .s_axis_tlast(s_axis_tlast),
    .m_axis_tdata(m_axis_tdata), .m_axis_tvalid(m_axis_tvalid),
    .m_axis_tready(m_axis_tready), .m_axis_tlast(m_axis_tlast));
  reg [8*500-1:0] name;
  integer file;
  initial if ($value$plusargs("trace=%s", name)) file = $fopen(name, "w");
  always @(posedge aclk) if (core.m_axis_tvalid && m_axis_tready) $fwrite(file, "beat\\n");
endmodule
"""


@pytest.mark.parametrize(
    "simulator",
    [
        pytest.param("verilator", marks=pytest.mark.slow),
        pytest.param("icarus", marks=pytest.mark.needs("iverilog")),
    ],
)
def test_plusargs_reach_a_wrapper_that_writes_a_file(simulator, bundle, tmp_path):
    source = tmp_path / "wrapper.v"
    source.write_text((bundle / "ciftn_detector.v").read_text() + WRAPPER)
    case = Stimulus(Design(), "detector", 1).steady(20)
    trace = tmp_path / "trace.txt"
    (outcome,) = run_cocotb(source, "wrapper", [case], simulator, plusargs=[f"+trace={trace}"])
    assert verdict(case, outcome) is None
    assert trace.read_text().split() == ["beat"] * 20


HALF_RATE = {
    "  wire valid;": "wire valid, ready; reg turn = 0; always @(posedge aclk) turn <= !turn;"
    "assign s_axis_tready = ready & turn;",
    ".i__valid(s_axis_tvalid)": ".i__valid(s_axis_tvalid & turn)",
    ".i__ready(s_axis_tready)": ".i__ready(ready)",
}


@pytest.mark.needs("iverilog")
@pytest.mark.parametrize(
    ("edits", "message"),
    [
        (HALF_RATE, r"the core lost \d+ clocks"),
        ({".i__ready(s_axis_tready)": ".i__ready()"}, "s_axis_tready is X or Z"),
        ({"[15:0] m_axis_tdata": "[23:0] m_axis_tdata"}, "not as wide"),
    ],
    ids=["full rate", "undriven", "width"],
)
def test_a_case_at_full_rate_catches(edits, message, bundle, tmp_path):
    verilog = (bundle / "ciftn_detector.v").read_text()
    for old, new in edits.items():
        assert old in verilog
        verilog = verilog.replace(old, new, 1)
    (source := tmp_path / "edited.v").write_text(verilog)
    case = Stimulus(Design(), "detector", 1).steady(200)
    (outcome,) = run_cocotb(source, "ciftn_detector", [case], "icarus")
    assert re.search(message, verdict(case, outcome))


@pytest.mark.needs("iverilog")
def test_an_open_burst_stays_open_and_surplus_is_seen(bundle):
    cases = Stimulus(Design(), "detector", 1).directed()
    case = next(each for each in cases if not each.input.last[-1])
    too_few = replace(case, expected=case.expected[:5], required=5)
    source = bundle / "ciftn_detector.v"
    left_open, surplus = run_cocotb(source, "ciftn_detector", [case, too_few], "icarus")
    assert verdict(case, left_open) is None
    assert case.required == len(left_open.output) < len(case.input)
    assert verdict(too_few, surplus).endswith("gives no more")
