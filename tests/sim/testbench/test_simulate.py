"""`simulate` hands on its arguments, and never passes a run that did not."""

import os

import pytest

from ciftn import CheckError, InputError
from ciftn_sim.testbench import simulate

pytestmark = pytest.mark.needs("iverilog")
SIMULATORS = ["icarus", pytest.param("verilator", marks=pytest.mark.slow)]

TOP = """
module top #(parameter N = 1) (input logic clk, output logic [7:0] sum);
  logic [7:0] words [0:0];
  int extra;
  initial $readmemh("words.hex", words);
  initial if (!$value$plusargs("extra=%d", extra)) extra = 0;
  adder inner (words[0], 8'(N + extra), sum);
endmodule
"""
ADDER = "module adder (input [7:0] a, b, output [7:0] sum); assign sum = a + b; endmodule"
TESTS = """
import os
import cocotb
from cocotb.triggers import Timer

@cocotb.test()
async def adds(dut):
    await Timer(1, "ns")
    print("seed", os.environ["COCOTB_RANDOM_SEED"], os.environ.get("USERS_OWN"))
    assert int(dut.inner.sum.value) == 0x10 + 2 + 4

@cocotb.test()
async def spins(dut):
    while True:
        await Timer(1, "us")
"""


@pytest.fixture
def run(tmp_path):
    folder = tmp_path / "a user's folder"
    folder.mkdir()

    def run(tests=TESTS, adder=ADDER, simulator="icarus", **more):
        files = {"top.sv": TOP, "adder.v": adder, "words.hex": "10\n"}
        for name, text in {**files, "checks.py": tests}.items():
            (folder / name).write_text(text)
        sources = [folder / name for name in files]
        return simulate(sources, "top", folder / "checks.py", simulator=simulator, **more)

    return run


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_its_arguments_arrive_and_cocotbs_variables_do_not(
    simulator, run, tmp_path, monkeypatch, capsys
):
    theirs = {"COCOTB_TESTCASE": "spins", "COCOTB_RESULTS_FILE": os.devnull, "USERS_OWN": "kept"}
    for name, value in theirs.items():
        monkeypatch.setenv(name, value)
    more = {"parameters": {"N": 2}, "plusargs": ["+extra=4"], "seed": 7}
    assert run(simulator=simulator, only="adds", waves=tmp_path / "waves", **more) == ["adds"]
    assert "seed 7 kept" in capsys.readouterr().out
    waves = tmp_path / "waves" / {"icarus": "top.fst", "verilator": "top.vcd"}[simulator]
    assert waves.stat().st_size > 100


def test_a_failed_test_fails_and_leaves_its_waves(run, tmp_path):
    with pytest.raises(CheckError, match="adds: assert 17 == "):
        run(only="adds", waves=tmp_path)
    assert (tmp_path / "top.fst").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"only": "nothing"}, "no cocotb test of checks.py ran: .*'nothing'"),
        ({"tests": "import cocotb"}, "no cocotb test of checks.py ran: .*No tests"),
        ({"tests": "import no_such_module"}, "no cocotb test .* No module named 'no_such_module'"),
        ({"tests": TESTS.replace("test()", "test(skip=True)")}, "all were skipped"),
        ({"only": "spins", "timeout_seconds": 1}, "stopped after 1 s"),
        ({"adder": "module adder ("}, "does not compile: .*adder.v"),
        ({"parameters": {"M": 2}, "only": "adds"}, "does not compile: .*M"),
        ({"adder": ADDER.replace("assign", "initial #0.5 $finish; assign")}, "adds: .*premature"),
    ],
    ids=["filter", "empty", "import", "skipped", "endless", "syntax", "parameter", "finish"],
)
def test_a_run_that_proves_nothing_fails(arguments, message, run):
    with pytest.raises(CheckError, match=message):
        run(**arguments)


def test_bad_sources_are_refused(tmp_path):
    (source := tmp_path / "top.v").touch()
    for sources, message in (
        (source, "a list of files"),
        ([tmp_path / "none.v"], "there is no file"),
        ([source, source], "among the sources twice"),
        ([__file__], "none of the sources is Verilog"),
    ):
        with pytest.raises(InputError, match=message):
            simulate(sources, "top", __file__)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"parameters": {"N": None}}, "the parameter N is None"),
        ({"parameters": {"N": float("nan")}}, "a finite number or a string"),
        ({"parameters": {"N=2": 1}}, "not the name of a parameter"),
        ({"plusargs": "+extra=4"}, "a list of words that start with +"),
        ({"plusargs": ["extra=4"]}, "a list of words that start with +"),
        ({"waves": __file__}, "is a file"),
    ],
)
def test_bad_arguments_are_refused(arguments, message, run):
    with pytest.raises(InputError, match=message):
        run(**arguments)
