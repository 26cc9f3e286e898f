import io
import subprocess
import sys
from pathlib import Path

import pytest

PAYLOAD = bytes(range(256))


def test_tx_pipes_into_rx_and_status_goes_to_standard_error(tmp_path):
    (tmp_path / "in").write_bytes(PAYLOAD)
    command, pipe = [sys.executable, "-m", "ciftn_cli"], subprocess.PIPE
    ends, options = ["-", "-", "--format", "cu8"], {"stdout": pipe, "stderr": pipe, "cwd": tmp_path}
    with (
        (tmp_path / "in").open("rb") as file,
        subprocess.Popen([*command, "tx", *ends], stdin=file, **options) as tx,
    ):
        rx = subprocess.run([*command, "rx", *ends], stdin=tx.stdout, **options)
        assert b"samples to standard output" in tx.stderr.read()
    assert (tx.returncode, rx.returncode, rx.stdout) == (0, 0, PAYLOAD)
    assert b"256 bytes to standard output" in rx.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("tx in -", "standard output is not in its name; give --format"),
        ("rx - out", "standard input is not in its name; give --format"),
        ("tx in - --format sigmf-meta", "two files"),
        ("tx in . --format sigmf-meta", "it is a folder"),
        ("tx - x.cf32", "standard input is empty"),
        ("rx - out --format cf32", "standard input is empty"),
        ("rx - out --format npy", "standard input is empty"),
        ("tx in x.cf32 --sample-rate 0", "sample rate"),
    ],
)
def test_what_is_refused_leaves_nothing(arguments, cause, ciftn, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO()))
    Path("in").write_bytes(PAYLOAD)
    status, out, err = ciftn(*arguments.split())
    assert (status, out) == (2, "") and cause in err
    assert [path.name for path in Path().iterdir()] == ["in"]


def test_a_file_may_still_be_named_with_a_dash(ciftn):
    Path("in").write_bytes(PAYLOAD)
    assert ciftn("tx", "in", "./-", "--format", "sc16")[0] == 0
    status, out, _ = ciftn("rx", "./-", "out", "--format", "ci16_le")
    assert (status, Path("out").read_bytes()) == (0, PAYLOAD) and "Es/N0" in out


def test_standard_input_is_not_overwritten(ciftn, monkeypatch):
    Path("in").write_bytes(PAYLOAD)
    with Path("in").open() as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert "overwrite" in ciftn("tx", "-", "in", "--format", "cf32")[2]
    assert Path("in").read_bytes() == PAYLOAD
