import json
import re
import shutil
import uuid

import pytest

from ciftn import CheckError, Design, InputError, Spec
from ciftn.parts.catalogue import DETECTORS
from ciftn_hdl import synthesise, to_verilog
from ciftn_hdl.synth.devices import device_named
from ciftn_hdl.synth.flow import area_and_speed


def counts(verilog, top, folder, device="ecp5"):
    (folder / "core.v").write_text(verilog)
    return area_and_speed(folder / "core.v", top, device_named(device), seeds=0)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("core", "keys"),
    [
        *((core, {}) for core in ("tx", "rx")),
        *(("detector", {"detector": name}) for name in DETECTORS if name != "joint"),
        ("detector", {"detector": "joint", "code": "ldpc-3/4"}),
        *((core, {"code": "ldpc-3/4"}) for core in ("encoder", "decoder")),
    ],
)
def test_no_latch_black_box_or_dsp(core, keys, tmp_path):
    found = counts(to_verilog(Design(Spec(**keys)), core), f"ciftn_{core}", tmp_path)
    assert found["dsps"] == 0
    assert min(found["luts"], found["flip_flops"]) > 100


HEAD = "module m(input aclk, input [15:0] s_axis_a, s_axis_b, output reg [31:0] m_axis_y);"


def test_those_checks_can_fail(tmp_path):
    product = "always @(posedge aclk) m_axis_y <= s_axis_a * s_axis_b;"
    assert counts(f"{HEAD} {product} endmodule", "m", tmp_path)["dsps"] == 1
    with pytest.raises(CheckError, match="latch"):
        counts(f"{HEAD} always @* if (aclk) m_axis_y = s_axis_a; endmodule", "m", tmp_path)
    with pytest.raises(CheckError, match="absent"):
        counts(f"{HEAD} absent a(aclk); endmodule", "m", tmp_path)


def test_a_design_that_does_not_fit(tmp_path):
    memory = "reg [31:0] ram [0:32767]; always @(posedge aclk) begin "
    memory += "ram[s_axis_a] <= {s_axis_a, s_axis_b}; m_axis_y <= ram[s_axis_b]; end"
    with pytest.raises(
        CheckError, match=r"does not fit ecp5-25k: it needs \d+ \w+, and there are 56"
    ):
        counts(f"{HEAD} {memory} endmodule", "m", tmp_path, "ecp5-25k")


def test_the_command_adds_to_the_bundle(ciftn, bundle, tmp_path):
    folder = shutil.copytree(bundle, tmp_path / "bundle")
    status, out, _ = ciftn("synth", "--bundle", folder, "--core", "ciftn_tx", "--json")
    (placed,) = json.loads(out)["results"]
    assert (status, placed["mbps"]) == (0, pytest.approx(placed["fmax_mhz"] / 2, abs=0.1))
    ends = re.match(r"(\S+) to (\S+): .* ns routing", placed["critical_path"]).groups()
    assert all(
        re.search(r"\w+", end.split(".")[-1])[0] in (folder / "ciftn_tx.v").read_text()
        for end in ends
    )
    assert ciftn("synth", "--bundle", folder, "--core", "tx", "--device", "xc7")[0] == 0
    first, counted = json.loads((folder / "synth.json").read_text())["results"]
    assert (first, counted["fmax_mhz"]) == (placed, None) and counted["luts"] > 100
    assert str(placed["fmax_mhz"]) in (folder / "datasheet.html").read_text()


def test_an_unknown_device_or_core(bundle):
    with pytest.raises(InputError, match="choose from ecp5"):
        synthesise(bundle, "tx", device="z80")
    with pytest.raises(InputError, match="choose from tx"):
        synthesise(bundle, "fft")


def test_at_the_time_limit_the_area_is_still_reported(ciftn, bundle, tmp_path):
    folder = shutil.copytree(bundle, tmp_path / "bundle")
    flags = ["--bundle", folder, "--core", "tx", "--seeds", 99, "--device", "ecp5-45k-7"]
    status, out, errors = ciftn("synth", *flags, "--max-minutes", 0.001, "--json")
    (result,) = json.loads(out)["results"]
    assert (status, result["fmax_mhz"]) == (1, None) and result["luts"] > 100
    assert "may take up to 0.001 minutes" in errors and "Raise --max-minutes" in errors
    assert json.loads((folder / "synth.json").read_text())["results"] == [result]


@pytest.mark.slow
def test_progress_follows_nextpnrs_steps(bundle, tmp_path):
    folder, lines = shutil.copytree(bundle, tmp_path / "bundle"), []
    with (folder / "ciftn_rx.v").open("a") as source:
        source.write(f"// {uuid.uuid4()}, which no cache has seen\n")
    synthesise(folder, "rx", device="up5k", progress=lines.append)
    for step in ("synthesising", "seed 1 of 1, placing, after 0:00:", r"routing, with [\d,]+ conn"):
        assert any(re.search(step, line) for line in lines), step
