import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.mark.parametrize("spec", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_each_spec_is_valid_and_has_no_error_floor(spec, ciftn):
    status, _, warnings = ciftn("info", "--spec", spec)
    assert (status, warnings) == (0, "")


def test_the_model_script(capsys):
    runpy.run_path(EXAMPLES / "model.py")
    assert float(capsys.readouterr().out.split()[1]) == pytest.approx(1.2e-3, rel=0.25)


def test_the_amaranth_script(capsys):
    runpy.run_path(EXAMPLES / "amaranth_loopback.py")
    assert capsys.readouterr().out == "Hello\n"


def test_the_script_with_its_own_detector(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["own_detector.py", str(tmp_path)])
    runpy.run_path(EXAMPLES / "own_detector.py")
    assert abs(float(capsys.readouterr().out.split(": ")[1].split()[0])) < 0.2
    assert "soft cancellation" in (tmp_path / "ber.csv").read_text()
    assert len((EXAMPLES / "own_detector.py").read_text().splitlines()) < 40


@pytest.mark.slow
@pytest.mark.needs("gnuradio-config-info")
def test_a_file_goes_through_gnu_radio_between_two_pipes(tmp_path, rng):
    (tmp_path / "in").write_bytes(rng.bytes(20_000))
    ciftn, flags = (
        f"'{sys.executable}' -m ciftn_cli",
        f"--format cf32 --spec '{EXAMPLES}/modem.toml'",
    )
    flowgraph = f"/usr/bin/python3 '{EXAMPLES}/gnuradio_channel.py'"
    pipeline = f"{ciftn} tx in - {flags} | {flowgraph} | {ciftn} rx - out {flags} --log log.csv"
    subprocess.run(pipeline, shell=True, cwd=tmp_path, check=True)
    assert (tmp_path / "out").read_bytes() == (tmp_path / "in").read_bytes()
    log = np.genfromtxt(tmp_path / "log.csv", delimiter=",", names=True)
    # GNU Radio's epsilon is the samples that it takes for each one that it gives.
    for column, wanted, within in (
        ("cfo", 0.045, 1e-5),
        ("clock_ppm", -50, 10),
        ("echo_db", -9, 3),
    ):
        assert np.median(log[column]) == pytest.approx(wanted, abs=within)


@pytest.mark.slow
def test_the_study_makes_its_figures(capsys, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.argv", ["study.py", str(tmp_path)])
    runpy.run_path(EXAMPLES / "study.py")
    assert capsys.readouterr().out.count(" dB (95%") >= 5
    for name in ("ber.pdf", "efficiency.pdf"):
        assert (tmp_path / name).read_bytes().startswith(b"%PDF")
