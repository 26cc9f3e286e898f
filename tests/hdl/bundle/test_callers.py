"""The bundle's callers of the model, for C, SystemVerilog and MATLAB, and their examples."""

import ctypes
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from ciftn import Design, Receiver, Spec
from ciftn.beats.hex import HexReader
from ciftn.support.output import write_files
from ciftn_hdl import to_verilog
from ciftn_hdl.bundle.callers import MAX_BEAT_BYTES, caller_files
from ciftn_hdl.bundle.folder import Bundle
from ciftn_hdl.cores import core_identity, core_model

AWKWARD = 'it\'s a "bundle" $HOME `id` \\ %s'
FLOWS = ["c", "sv", pytest.param("matlab", marks=pytest.mark.needs("octave"))]


@pytest.fixture(autouse=True)
def ciftn_on_path(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.fixture
def copy(bundle, tmp_path):
    return shutil.copytree(bundle, tmp_path / AWKWARD)


@pytest.fixture(scope="module")
def library(bundle, tmp_path_factory):
    path = tmp_path_factory.mktemp("c") / "model.so"
    strict = ["-Wall", "-Wextra", "-Werror", "-pedantic", "-O2", bundle / "model/ciftn_model.c"]
    subprocess.run(["g++", "-x", "c++", "-fsyntax-only", *strict], check=True)
    subprocess.run(["gcc", "-std=c99", "-shared", "-fPIC", "-o", path, *strict], check=True)
    loaded = ctypes.CDLL(path)
    loaded.ciftn_open.restype, loaded.ciftn_error.restype = ctypes.c_void_p, ctypes.c_char_p
    return loaded


class Model:
    def __init__(self, library, bundle, core="rx", design=""):
        self.c = library
        self.handle = ctypes.c_void_p(
            library.ciftn_open(bytes(bundle), core.encode(), design.encode())
        )

    def error(self):
        return self.c.ciftn_error(self.handle).decode()

    def run(self, rows, lasts):
        """The last status, and each beat as tdata, tlast and tuser."""
        for row, last in zip(rows, lasts, strict=True):
            self.c.ciftn_put(self.handle, row.tobytes(), int(last))
        data = ctypes.create_string_buffer(self.c.ciftn_output_bytes(self.handle))
        last, user, beats = ctypes.c_int(), ctypes.c_int(), []
        flags = ctypes.byref(last), ctypes.byref(user)
        while (status := self.c.ciftn_get(self.handle, data, *flags)) > 0:
            beats.append((data.raw, last.value, user.value))
        return status, beats

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.c.ciftn_close(self.handle)


def test_c_gives_the_models_output_for_more_than_a_pipe_holds(library, copy, rng):
    samples = rng.integers(-32768, 32768, (400_000, 2), np.int16)
    with Model(library, copy, design=core_identity(Design(), "rx")) as model:
        assert model.run(samples[:777], np.zeros(777))[0] == 0
        assert library.ciftn_reset(model.handle) == 0
        status, beats = model.run(samples, np.arange(len(samples)) == len(samples) - 1)
    assert status == 0 and [last for _, last, _ in beats[-2:]] == [0, 1]
    assert b"".join(data for data, _, _ in beats) == Receiver(Design())(samples).tobytes()


def test_c_gives_tuser(library, coded_bundle):
    model = core_model(Bundle.open(coded_bundle).design, "decoder")
    given, expected = (
        HexReader(width, "").read_all([(coded_bundle / f"tb/ciftn_decoder_{end}.hex").read_bytes()])
        for end, width in (("in", model.input.bytes), ("out", model.output.bytes + 1))
    )
    with Model(library, coded_bundle, "decoder") as opened:
        _, beats = opened.run(given.data, given.last)
    assert [data + bytes([user]) for data, _, user in beats] == [*map(bytes, expected.data)]
    assert {user for _, _, user in beats} == {0, 1}


def test_every_beat_fits_the_callers_arrays():
    widest = Design(Spec(lanes=16, samples_per_clock=32))
    assert (
        max(core_model(widest, core).input.bytes for core in ("detector", "rx")) <= MAX_BEAT_BYTES
    )


def stand_in(folder, monkeypatch, script):
    program = folder / "a stand-in's program"
    if script:
        program.write_text(f"#!/bin/sh\n{script}\n")
        program.chmod(0o755)
    monkeypatch.setenv("CIFTN", str(program))


OLD_RELEASE = "echo \"ciftn: argument COMMAND: invalid choice: 'model'\" >&2; exit 2"
TROUBLES = [
    (None, "cannot start .*stand-in"),
    (OLD_RELEASE, "older than the bundle"),
    ("echo MemoryError >&2; exit 1", "has ended.*MemoryError"),
    ("exit 0", "has ended"),
]


@pytest.mark.parametrize(
    ("script", "complaint"),
    [
        *TROUBLES,
        ("exec sleep 600", "has not answered for 1 s"),
        ("exec cat", "does not answer as the ciftn of this bundle does"),
        (
            "echo design 4 2 0; echo sync; head -c 99999 >/dev/null; kill -9 $$",
            "killed by signal 9",
        ),
    ],
)
def test_c_says_why_there_is_no_model(script, complaint, library, bundle, tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, script)
    monkeypatch.setenv("CIFTN_TIMEOUT", "1" if "answered" in complaint else "")
    with Model(library, bundle) as model:
        assert model.run(np.zeros((100_000, 4), np.uint8), np.zeros(100_000)) == (-1, [])
        assert re.search(complaint, model.error())


def of_another_revision(bundle):
    manifest = json.loads((bundle / "manifest.json").read_text())
    manifest["cores"]["rx"]["behaviour"]["revision"] = 99
    (bundle / "manifest.json").write_text(json.dumps(manifest))
    return bundle


def test_c_refuses_another_design_and_another_revision(library, copy):
    with Model(library, copy, design=core_identity(Design(Spec(tau=0.5)), "rx")) as model:
        assert "tau is 0.5 in the Verilog and 0.45 in the model" in model.error()
    with Model(library, copy, design=core_identity(Design(), "tx")) as model:
        assert "it is of 'tx', and the model is of 'rx'" in model.error()
    with Model(library, of_another_revision(copy)) as model:
        assert "of another revision" in model.error()


def octave(bundle, code):
    code = f"bundle = getenv('BUNDLE'); addpath([bundle '/model']); {code}"
    command = ["octave", "--no-gui", "--no-history", "--quiet", "--eval", code]
    settings = os.environ | {"BUNDLE": str(bundle)}
    done = subprocess.run(command, env=settings, capture_output=True, text=True, timeout=300)
    return done.stdout + done.stderr


@pytest.mark.slow
@pytest.mark.needs("octave")
@pytest.mark.parametrize(
    "core", ["tx", "detector", "encoder", "decoder", "modulator", "demodulator"]
)
def test_matlab_gives_each_cores_vectors(core, bundle_with, tmp_path):
    model = core_model(Bundle.open(bundle_with).design, core)

    def table(end, port):
        text = (bundle_with / f"tb/ciftn_{core}_{end}.hex").read_bytes()
        beats = HexReader(port.bytes + port.user, "").read_all([text])
        data = beats.data[:, : port.bytes]
        fields = data if port.kind == "bits" else port.unpack(data).reshape(len(data), -1)
        return np.column_stack([fields, beats.last, beats.data[:, -1] * port.user])

    np.savetxt(tmp_path / "in.txt", table("in", model.input), "%d")
    said = octave(
        bundle_with,
        f"x = load('{tmp_path}/in.txt');"
        f"[data, last, user] = ciftn_model(bundle, '{core}', x(:, 1:end - 2), x(:, end - 1));"
        "printf('%d ', [double(data), last, user]')",
    )
    assert said.split() == [*map(str, table("out", model.output).ravel())]


@pytest.mark.slow
@pytest.mark.needs("octave")
@pytest.mark.parametrize(("script", "complaint"), TROUBLES)
def test_matlab_says_why_there_is_no_model(script, complaint, copy, tmp_path, monkeypatch):
    stand_in(tmp_path, monkeypatch, script)
    assert re.search(f"error: .*{complaint}", octave(copy, "ciftn_model(bundle, 'rx', [1 2])"))


@pytest.mark.slow
@pytest.mark.needs("octave")
def test_matlab_refuses_bad_input_and_another_revision(copy):
    for given in ("[1 2 3]", "[0.5 1]", "[40000 1]", "[1i 1]"):
        assert "IN must have 2 real columns" in octave(copy, f"ciftn_model(bundle, 'rx', {given})")
    assert "another revision" in octave(
        of_another_revision(copy), "ciftn_model(bundle, 'rx', [1 2])"
    )


def example(bundle, flow):
    command = ["sh", bundle / "model/examples/run.sh", flow]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600)
    return done.returncode, done.stdout + done.stderr


