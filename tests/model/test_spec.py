import codecs

import pydantic
import pytest

from ciftn import Design, InputError, Spec
from specs import random_spec


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"tau": 0.29}, "tau = 0.29.*from 0.3 to 1"),
        ({"tau": float("nan")}, "tau = nan"),
        ({"rolloff": "inf"}, "rolloff"),
        ({"taps": 10**9}, "taps.*from 1 to 32"),
        ({"taps": 2.5}, "whole number"),
        ({"taps": True}, "taps"),
        ({"lanes": 3}, "one of 1, 2, 4, 8, 16"),
        ({"rollof": 0.3}, "did you mean rolloff"),
        ({"L": 8}, "did you mean taps"),
        ({"tau": 0.9, "sps": 1}, "aliases"),
        ({"lanes": 1, "samples_per_clock": 8}, "use lanes = 2"),
        ({"input_bits": 5, "Input-Bits": 6}, "twice"),
        *(
            ({"name": name}, "Verilog identifier")
            for name in ("", "2x", "a-b", "a\n", "é", "../x", "a_")
        ),
    ],
)
def test_a_bad_spec_names_its_cause(keys, cause):
    with pytest.raises(InputError, match=cause):
        Spec(**keys)


def test_a_spec_is_frozen():
    with pytest.raises(pydantic.ValidationError):
        Spec().tau = 0.5


def test_lanes_follow_samples_per_clock_unless_given():
    wide = Spec(samples_per_clock=8)
    assert (wide.lanes, wide.replace(sps=4).lanes, wide.replace(sps=3).lanes) == (2, 1, 4)


@pytest.mark.parametrize("seed", range(30))
def test_a_stored_design_comes_back_the_same(seed, tmp_path):
    design = Design(random_spec(seed))
    (tmp_path / "spec.toml").write_text(design.spec.to_toml())
    assert Design(Spec.load(tmp_path / "spec.toml")).describe() == design.describe()


CLEAN = '# über\ntau = 0.5\ninput_bits = 5\ndetector = "paper"\n'


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(CLEAN.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.upper().encode(),
        CLEAN.replace("input_bits", "input-bits").replace("0.5", "0,5").encode(),
        CLEAN.replace("= 5", '= "5"').encode(),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(content, tmp_path):
    (tmp_path / "spec.toml").write_bytes(content)
    assert Spec.load(tmp_path / "spec.toml").asked == {
        "tau": 0.5,
        "input_bits": 5,
        "detector": "paper",
    }


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "no keys"),
        (b"tau = 0.5\ntaps =", "TOML"),
        (b"tau = 0.5\nTAU = 0.6", "twice"),
        (b"format_version = 3", "upgrade"),
        (b"[link]\ntau = 0.5", "no such table"),
        (CLEAN.encode("utf-16")[:-1], "line 4"),
        (b"#" * 1_100_000, "limit"),
    ],
    ids=range(7),
)
def test_a_bad_file_names_its_cause(content, cause, tmp_path):
    (tmp_path / "spec.toml").write_bytes(content)
    with pytest.raises(InputError, match=f"spec.toml.*{cause}"):
        Spec.load(tmp_path / "spec.toml")
