import json
import shlex
import shutil
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("fault", "bench"),
    [
        ("s_axis_tdata ^ 64'h400", "verilator"),
        ("s_axis_tdata ^ {s_axis_tdata[23:8] == 16'h1234, 63'h0}", "bulk"),
    ],
    ids=["common", "rare"],
)
def test_a_hand_edit_leaves_a_short_input_a_waveform_and_a_command(fault, bench, ciftn, bundle):
    source = Path(shutil.copytree(bundle, "my bundle"), "ciftn_detector.v")
    sound = source.read_text()
    source.write_text(sound.replace("s_axis_tlast, s_axis_tdata}", f"s_axis_tlast, {fault}}}"))
    status, _, err = ciftn(
        "cosim", "--bundle", "my bundle", "--core", "detector", "--bits", 4e6, "-o", "out"
    )
    failure = json.loads(Path("out/ciftn_detector_failure.json").read_text())
    assert (status, failure["bench"]) == (1, bench) and len(failure["input"]) <= 32
    assert "fails alone" in err and "m_axis_tdata" in Path("out/ciftn_detector.vcd").read_text()

    command = shlex.split(err.split("Replay: ")[1])[1:]
    status, _, err = ciftn(*command)
    assert status == 1 and "the model gives" in err
    source.write_text(sound + "// a harmless edit\n")
    assert ciftn(*command, "-o", "out")[0] == 0
    assert Path("out/ciftn_detector_failure.json").exists()

    Path("out/notes.txt").write_text("mine")
    assert (
        ciftn("cosim", "--bundle", bundle, "--core", "detector", "--bits", 0, "-o", "out")[0] == 0
    )
    assert [path.name for path in Path("out").iterdir()] == ["notes.txt"]


@pytest.mark.slow
def test_a_core_that_loses_clocks_loses_them_in_the_replay_too(ciftn, coded_bundle):
    source = Path(shutil.copytree(coded_bundle, "bundle"), "ciftn_modulator.v")
    rests = "reg rests = 0; always @(posedge aclk) rests <= m_axis_tvalid & m_axis_tready;"
    text = source.read_text().replace("  wire valid;", f"  wire valid; {rests}", 1)
    text = text.replace("valid & aresetn", "valid & aresetn & ~rests")
    source.write_text(text.replace("o__ready(m_axis_tready)", "o__ready(m_axis_tready & ~rests)"))
    status, _, err = ciftn("cosim", "--bundle", "bundle", "--core", "modulator", "-o", "out")
    assert status == 1 and "clocks, though nothing held it up" in err
    status, _, err = ciftn(*shlex.split(err.split("Replay: ")[1])[1:])
    assert status == 1 and "clocks, though nothing held it up" in err


@pytest.mark.slow
def test_a_file_from_a_slightly_different_spec_fails_on_its_outputs(ciftn, bundle):
    assert ciftn("generate", "--rolloff", 0.305, "-o", "near")[0] == 0
    shutil.copytree(bundle, "mixed")
    shutil.copy("near/ciftn_rx.v", "mixed")
    status, _, err = ciftn("cosim", "--bundle", "mixed", "--core", "rx")
    assert status == 1 and "the model gives" in err


@pytest.mark.parametrize(
    "content",
    ["", "{}", '{"format_version": 1, "spec": {}, "core": "tx", "timing": {}, "input": ["1z"]}'],
)
def test_a_damaged_failure_file(content, ciftn):
    Path("f.json").write_text(content)
    status, _, err = ciftn("cosim", "--replay", "f.json")
    assert status == 2 and "f.json" in err
