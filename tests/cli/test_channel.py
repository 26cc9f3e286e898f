import csv
from pathlib import Path

import numpy as np
import pytest

from cli.modem import MODEM

PAYLOAD = np.random.default_rng(4).bytes(3000)


@pytest.fixture
def sent(ciftn):
    Path("in").write_bytes(PAYLOAD)
    assert ciftn("tx", "in", "a.cf32", "--seed", 1)[0] == 0
    return np.fromfile("a.cf32", "<c8")


@pytest.mark.parametrize("keys", [[], ["--modulation", "qpsk"], ["--code", "ldpc-3/4"]], ids=str)
def test_tx_then_channel_then_rx(keys, ciftn):
    Path("in").write_bytes(PAYLOAD)
    assert ciftn("tx", "in", "a.sigmf-meta", *keys)[0] == 0
    flags = ["--ebn0", 14, "--delay", 100, "--gain-db", 12]
    assert ciftn("channel", "a.sigmf-meta", "b.sigmf", *flags)[::2] == (0, "")
    status, out, _ = ciftn("rx", "b.sigmf", "out", "--start", 100)
    assert status == 0 and Path("out").read_bytes() == PAYLOAD
    esn0_db = 14 + {"qpsk": 3.01, "ldpc-3/4": -1.25}.get("".join(keys[1:]), 0)
    assert float(out.split("Es/N0 ")[1].split()[0]) == pytest.approx(esn0_db, abs=0.3)


def test_noise_follows_the_files_own_level_whatever_its_silence(sent, ciftn):
    quiet = np.pad(sent * 1e-3, (30_000, 9000))
    quiet.tofile("quiet.cf32")
    assert ciftn("channel", "quiet.cf32", "b.cf32", "--ebn0", 6)[0] == 0
    noise = np.fromfile("b.cf32", "<c8") - quiet
    assert noise.var() == pytest.approx(1e-6 / 10**0.6, rel=0.02)


def test_with_no_flags_nothing_changes_and_clipping_is_said(sent, ciftn):
    assert ciftn("channel", "a.cf32", "b.cf32")[0] == 0
    assert np.fromfile("b.cf32", "<c8") == pytest.approx(sent, abs=1e-6)
    assert "are clipped" in ciftn("channel", "a.cf32", "b.ci16", "--gain-db", 12)[2]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("a.cf32 a.cf32", "overwrite"),
        ("a.cf32 b.cf32 --cfo 2", "cfo"),
        ("a.cf32 b.xyz", "--format"),
        ("a.cf32 b.cf32 --echo-delay 2", "needs echo-db"),
        ("a.cf32 b.cf32 --taps-file none.txt", "none.txt"),
    ],
)
def test_bad_input_writes_nothing(arguments, cause, sent, ciftn):
    status, _, err = ciftn("channel", *arguments.split())
    assert (status, sorted(p.name for p in Path().iterdir())) == (2, ["a.cf32", "in"])
    assert cause in err and np.array_equal(np.fromfile("a.cf32", "<c8"), sent)


def test_tolerance_writes_a_table_and_a_plot(ciftn):
    status, out, _ = ciftn("tolerance", "--max-loss", 0.5, "--at-ber", 0.03, "-o", "out")
    rows = {
        r["impairment"]: r
        for r in csv.DictReader(Path("out/tolerance.csv").read_text().splitlines())
    }
    assert status == 0 and "--phase-deg" in out and 8 < float(rows["phase"]["amount"]) < 14
    assert Path("out/tolerance.png").read_bytes().startswith(b"\x89PNG")


def test_a_file_of_taps_is_the_channel_and_a_saved_run_keeps_them(sent, ciftn):
    Path("taps.txt").write_text("[0, 0, 3j]")
    assert ciftn("channel", "a.cf32", "b.cf32", "--taps-file", "taps.txt")[0] == 0
    assert np.fromfile("b.cf32", "<c8") == pytest.approx(np.r_[0, 0, 1j * sent], abs=1e-5)

    flags = [
        "--taps-file",
        "taps.txt",
        "--ebn0",
        "5",
        "--max-bits",
        "1e4",
        "--no-sensitivity",
        "-o",
        "run",
    ]
    Path("taps.txt").write_text("1, 0.1-0.2j")
    assert [("2 taps" in ciftn("ber", *flags)[1]) for _ in range(2)] == [True, True]
    Path("taps.txt").write_text("1, 0.1+0.2j")
    assert "another run" in ciftn("ber", *flags)[2]


@pytest.mark.slow
def test_tolerance_of_packets(ciftn):
    spec = ["--framing", "packet", "--code", "ldpc-3/4", "--modulation", "qpsk", "--tau", "0.75"]
    status, out, _ = ciftn("tolerance", *spec, "--at-ber", 0.4, "-o", "out")
    rows = csv.DictReader(Path("out/tolerance.csv").read_text().splitlines())
    amounts = {row["impairment"]: float(row["amount"] or "nan") for row in rows}
    assert status == 0 and "What costs 1 dB where 40% of packets are lost" in out
    # A spur that costs 1 dB adds about a quarter to the noise, which is 5.5 dB under the signal.
    assert -17 < amounts["spur"] < -10 and -13 < amounts["echo"] < -7


def test_a_spec_that_was_only_assumed_does_not_make_packets_pass_for_a_burst(ciftn):
    Path("in").write_bytes(PAYLOAD[:900])
    assert ciftn("tx", "in", "a.cf32", "--framing", "packet", "--code", "ldpc-1/2")[0] == 0
    assert ciftn("channel", "a.cf32", "b.sigmf-meta", "--ebn0", 20)[0] == 0
    status, _, errors = ciftn("rx", "b.sigmf-meta", "out")
    assert status == 2 and "--framing packet" in errors and not Path("out").exists()


def test_its_refusals_advise_only_what_works(sent, ciftn):
    assert "write SigMF or a raw format" in ciftn("channel", "a.cf32", "b.wav")[2]
    assert ciftn("tx", "in", "words.cf32", "--format", "ci16", "--seed", 1)[0] == 0
    assert "--format ci16" in ciftn("channel", "words.cf32", "b.cf32")[2]
    assert ciftn("channel", "words.cf32", "b.cf32", "--format", "ci16")[0] == 0
    assert np.fromfile("b.cf32", "<c8") == pytest.approx(sent, abs=1e-3)


def test_weak_packets_are_not_blamed_on_a_gain_that_was_not_given(ciftn):
    Path("in").write_bytes(np.random.default_rng(1).bytes(900))
    assert ciftn("tx", "in", "a.sigmf-meta", "--spec", MODEM)[0] == 0
    assert ciftn("channel", "a.sigmf-meta", "b.sigmf", "--ebn0", -2, "--cfo", 0.05)[0] == 0
    status, _, errors = ciftn("rx", "b.sigmf", "out")
    assert status == 1 and "--gain" not in errors


@pytest.mark.parametrize("flags", [[], ["--raw"]], ids=str)
def test_data_that_sends_next_to_nothing_stays_finite(flags, ciftn):
    Path("in").write_bytes(b"\x33" * 10_000)
    spec = ["--spec", MODEM.with_name("trellis.toml")]
    assert ciftn("tx", "in", "a.cf32", *spec, *flags)[0] == 0
    assert ciftn("channel", "a.cf32", "b.cf32", "--ebn0", 10, *spec)[0] == 0
    assert np.isfinite(np.fromfile("b.cf32", "<c8")).all()
