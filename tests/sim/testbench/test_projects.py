"""`simulate` runs a user's project as it is laid out, in the same way on both simulators."""

from pathlib import Path

import pytest

from ciftn import CheckError, InputError
from ciftn_sim.testbench import simulate

pytestmark = pytest.mark.parametrize(
    "simulator",
    [
        pytest.param("icarus", marks=pytest.mark.needs("iverilog")),
        pytest.param("verilator", marks=pytest.mark.slow),
    ],
)

READS_OUT = """
import cocotb
from cocotb.triggers import Timer

@cocotb.test()
async def reads(dut):
    await Timer(50, "ns")
    assert int(dut.out.value) == int(cocotb.plusargs["out"])
"""


@pytest.fixture
def project(simulator, tmp_path, monkeypatch):
    """Writes files, and runs a test that the top level's `out` has a value."""
    (root := tmp_path / "a user's $project").mkdir()
    monkeypatch.chdir(tmp_path)

    def run(listed, out, unlisted=(), tests="tb/checks.py", **more):
        for name, text in {tests: READS_OUT, **listed, **dict(unlisted)}.items():
            (root / name).parent.mkdir(parents=True, exist_ok=True)
            (root / name).write_text(text)
        plusargs = [f"+out={out}", *more.pop("plusargs", [])]
        sources = [root / name for name in listed]
        return simulate(
            sources, "top", root / tests, simulator=simulator, plusargs=plusargs, **more
        )

    run.root = root
    return run


COMPLAINS = """module top (output logic [7:0] out);
  logic [7:0] words [0:0];
  initial begin
    out = 1;
    #10;
    $write("no newline");
    $warning("this is no error");
    if ($test$plusargs("assert")) assert (out == 2);
    if ($test$plusargs("error")) $error("out is %0d", out);
    if ($test$plusargs("fatal")) $fatal(1, "gave up");
    if ($test$plusargs("read")) $readmemh("unlisted.hex", words);
  end
  check check (out);
endmodule
"""
CHECK = """module check (input [7:0] out);
  initial #20 if ($test$plusargs("inner")) $error("from within");
endmodule
"""


@pytest.mark.parametrize(
    ("plusarg", "message"),
    [
        ("+assert", r"top.sv:8: .*\n    if .* assert \(out == 2\);"),
        ("+error", r"top.sv:9: .*out is 1.*\n    if .* \$error"),
        ("+fatal", r"top.sv:10: .*gave up.*\n    if .* \$fatal"),
        ("+inner", r"top.sv:2: .*from within.*\n    initial #20"),
        ("+read", "unlisted.hex"),
    ],
)
def test_a_design_that_reports_an_error_fails(plusarg, message, project):
    """The two files have one name, so that the line must be found by its path."""
    files = {"rtl/top.sv": COMPLAINS, "checks/top.sv": CHECK}
    with pytest.raises(CheckError, match=f"top reported an error: .*{message}"):
        project(files, 1, plusargs=[plusarg])


def test_a_warning_is_no_error(project):
    assert project({"rtl/top.sv": COMPLAINS, "checks/top.sv": CHECK}, 1) == ["reads"]


def test_an_error_in_elaboration_fails(project):
    top = 'module top (output out); assign out = 1;\nif (1) $error("bad width"); endmodule'
    with pytest.raises(CheckError, match=r"does not compile: .*\$project/top.sv:2"):
        project({"top.sv": top}, 1)


PARAMETERS = r"""module top #(
  parameter [47:0] STEP = 0, parameter signed [99:0] LOW = 0, parameter UNTYPED = 0,
  parameter MODE = "plain", parameter ODD = "", parameter ON = 0, parameter OFF = 1,
  parameter real GAIN = 1.0, parameter integer LEAST = 0
) (output [8:0] out);
  assign out = {
    STEP == 48'h100_0000_0005, LOW == -100'sh400_0000_0000_0000_0001, UNTYPED > 0,
    MODE == "in vert", ODD == "a\"b\\c", ON == 1, OFF == 0, GAIN == -0.25, LEAST == 32'sh8000_0000};
endmodule
"""


def test_each_kind_of_parameter_arrives(project):
    numbers = {"STEP": 2**40 + 5, "LOW": -(2**74) - 1, "UNTYPED": 2**31, "LEAST": -(2**31)}
    others = {"MODE": "in vert", "ODD": 'a"b\\c', "ON": True, "OFF": False, "GAIN": -0.25}
    project({"top.v": PARAMETERS}, 0x1FF, parameters=numbers | others)


