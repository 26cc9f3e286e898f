"""A core's `behaviour` follows each of its parts, and is still that of the last release."""

import json
from pathlib import Path

import pytest

from ciftn import Design, Spec, beats
from ciftn.beats import board_registers, revisions

STORED = Path(__file__).parents[1] / "stored"
MODEM = Design(Spec(tau=0.375, code="ldpc-3/4", framing="packet"))
CORES = ["tx", "detector", "rx", "encoder", "decoder", "modulator", "demodulator", "transceiver"]


def behaviour(design, core):
    return getattr(beats, f"{core}_model")(design).behaviour


def all_that_record_it():
    return {
        **{core: behaviour(MODEM, core) for core in CORES},
        "register": board_registers(MODEM)["behaviour"].value,
        "uncoded_register": board_registers(Design())["behaviour"].value,
    }


@pytest.mark.parametrize(
    ("part", "changed"),
    [
        ("tx", "tx modulator transceiver register uncoded_register"),
        ("filter", "rx demodulator transceiver register uncoded_register"),
        ("detector", "detector rx uncoded_register"),
        ("rx", "rx uncoded_register"),
        ("encoder", "encoder modulator transceiver register"),
        ("decoder", "decoder demodulator transceiver register"),
        ("modulator", "modulator transceiver register"),
        ("demodulator", "demodulator transceiver register"),
        ("transceiver", "transceiver register"),
    ],
)
def test_a_change_to_a_part_shows_in_all_that_hold_it(part, changed, monkeypatch):
    before = all_that_record_it()
    monkeypatch.setitem(revisions.CHANGES, part, revisions.CHANGES[part] + 1)
    after = all_that_record_it()
    assert [name for name in before if before[name] != after[name]] == changed.split()


@pytest.mark.parametrize(
    "folder",
    [
        *(STORED / f"6a824c3/bundle-{name}" for name in ("default", "wide")),
        STORED / "v4/transceiver",
    ],
    ids=lambda folder: folder.name,
)
def test_a_stored_bundle_has_todays_behaviour(folder):
    design = Design(Spec.load(folder / "spec.toml"))
    cores = json.loads((folder / "manifest.json").read_text())["cores"]
    for core, stored in cores.items():
        assert behaviour(design, core) == stored["behaviour"], core
    for register in cores.get("transceiver", {}).get("registers", []):
        if register["name"] == "behaviour":
            assert board_registers(design)["behaviour"].value == register["value"]


def test_an_uncoded_boards_register_is_the_last_releases():
    assert board_registers(Design())["behaviour"].value == 0xCFF498C9


@pytest.mark.parametrize("folder", ["6a824c3/run-coded", "v4/run-packets"])
def test_a_stored_run_has_todays_receiver(folder):
    run = json.loads((STORED / folder / "run.json").read_text())
    design = Design(Spec(**run["sweep"]["curves"][0]["spec"]))
    assert (
        behaviour(design, "demodulator" if design.modem else "decoder")
        == run.get("source", run)["receiver"]
    )
