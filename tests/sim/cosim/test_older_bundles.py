"""A core that today's model no longer describes is held to its bundle's own vectors."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from ciftn_hdl.bundle.behaviour import difference_from_model
from ciftn_hdl.bundle.folder import Bundle
from ciftn_hdl.cores import core_model
from ciftn_sim import cosimulate
from ciftn_sim.cosim.case import Beats, Timing
from ciftn_sim.cosim.failure import Failure
from ciftn_sim.cosim.stored import stored_cases
from hdl.released import STORED, released_bundle


def outdated_cores(folder):
    bundle = Bundle.open(folder)
    differences = {core: difference_from_model(bundle, core) for core in bundle.cores()}
    return {core: difference for core, difference in differences.items() if difference}


@pytest.fixture
def older(bundle, tmp_path):
    """The default bundle, as if its detector were of an earlier revision."""
    folder = shutil.copytree(bundle, tmp_path / "older")
    manifest = json.loads((folder / "manifest.json").read_text())
    manifest["cores"]["detector"]["behaviour"]["revision"] = 0
    (folder / "manifest.json").write_text(json.dumps(manifest))
    return folder


def test_which_stored_cores_are_outdated(coded_bundle):
    assert outdated_cores(coded_bundle) == {}
    revised = "revision is 1 in the bundle and 2 in the model"
    twice = revised.replace("2", "3")
    assert outdated_cores(STORED.parent / "v1") == {}
    assert outdated_cores(STORED / "bundle-modem") == {
        "decoder": revised,
        "modulator": revised,
        "demodulator": f"{twice}; iterations_earned is 10 in the bundle and 11 in the model",
    }
    assert set(outdated_cores(STORED.parent / "v2" / "bundle")) == {
        "decoder",
        "modulator",
        "demodulator",
    }
    assert outdated_cores(STORED / "bundle-qpsk") == {
        "decoder": revised,
        "modulator": revised,
        "demodulator": f"{twice}; iterations_earned is 3 in the bundle and 4 in the model",
    }


def test_a_released_core_that_counts_as_described_has_the_models_vectors(tmp_path):
    """If this fails, a core's output has changed: count that in beats/revisions.py."""
    bundle = Bundle.open(released_bundle("modem", tmp_path))
    described = set(bundle.cores()) - set(outdated_cores(bundle.folder))
    assert described
    for core in described:
        case = stored_cases(bundle, core, seed=1)[0]
        today = Beats.of_bursts(core_model(bundle.design, core).respond(case.input.bursts()))
        assert np.array_equal(today.data, case.expected.data), core
        assert np.array_equal(today.last, case.expected.last), core


def test_a_released_core_that_is_still_described_gets_the_full_check(tmp_path):
    (result,) = cosimulate(released_bundle("modem", tmp_path), cores=["tx"], bits=20_000)
    assert result.outdated is None
    assert result.bits >= 20_000


@pytest.mark.slow
def test_a_released_core_that_is_no_longer_described_passes_on_its_vectors(ciftn, tmp_path):
    folder = released_bundle("qpsk", tmp_path)
    status, out, _ = ciftn("cosim", "--bundle", folder, "--core", "demodulator")
    assert status == 0 and "PASS: ciftn_demodulator equals its stored vectors" in out
    # With no record of its behaviour it meets today's model, whose receiver measures otherwise.
    (folder / "manifest.json").unlink()
    status, _, err = ciftn("cosim", "--bundle", folder, "--core", "demodulator")
    assert status == 1 and "status_level takes" in err and "and the model" in err


@pytest.mark.slow
@pytest.mark.parametrize("core", ["modulator", "transceiver"])
def test_the_modem_of_0_3_0_passes_on_its_vectors(core, ciftn, tmp_path):
    folder = released_bundle("modem", tmp_path, release="6a824c3")
    status, out, _ = ciftn("cosim", "--bundle", folder, "--core", core)
    assert status == 0 and f"PASS: ciftn_{core} equals its stored vectors" in out


def test_the_command_says_which_cores_met_only_their_vectors(older, ciftn):
    cores = ["--core", "tx", "--core", "detector"]
    status, out, _ = ciftn("cosim", "--bundle", older, *cores, "--bits", 0)
    assert status == 0
    assert "no longer describes this ciftn_detector: revision is 0 in the bundle" in out
    assert "PASS: ciftn_detector equals its stored vectors, and the rest of the Verilog" in out


def test_the_stored_vectors_can_fail(older, ciftn):
    expected = older / "tb" / "ciftn_detector_out.hex"
    lines = expected.read_text().splitlines()
    lines[40] = lines[40][:-1] + "10"[lines[40][-1] == "1"]
    expected.write_text("\n".join(lines))
    status, out, err = ciftn("cosim", "--bundle", older, "--core", "detector")
    assert (status, out) == (1, "")
    assert "output beat 40" in err and "tb/ciftn_detector_out.hex gives" in err


def test_another_spec_is_still_held_to_its_model(older, ciftn):
    status, _, err = ciftn("cosim", "--bundle", older, "--core", "detector", "--taps", 6)
    assert status == 1 and "the model gives" in err


def test_a_replay_on_an_outdated_core_is_refused(older, ciftn):
    beats = Beats.of_bursts([np.zeros((3, 8), np.uint8)])
    failure = Failure(Bundle.open(older).design.spec, "detector", "bulk", beats, Timing())
    Path("failure.json").write_text(failure.to_json())
    status, _, err = ciftn("cosim", "--bundle", older, "--replay", "failure.json")
    assert status == 2 and "no longer describes" in err


@pytest.mark.parametrize("content", ["", "[]", "0z"])
@pytest.mark.parametrize("file", ["manifest.json", "tb/ciftn_detector_in.hex"])
def test_a_damaged_file_is_named(file, content, older, ciftn):
    (older / file).write_text(content)
    status, _, err = ciftn("cosim", "--bundle", older, "--core", "detector")
    assert status == 2 and re.search(f"{file}( is damaged| is empty|, line 1)", err)
