"""`ciftn model`, and `ciftn cosim --input`."""

import json
import re
import shutil
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ciftn import Design, Detector
from ciftn.beats import Beats
from ciftn.beats.hex import HexReader, hex_text
from ciftn_hdl.cores import CORES
from cli.live import COMMAND, PATIENCE, feed, read_until, running
from hdl.released import released_bundle

LINES = ["0000a1b2c", "07fff8000", "1deadbeef"]


def lines_of(beats):
    return [
        f"{last:d}{bytes(row)[::-1].hex()}"
        for row, last in zip(beats.data, beats.last, strict=True)
    ]


@pytest.mark.parametrize("core", [core for core in CORES if core != "transceiver"])
def test_each_core_gives_its_bundles_vectors(core, bundle_with, ciftn):
    given = bundle_with / f"tb/ciftn_{core}_in.hex"
    status, _, errors = ciftn("model", given, "out", "--core", core, "--bundle", bundle_with)
    assert (status, errors) == (0, "")
    assert Path("out").read_text() == (bundle_with / f"tb/ciftn_{core}_out.hex").read_text()


def test_it_is_the_public_block_on_a_burst_of_many_chunks(ciftn, rng):
    samples = rng.integers(-32768, 32768, (300_000, 2), np.int16)
    beats = Beats.of_bursts([samples.view(np.uint8).reshape(-1, 8)])
    Path("in").write_text("\n".join(lines_of(beats)))
    assert ciftn("model", "in", "out", "--core", "detector")[0] == 0
    soft = Detector(Design())(samples).view(np.uint8).reshape(-1, 2)
    assert Path("out").read_text().split() == lines_of(Beats.of_bursts([soft]))


@given(
    st.sampled_from([1, 4]),
    st.lists(st.integers(1, 30), min_size=1),
    st.sampled_from(["\n", "\r\n"]),
)
def test_text_is_read_alike_however_it_is_cut(width, sizes, ending):
    rng = np.random.default_rng(sizes)
    beats = Beats(rng.integers(0, 256, (20, width), np.uint8), rng.random(20) < 0.3)
    assert hex_text(beats).split() == lines_of(beats)
    text, cuts = ending.join([*lines_of(beats), "?"]).encode(), np.cumsum([0, *sizes, 10**6])
    found = []
    with pytest.raises(ValueError, match="x, line 21: "):
        found += HexReader(width, "x").read(text[a:b] for a, b in pairwise(cuts))
    assert lines_of(Beats.joined(found)) == lines_of(beats)


@pytest.mark.parametrize(
    "text",
    [
        "\r\n".join(LINES).upper().encode("utf-16"),
        "\r".join(LINES).encode("utf-8-sig"),
        "// 0x00000000\n\n0 000a_1b2c // \xb5s\n\t0x07fff8000 \n1deadbeef\n\n".encode("latin-1"),
    ],
)
def test_a_file_as_it_is_saved_or_typed_is_read_as_a_clean_one(text):
    assert lines_of(HexReader(4, "x").read_all([text])) == LINES


@pytest.mark.parametrize(
    ("line", "fault"),
    [
        ("deadbeef", "has 8 digits"),
        ("0deadbeef0", "has 10 digits"),
        ("0xxxxxxxx", "has 'x', which is no hex digit"),
        ("@10", "has '@'"),
        ("2deadbeef", "has a tlast of 2"),
        ("0" * 3_000_000, "is over 65,536 characters"),
        ("//" + " " * 3_000_000, "is over 65,536 characters"),
    ],
    ids=lambda text: text[:12],
)
def test_bad_hex_is_refused_with_its_line_and_nothing_is_lost(line, fault, ciftn):
    Path("in").write_text("\n".join(["// mine", *LINES * 50_000, "", line, *LINES]))
    Path("out").write_text("earlier")
    status, _, errors = ciftn("model", "in", "out", "--core", "rx")
    assert status == 2 and "in, line 150003: " in errors and fault in errors and len(errors) < 250
    assert Path("out").read_text() == "earlier"


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("in out --core transceiver --framing packet", "--core modulator and --core demodulator"),
        ("in out --core decoder", "tx, detector, rx"),
        ("in in --core rx", "would overwrite the input"),
        ("blank out --core rx", "blank has no beats"),
        ("in out --core rx --bundle . --tau 0.5", "leave out --spec and its keys"),
    ],
)
def test_what_cannot_be_run_is_refused(arguments, complaint, ciftn):
    Path("in").write_text("\n".join(LINES))
    Path("blank").write_text("// nothing\n")
    status, _, errors = ciftn("model", *arguments.split())
    assert status == 2 and complaint in errors and not Path("out").exists()


