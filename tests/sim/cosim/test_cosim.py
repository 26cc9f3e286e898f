"""The benches pass the shipped Verilog, and each of their checks can fail."""

import re
import shutil

import pytest

from ciftn import CheckError, Design, Spec
from ciftn_sim import cosimulate
from ciftn_sim.cosim.bulk import Bulk
from ciftn_sim.cosim.case import verdict
from ciftn_sim.cosim.stimulus import Stimulus

ICARUS = pytest.param("icarus", marks=pytest.mark.needs("iverilog"))

# An edit to the detector's shell, and what the bench must say of it.
FAULTS = {
    "wrong bit": (
        ".i__payload({s_axis_tlast, s_axis_tdata})",
        ".i__payload({s_axis_tlast, s_axis_tdata ^ 64'h400})",
        r"output beat \d+ is 0x\w+.*, and the model gives 0x\w+",
    ),
    "no back-pressure": (".o__ready(m_axis_tready)", ".o__ready(1'b1)", "vanished"),
    "takes garbage": (
        ".i__valid(s_axis_tvalid)",
        ".i__valid(s_axis_tvalid | s_axis_tlast)",
        "output beat",
    ),
    "valid in reset": ("valid & aresetn", "valid", "high in reset"),
    "no reset": (".rst(~aresetn)", ".rst(1'b0)", "output beat"),
    "hang": ("valid & aresetn", "1'b0", "hung"),
    "waits for tready": ("o__ready | ~offering", "o__ready", "(hung|forbids waiting for tready)"),
}


def edited(bundle, folder, old, new):
    source = shutil.copytree(bundle, folder / "bundle") / "ciftn_detector.v"
    assert old in source.read_text()
    source.write_text(source.read_text().replace(old, new))
    return source


@pytest.mark.parametrize(
    "simulator", ["verilator", pytest.param("icarus", marks=[*ICARUS.marks, pytest.mark.slow])]
)
def test_the_default_bundle_passes(bundle, simulator):
    results = cosimulate(bundle, simulator=simulator, bits=1000)
    assert results
    assert all(result.cases > 20 and result.beats_out > 500 for result in results)


@pytest.mark.parametrize("fault", FAULTS)
def test_the_cocotb_bench_catches(fault, bundle, tmp_path):
    old, new, message = FAULTS[fault]
    simulator = "icarus" if shutil.which("iverilog") else "verilator"
    folder = edited(bundle, tmp_path, old, new).parent
    with pytest.raises(CheckError, match=f"ciftn_detector: .*{message}.*seed 5"):
        cosimulate(folder, cores=["detector"], seed=5, simulator=simulator)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [*FAULTS.values(), ("valid & aresetn", "valid & aresetn & m_axis_tready", "combinational")],
    ids=[*FAULTS, "combinational path"],
)
def test_the_compiled_bench_catches(old, new, message, bundle, tmp_path):
    with Bulk(edited(bundle, tmp_path, old, new), "ciftn_detector", brief=True) as bench:
        problems = [verdict(c, bench.run(c)) for c in Stimulus(Design(), "detector", 5).directed()]
    assert any(re.search(message, problem or "") for problem in problems)


def test_a_file_that_does_not_compile_fails(bundle, tmp_path):
    with pytest.raises(CheckError, match="does not compile"):
        cosimulate(edited(bundle, tmp_path, "endmodule", "").parent, cores=["detector"])


def test_verilog_of_another_spec_fails(bundle):
    with pytest.raises(CheckError, match="the model gives"):
        cosimulate(bundle, spec=Spec(tau=0.452), cores=["detector"])


@pytest.mark.parametrize("bench", ["bulk", ICARUS])
def test_a_simulation_whose_time_stands_still_is_stopped(bench, bundle, tmp_path, monkeypatch):
    monkeypatch.setattr("ciftn_sim.cosim.case.STUCK_SECONDS", 2)
    spin = "always @(posedge aclk) while (valid) $fflush;"
    source = edited(bundle, tmp_path, "  wire valid;", f"  wire valid; {spin}")
    with pytest.raises(CheckError, match="time did not advance for 2 s"):
        if bench == "bulk":
            with Bulk(source, "ciftn_detector", brief=True) as running:
                running.run(Stimulus(Design(), "detector", 1).steady(100))
        else:
            cosimulate(source.parent, cores=["detector"], simulator=bench)


def test_a_core_that_ends_the_simulation_fails(bundle, tmp_path):
    ending = "integer n = 0; always @(posedge aclk) begin n <= n + 1; if (n == 99) $finish; end\n"
    source = shutil.copytree(bundle, tmp_path / "bundle") / "ciftn_detector.v"
    source.write_text(source.read_text().replace("endmodule", ending + "endmodule", 1))
    with Bulk(source, "ciftn_detector") as bulk:
        case = Stimulus(Design(), "detector", 1).directed()[0]
        assert "$finish" in bulk.run(case).fault
