"""A user's core, all the way to Verilog."""

import json
import re
import shlex
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring

from ciftn import InputError, Spec, find_detector, load_plugin
from ciftn.parts.plugins import forgetting
from ciftn_hdl import detector_streams, synthesise, to_verilog, write_bundle
from ciftn_sim import cosimulate, measure_ber
from ciftn_sim.testbench.compilers import verilator_command
from hdl.checking import check

EXAMPLE = Path(__file__).parents[2] / "examples" / "plugin.py"
AWKWARD = Path(__file__).with_name("awkward.py")
STORED = Path(__file__).parents[1] / "stored" / "v4"


@pytest.fixture(autouse=True)
def nothing_stays_loaded():
    with forgetting():
        yield


@pytest.mark.parametrize(
    ("file", "core", "keys"),
    [
        (EXAMPLE, "rx", {"modulation": "qpsk", "pulse": [1, 3, 2, -0.5], "soft_bits": 8}),
        (AWKWARD, "detector", {}),
        pytest.param(
            EXAMPLE, "detector", {"input_bits": 3, "coeff_bits": 2}, marks=pytest.mark.slow
        ),
        pytest.param(AWKWARD, "rx", {"samples_per_clock": 4}, marks=pytest.mark.slow),
    ],
    ids=lambda each: getattr(each, "stem", str(each)),
)
def test_the_verilog_equals_the_bit_true_form(file, core, keys, tmp_path):
    check(Spec(detector=load_plugin(file)[0], **keys), core, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper", "pair", "trellis"])
def test_our_cores_work_as_a_users(name, tmp_path):
    check(Spec(detector=replace(find_detector(name), name="twin"), lanes=2), "detector", tmp_path)


@pytest.mark.needs("iverilog")
def test_a_bundle_names_its_plug_in_and_says_when_that_is_missing_or_changed(ciftn):
    shutil.copy(AWKWARD, "mine.py")
    assert ciftn("generate", "--plugin", "mine.py", "--detector", "awkward", "-o", "b")[0] == 0
    manifest = json.loads(Path("b/manifest.json").read_text())
    assert manifest["spec"]["detector"] == "awkward" and manifest["plugin"]["source"] == "mine.py"
    assert manifest["cores"]["detector"]["bits_per_clock"] == pytest.approx(2 / 6)
    for file in ("spec.toml", "datasheet.html", "ciftn_rx.v"):
        text = Path("b", file).read_text()
        assert "is a plug-in" in text and str(Path.cwd()) not in text
    bench = "iverilog -g2005 -o sim ciftn_rx.v tb/ciftn_rx_tb.v && vvp sim"
    assert "PASS" in subprocess.check_output(bench, shell=True, cwd="b", text=True)

    cosim = ["cosim", "--bundle", "b", "--core", "detector", "--simulator", "icarus", "--bits", 0]
    status, _, err = ciftn(*cosim)
    assert status == 2 and "plug-in awkward, from mine.py, which is missing; give its" in err
    Path("mine.py").write_text(AWKWARD.read_text().replace("sums // 3 + sums % 3", "sums // 3"))
    status, _, err = ciftn(*cosim, "--plugin", "mine.py")
    assert status == 1 and "the model gives" in err and "which has changed since" in err
    assert re.search(r"as soft bits from I to Q, that is \[-?\d+, -?\d+\] for", err)
    replay = shlex.split(re.search("Replay: ciftn (.*)", err)[1])
    assert ciftn(*replay)[0] == 1
    assert "needs the plug-in awkward" in ciftn("cosim", *replay[-2:])[2]
    Path("mine.py").write_text(AWKWARD.read_text().replace("depth=3", "depth=4"))
    status, _, err = ciftn(*cosim, "--plugin", "mine.py")
    assert status == 0 and "warning: The bundle was made" in err and "has changed since" in err


def test_stored_files_of_a_plug_in_open_without_it(ciftn):
    status, out, _ = ciftn("info", "--spec", STORED / "plugin" / "spec.toml")
    assert status == 0 and "'example' is a plug-in that is missing" in out
    status, _, err = ciftn("cosim", "--bundle", STORED / "plugin")
    assert status == 2 and "plug-in example, from plugin.py, which is missing" in err
    shutil.copytree(STORED / "plugin", "run")
    assert "holds a run of the plug-in example" in ciftn("ber", "-o", "run")[2]


def test_the_same_design_gives_the_same_text_which_lints_quietly(tmp_path):
    first, second = (to_verilog(Spec(detector=load_plugin(AWKWARD)[0]), "rx") for _ in range(2))
    assert first == second
    (tmp_path / "rx.v").write_text(first)
    lint = [*verilator_command(), "--lint-only", "-Wall", "--default-language", "1364-2005", "rx.v"]
    done = subprocess.run(lint, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def core_with(logic):
    class Core(wiring.Component):
        def __init__(self, link):
            super().__init__(detector_streams(link))

        def elaborate(self, platform):
            logic(m := Module(), self)
            return m

    return Core


def in_another_domain(m, core):
    m.d.comb += [core.i.ready.eq(1), core.o.valid.eq(1)]
    m.d.fast += core.o.payload.eq(Signal())


@pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
@pytest.mark.parametrize(
    ("core", "cause"),
    [
        (lambda link: 1 / 0, "raised ZeroDivisionError.* in its core"),
        (lambda link: None, "stream `i` is missing, or of the wrong shape"),
        (core_with(lambda m, core: [][0]), r"raised IndexError.*test_plugged_cores.py, line \d+"),
        (core_with(lambda m, core: None), "gave 0 beats, and then none for 5000 clocks"),
        (core_with(in_another_domain), "raised DomainError.*'fast'"),
    ],
)
def test_a_core_that_goes_wrong_is_named(core, cause):
    spec = Spec(detector=replace(load_plugin(EXAMPLE)[0], name="mine", core=core))
    with pytest.raises(InputError, match=f"the detector 'mine' .*{cause}"):
        to_verilog(spec, "detector")


@pytest.mark.slow
@pytest.mark.parametrize("file", [EXAMPLE, AWKWARD], ids=lambda file: file.stem)
def test_it_is_simulated_measured_and_placed(file, tmp_path):
    spec = Spec(detector=load_plugin(file)[0])
    bundle = write_bundle(spec, tmp_path / "bundle")
    for simulator in ("verilator", "icarus") if shutil.which("iverilog") else ("verilator",):
        assert len(cosimulate(bundle, bits=20_000, simulator=simulator)) == 3
    fixed, rtl = measure_ber(spec, 5, arith=["fixed", "rtl"], max_bits=10**5).points
    assert fixed.errors == rtl.errors > 100
    assert synthesise(bundle, "detector").fmax_mhz > 10