def test_a_burst_that_does_not_end_gets_a_warning(ciftn):
    Path("in").write_text("\n".join(LINES[:2] * 100))
    status, _, errors = ciftn("model", "in", "out", "--core", "rx")
    assert status == 0 and "the last beat has no tlast" in errors


def test_a_pipe_answers_as_it_goes_and_takes_commands(bundle):
    given, expected = ((bundle / f"tb/ciftn_rx_{end}.hex").read_bytes() for end in ("in", "out"))
    with running([*COMMAND, "model", "-", "-", "--core", "rx"]) as model:
        feed(model, b"design\n" + given)
        answer = b"design 4 2 0\n" + expected
        assert read_until(model.stdout, len(answer)) == answer
        feed(model, b"000ff00ff\n" * 200 + b"sync\n")
        assert re.fullmatch(
            rb"(0\w{4}\n)+(early 0\w{4}\n)+sync\n", read_until(model.stdout, b"sync\n")
        )
        feed(model, b"reset\n" + given + b"sync\n")
        assert read_until(model.stdout, b"sync\n") == expected + b"sync\n"
        model.stdin.close()
        assert (model.wait(PATIENCE), model.stdout.read(), model.stderr.read()) == (0, b"", b"")


def test_a_bundle_of_another_revision_is_refused(ciftn, tmp_path):
    old = released_bundle("modem", tmp_path)
    given = old / "tb/ciftn_demodulator_in.hex"
    for command in (("model", given, "out"), ("cosim", "--input", given)):
        status, _, errors = ciftn(*command, "--core", "demodulator", "--bundle", old)
        assert status == 2 and "revision is 1 in the bundle" in errors


def test_a_spec_that_is_not_the_verilogs_is_named(bundle, ciftn):
    shutil.copytree(bundle, "b")
    Path("b/spec.toml").write_text("soft_bits = 5\n")
    flags, how = (
        ("--core", "rx", "--bundle", "b"),
        "soft_bits is 6 in the Verilog and 5 in the model",
    )
    status, _, errors = ciftn("model", "b/tb/ciftn_rx_in.hex", "out", *flags)
    assert status == 2 and how in errors
    status, _, errors = ciftn("cosim", "--input", "b/tb/ciftn_rx_in.hex", *flags)
    assert status == 1 and how in errors
    assert ciftn("model", "b/tb/ciftn_tx_in.hex", "out", "--core", "tx", "--bundle", "b")[0] == 0


@pytest.mark.parametrize(
    "simulator", ["verilator", pytest.param("icarus", marks=pytest.mark.needs("iverilog"))]
)
def test_cosim_runs_a_users_beats_and_finds_a_fault_that_only_they_show(simulator, bundle, ciftn):
    source = shutil.copytree(bundle, Path("b")) / "ciftn_rx.v"
    trap = "s_axis_tdata == 32'h7fff8000 ? 32'h80007fff : s_axis_tdata}"
    source.write_text(source.read_text().replace("s_axis_tdata}", trap))
    flags = "--core", "rx", "--bundle", "b", "--input", "in", "--simulator", simulator
    Path("in").write_text("\n".join([LINES[0]] * 99 + [LINES[2]]))
    status, output, _ = ciftn("cosim", *flags, "--json")
    assert status == 0 and json.loads(output)["cores"][0]["bursts"] == 2
    Path("in").write_text("\n".join([LINES[0]] * 50 + [LINES[1]] + [LINES[0]] * 48 + [LINES[2]]))
    status, _, errors = ciftn("cosim", *flags)
    assert status == 1 and "your input at full rate" in errors and "Replay: " in errors


@pytest.mark.slow
@pytest.mark.parametrize("core", [core for core in CORES if core != "transceiver"])
def test_cosim_takes_input_for_each_core(core, bundle_with, ciftn):
    given = bundle_with / f"tb/ciftn_{core}_in.hex"
    assert ciftn("cosim", "--input", given, "--core", core, "--bundle", bundle_with)[0] == 0


@pytest.mark.parametrize("flags", ["", "--core rx --core tx", "--core rx --bits 9", "--replay x"])
def test_cosim_refuses_input_that_is_not_for_one_core_alone(flags, bundle, ciftn):
    status, _, errors = ciftn("cosim", "--bundle", bundle, "--input", "in", *flags.split())
    assert status == 2 and "--input" in errors
