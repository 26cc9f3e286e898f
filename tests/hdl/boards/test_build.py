"""`ciftn board build`."""

import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from ciftn_hdl.boards import ulx3s
from ciftn_hdl.synth import nextpnr, yowasp

SMALL = Path(__file__).parents[3] / "examples" / "modem-small.toml"


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--board arty", "invalid choice"),
        ("--board icebreaker --code ldpc-1/2 --framing packet", "too small for packets"),
        ("--board ulx3s-85f --code ldpc-1/2", "add framing = packet"),
        ("--board icebreaker -o .", "was not written by this command"),
    ],
)
def test_what_cannot_be_built_is_refused_at_once(flags, complaint, ciftn, tmp_path):
    (tmp_path / "board.v").write_text("// my own")
    status, _, errors = ciftn("board", "build", *flags.split())
    assert status == 2 and complaint in errors
    assert [path.name for path in tmp_path.iterdir()] == ["board.v"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("board", "flags", "file", "mark", "pins"),
    [
        ("icebreaker", [], "ciftn_icebreaker.bin", bytes.fromhex("7EAA997E"), 4),
        ("ulx3s-45f", [], "ciftn_ulx3s-45f.bit", b"LFE5U-45F-6CABGA381", 5),
        ("ulx3s-85f", ["--spec", SMALL], "ciftn_ulx3s-85f.bit", b"LFE5U-85F-6CABGA381", 5),
    ],
)
def test_a_bitstream_is_built_and_meets_its_clock(board, flags, file, mark, pins, ciftn, tmp_path):
    status, output, errors = ciftn("board", "build", "--board", board, "-o", "out", *flags)
    assert status == 0, errors
    assert mark in (tmp_path / "out" / file).read_bytes()[:100] and f" out/{file}\n" in output
    log = (tmp_path / "out" / file).with_suffix(".log").read_text()
    assert len(re.findall(r"constrained '|pin '.*' constrained", log)) == pins
    assert "PASS" in re.findall(r"Max frequency.*", log)[-1]


@pytest.mark.slow
def test_the_pll_is_set_as_ecppll_would_set_it(tmp_path):
    from amaranth.hdl import Module, Signal

    yowasp.run("ecppll", ["-i", "25", "-o", "75", "-f", "pll.v"], tmp_path)
    theirs = dict(re.findall(r"\.(\w+)\(\"?(\w+)\"?\)", (tmp_path / "pll.v").read_text()))
    module = Module()
    module._MustUse__used = True
    ulx3s.ULX3S_85F.make_clock(module, Signal())
    ours = module.submodules.pll.parameters
    assert {name: str(value) for name, value in ours.items()} == {
        name: theirs[name] for name in ours
    }


@pytest.mark.slow
def test_at_the_time_limit_nothing_is_written_and_the_area_is_reported(ciftn, monkeypatch):
    """Our clock runs out as soon as nextpnr has packed the design."""
    now = [0.0]
    monkeypatch.setattr(nextpnr, "time", SimpleNamespace(monotonic=lambda: now[0]))

    def step(log):
        now[0] += 1000 * ("Device utilisation" in log)
        return "placing"

    monkeypatch.setattr(nextpnr, "_step", step)
    status, _, errors = ciftn("board", "build", "--board", "icebreaker", "--name", "late")
    assert status == 1 and not list(Path().iterdir())
    assert "may take up to 10 minutes" in errors and re.search(r"[\d,]+ of the 5,280 LUTs", errors)