PATHS = """`include "inc/defs.vh"
`include "own.vh"
`include "far.vh"
module top (output [31:0] out);
  reg [7:0] a [0:0], b [0:0], c [0:0], d [0:0];
  initial begin
    $readmemh("data/gain.hex", a);
    $readmemh("../data/gain.hex", b);
    $readmemh("other/gain.hex", c);
    $readmemh("bare.hex", d);
  end
  wire [7:0] e;
  part part (e);
  assign out = a[0] + b[0] + c[0] + d[0] + e + `DEFS + `OWN + `FAR;
endmodule
"""
PART = '`include "own.vh"\nmodule part (output [7:0] e); assign e = `PARTS; endmodule\n'


def test_relative_paths_hold(project):
    files = {
        "rtl/top.v": PATHS,
        "part/part.v": PART,
        "data/gain.hex": "01\n",
        "other/gain.hex": "04\n",
        "deep/down/bare.hex": "08\n",
        "inc/defs.vh": "`define DEFS 32\n",
        "deep/far.vh": "`define FAR 128\n",
    }
    unlisted = {"rtl/own.vh": "`define OWN 64\n", "part/own.vh": "`define PARTS 16\n"}
    project(files, 1 + 1 + 4 + 8 + 16 + 32 + 64 + 128, unlisted)


def test_a_name_that_could_mean_two_files_means_neither(project):
    top = """module top (output [7:0] out);
      reg [7:0] a [0:0]; initial $readmemh("gain.hex", a); assign out = 1; endmodule"""
    with pytest.raises(CheckError, match=r"reported an error: .*gain.hex"):
        project({"top.v": top, "a/gain.hex": "01\n", "b/gain.hex": "02\n"}, 1)


def test_a_header_that_the_simulators_would_choose_differently_is_refused(project):
    with pytest.raises(InputError, match=r'"own.vh" could mean .*inc/own.vh or .*rtl/own.vh'):
        project({"rtl/top.v": COUNTS, "inc/own.vh": ""}, 6, {"rtl/own.vh": ""})


def test_a_header_that_is_not_listed_is_read_afresh(project, tmp_path):
    header = tmp_path / "value.vh"
    top = f'`include "{header}"\nmodule top (output [7:0] out); assign out = `VALUE; endmodule\n'
    for value in (1, 2):
        header.write_text(f"`define VALUE {value}\n")
        project({"top.v": top}, value)


COUNTS = """`timescale 1ns / 1ps
module top (output reg [7:0] out = 0);
  reg clk = 0;
  always #4 clk = !clk;
  always @(posedge clk) out <= #1 out + 1;
endmodule
"""


def test_delays_take_time(project):
    project({"top.v": COUNTS}, 6)


@pytest.mark.parametrize("in_package", [True, False])
def test_the_tests_may_import_their_neighbours(in_package, project):
    imports = "from .helpers import A\nfrom ..common import B\nimport beside\nassert A + B == 3\n"
    modules = {"cocotb_tb/tb/helpers.py": "A = 1", "cocotb_tb/common.py": "B = 2"}
    modules |= {"cocotb_tb/tb/beside.py": "", "cocotb_tb/tb/checks.py": imports + READS_OUT}
    if in_package:
        modules |= {"cocotb_tb/__init__.py": "", "cocotb_tb/tb/__init__.py": ""}
    more = {"tests": "cocotb_tb/tb/checks.py", "only": r"^checks\.reads$"}
    assert project({"top.v": COUNTS}, 6, modules, **more) == ["reads"]


WRITES = """
    with open(f"seen-{cocotb.plusargs['run']}.txt", "w") as file:
        file.write(str(int(dut.out.value)))
    open("top.v", "w").close()
"""


def test_each_run_keeps_its_waveform_and_its_files(project):
    for run in range(4):
        tests = {"tb/checks.py": READS_OUT + WRITES}
        project({"top.v": COUNTS}, 6, tests, waves="waves", plusargs=[f"+run={run}"])
    waves = {path.stem: path for path in Path("waves").iterdir()}
    assert waves.keys() == {"top", "top-1", "top-2", "top-3", "top-4"}
    assert all(path.stat().st_size > 100 for path in waves.values())
    assert waves["top"].samefile(waves["top-4"])
    written = {path.name: path.read_text() for path in Path().iterdir() if path.is_file()}
    assert written == {f"seen-{run}.txt": "6" for run in range(4)}
    assert (project.root / "top.v").read_text() == COUNTS