@pytest.mark.parametrize(
    "flow",
    [
        FLOWS[1],
        pytest.param("c", marks=pytest.mark.slow),
        pytest.param("matlab", marks=[pytest.mark.slow, pytest.mark.needs("octave")]),
    ],
)
def test_an_example_passes(flow, copy):
    status, said = example(copy, flow)
    assert status == 0 and re.search(r"PASS: .*rx: \d{4} beats", said), said


@pytest.mark.slow
@pytest.mark.parametrize("flow", FLOWS)
def test_an_example_fails_if_one_bit_is_broken(flow, copy):
    source = copy / "ciftn_rx.v"
    source.write_text(source.read_text().replace("s_axis_tdata})", "s_axis_tdata & ~32'h100})"))
    status, said = example(copy, flow)
    assert status != 0 and re.search(r"FAIL: .*rx: output beat \d+", said) and "PASS" not in said


@pytest.mark.slow
@pytest.mark.parametrize("flow", FLOWS)
def test_an_example_says_that_its_verilog_is_of_another_design(flow, copy, tmp_path):
    """The example builds one copy of the core, and the model's bundle has another."""
    (copy / "theirs.v").write_text(to_verilog(Spec(coeff_bits=9), "rx"))
    script = copy / "model/examples/run.sh"
    swap = 'cd "$work"; cp "$BUNDLE/theirs.v" ciftn_rx.v'
    script.write_text(script.read_text().replace('cd "$work"', swap))
    status, said = example(copy, flow)
    assert status != 0 and "coeff_bits is 9 in the Verilog and 8 in the model" in said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("= valid & aresetn;", "= valid & aresetn & !m_axis_tlast;", "output beat"),
        ("= valid & aresetn;", "= 1'b0;", "are due have not come"),
        ("= valid & aresetn;", "= aresetn;", "output beat"),
    ],
)
def test_the_scoreboard_sees_a_beat_that_is_lost_or_surplus(old, new, complaint, copy):
    source = copy / "ciftn_rx.v"
    source.write_text(source.read_text().replace(old, new))
    status, said = example(copy, "sv")
    assert status != 0 and complaint in said, said


@pytest.mark.slow
@pytest.mark.parametrize("core", ["tx", "detector", "encoder", "decoder", "modulator"])
def test_the_scoreboard_serves_other_cores(core, bundle_with, tmp_path):
    copy = shutil.copytree(bundle_with, tmp_path / "copy")
    write_files(copy, caller_files(Bundle.open(copy).design, core))
    status, said = example(copy, "sv")
    assert status == 0 and f"PASS: {core}" in said, said
