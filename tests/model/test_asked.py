"""What was asked for stays apart from what was derived, in memory and in files."""

import copy
import pickle
import re
from pathlib import Path

import numpy as np
import pytest

from ciftn import Design, InputError, Spec, transmit_file
from ciftn.iq.reading import open_recording
from ciftn.transfer.sender import sender_spec

STORED = Path(__file__).parents[1] / "stored"
RELEASED = STORED / "6a824c3"
CHANGE = {"detector": "trellis", "tau": 0.3}


def loaded(text, folder, **overrides):
    (folder / "spec.toml").write_text(text)
    return Spec.load(folder / "spec.toml", **overrides)


def test_a_change_works_the_automatic_values_out_again(tmp_path):
    filled, fresh = Design(Spec(soft_bits=5)).spec, Design(Spec(soft_bits=5, **CHANGE)).spec
    assert (filled.input_bits, fresh.input_bits) != (6, 6)
    for changed in (
        filled.replace(**CHANGE),
        pickle.loads(pickle.dumps(copy.deepcopy(filled))).replace(**CHANGE),
        loaded(filled.to_toml(), tmp_path, **CHANGE),
        loaded(filled.to_toml(), tmp_path).replace(**CHANGE),
    ):
        assert Design(changed).spec.to_toml() == fresh.to_toml()


def test_a_value_that_was_asked_for_stays_although_it_was_the_default(tmp_path):
    stored = Design(Spec(input_bits=6)).spec.to_toml()
    assert Design(loaded(stored, tmp_path, **CHANGE)).spec.input_bits == 6


def test_none_takes_a_request_back_and_held_keeps_every_value():
    spec = Design(Spec(input_bits=3, rolloff=0.5)).spec
    assert Design(spec.replace(input_bits=None, rolloff=None)).spec == Design().spec
    assert spec.held().replace(**CHANGE).coeff_bits == spec.coeff_bits


@pytest.mark.parametrize("asked", [{}, {"tau": 0.5}, {"tau": 0.5, "detector": "pair"}])
def test_a_line_edited_in_a_stored_file_counts_as_asked_wherever_it_stands(asked, tmp_path):
    text = Design(Spec(**asked)).spec.to_toml()
    for key, value in CHANGE.items():
        text = re.sub(f"(?m)^{key} = .*", f"{key} = {value!r}", text)
    spec = loaded(text, tmp_path)
    assert spec.asked == CHANGE
    assert Design(spec).spec == Design(Spec(**CHANGE)).spec


def test_lines_added_to_a_stored_file_or_deleted_from_it(tmp_path):
    text = Design(Spec(modulation="qpsk")).spec.to_toml()
    assert Design(loaded(text.replace('modulation = "qpsk"', ""), tmp_path)).spec == Design().spec
    assert loaded("taps = 4\n" + text, tmp_path).asked == {"modulation": "qpsk", "taps": 4}
    with pytest.raises(InputError, match="taps is given twice"):
        loaded("taps = 4\n" + text.replace("taps = 8", "taps = 5"), tmp_path)


def test_an_unchanged_file_keeps_values_that_today_would_be_others(tmp_path):
    stored = Spec(tau=0.5).with_derived(input_bits=9)
    assert Design(loaded(stored.to_toml(), tmp_path, tau="0.50")).spec.input_bits == 9
    assert Design(loaded(stored.to_toml(), tmp_path, tau=0.6)).spec.input_bits == 6


@pytest.mark.parametrize(
    ("folder", "asked"),
    [
        ("6a824c3/bundle-default", ""),
        ("6a824c3/bundle-floored", "tau name"),
        ("6a824c3/bundle-wide", "modulation tau rolloff detector input_bits lanes"),
        ("6a824c3/bundle-modem", "tau clocks_per_sample code framing"),
    ],
)
def test_in_a_released_spec_a_default_counts_as_not_asked(folder, asked):
    assert list(Spec.load(STORED / folder / "spec.toml").asked) == asked.split()


def test_a_released_full_scale_that_the_peak_called_for_counts_as_not_asked():
    keys = {"modulation": "qpsk", "tau": 0.3, "rolloff": 0.05, "span": 32, "detector": "pair"}
    stored = Design(Spec(**keys)).spec.model_dump()
    assert stored["dac_full_scale"] > Design(Spec(modulation="qpsk")).spec.dac_full_scale
    assert Spec.from_stored(stored, None).asked == keys
    assert "dac_full_scale" in Spec.from_stored(stored | {"dac_full_scale": 9}, None).asked


def test_a_file_that_a_person_wrote_is_all_asked_for(tmp_path):
    text = "format_version = 1\ninput_bits = 6"
    assert loaded(text, tmp_path).asked == {"input_bits": 6}


@pytest.mark.parametrize("asked", [{}, {"input_bits": 6}])
def test_a_recording_says_what_was_asked(asked, tmp_path):
    (tmp_path / "in").write_bytes(b"x")
    transmit_file(tmp_path / "in", tmp_path / "x.sigmf-meta", Spec(**asked))
    with open_recording(tmp_path / "x.sigmf-meta") as recording:
        assert sender_spec(recording).asked == asked
    with open_recording(RELEASED / "burst.sigmf-meta") as recording:
        assert sender_spec(recording).asked == {"tau": 0.375, "detector": "trellis"}


def test_the_rounding_error_of_a_range_is_removed():
    taus = [Spec(tau=tau).tau for tau in np.arange(0.7, 1.0001, 0.05)]
    assert taus == [0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1]
    assert Spec(tau=1 / 3).tau == 1 / 3
