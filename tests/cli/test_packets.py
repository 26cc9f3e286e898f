import csv
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

from ciftn import Design, Modulator, Spec, transmit_file

MODEM = Path(__file__).parents[2] / "examples" / "modem.toml"
DATA = np.random.default_rng(1).bytes(1300)
EACH = Design(Spec.load(MODEM)).modem.samples(300)


@pytest.fixture
def waveform(ciftn):
    """Five packets of DATA."""
    Path("in").write_bytes(DATA)
    transmit_file("in", "sent.cf32", Spec.load(MODEM), packet_bytes=300)
    return np.fromfile("sent.cf32", np.complex64)


@pytest.fixture
def receive(ciftn):
    def run(samples, *flags, name="x.cf32"):
        samples.astype(np.complex64 if name.endswith("cf32") else samples.dtype).tofile(name)
        status, _, errors = ciftn("rx", name, "out", "--spec", MODEM, *flags)
        return status, Path("out").read_bytes() if Path("out").exists() else None, errors

    return run


def test_tx_then_channel_then_rx_with_a_log_and_a_page(ciftn):
    Path("in").write_bytes(DATA)
    flags = "--framing packet --code ldpc-1/2 --packet-bytes 500 --gap 777"
    status, out, _ = ciftn("tx", "in", "a.sigmf-meta", *flags.split())
    assert status == 0 and f"{Path('a.sigmf-data').stat().st_size // 4:,} samples" in out
    flags = "--ebn0 6 --cfo -0.004 --clock-ppm 90 --delay 5000.4 --gain-db -25 --dc-db -10"
    assert ciftn("channel", "a.sigmf-meta", "b.sigmf-meta", *flags.split())[0] == 0
    status, out, _ = ciftn("rx", "b.sigmf-meta", "out", "--log", "log.csv", "--report", "page.html")
    assert (status, Path("out").read_bytes()) == (0, DATA) and "none missing" in out
    rows = list(csv.DictReader(Path("log.csv").read_text().splitlines()))
    assert [(r["sequence"], r["bytes"], r["ok"], r["more"]) for r in rows] == [
        ("0", "500", "1", "1"),
        ("1", "500", "1", "1"),
        ("2", "300", "1", "0"),
    ]
    assert abs(int(rows[0]["sample"]) - 5000) <= 2 and abs(float(rows[0]["cfo"]) + 0.004) < 1e-5
    assert "data:image/png" in Path("page.html").read_text()


@pytest.mark.parametrize("lost", [[0], [2], [4], [0, 1], [1, 2, 3], [0, 1, 2, 3]], ids=str)
def test_packets_that_never_came_are_counted_and_the_rest_are_kept(lost, waveform, receive):
    for n in lost:
        waveform[n * EACH :][:EACH] = 0
    status, out, errors = receive(waveform)
    assert out == b"".join(DATA[300 * n :][:300] for n in range(5) if n not in lost)
    assert status == 1 and f"at least {len(lost)} missing" in errors


def test_a_file_sent_twice_and_a_cores_stream_are_whole(waveform, receive):
    assert receive(np.tile(waveform, 2))[:2] == (0, 2 * DATA)
    assert receive(np.concatenate([waveform[: 2 * EACH], waveform]))[0] == 1
    modulate = Modulator(Design(Spec.load(MODEM)))
    sent = [modulate(b"one"), modulate(b"two"), modulate(bytes(200))]
    assert receive(np.concatenate(sent), name="x.ci16")[:2] == (0, b"onetwo" + bytes(200))
    for samples in (1500, 4000):  # the last is cut in its header, and in its payload
        cut = np.concatenate([*sent[:2], sent[2][:samples]])
        assert receive(cut, name="x.ci16")[:2] == (1, b"onetwo")


@pytest.mark.parametrize("level", [1e-12, 1e-3, 3e4])
def test_floats_at_any_level_after_a_long_quiet(level, waveform, receive, rng):
    noise = 0.01 * rng.standard_normal(600_000).view(complex)
    assert receive(level * np.concatenate([noise, waveform]))[:2] == (0, DATA)


def test_another_radios_recording(waveform, receive, rng):
    """At 2.4 times the rate, off centre, swapped, with a DC spike and a neighbour, in 8 bits."""
    fast = resample_poly(waveform, 12, 5)
    time = np.arange(len(fast)) / 2.4e6
    air = fast * np.exp(2j * np.pi * 302e3 * time) + 2 * np.exp(-2j * np.pi * 500e3 * time) + 0.5
    air = 1j * (air + 0.4 * rng.standard_normal(2 * len(air)).view(complex)).conj()
    words = np.round(127.5 + 20 * air.view(float)).astype(np.uint8)
    flags = ["--sample-rate", 2.4e6, "--tx-rate", 1e6, "--offset", 3e5]
    assert "try with and without --swap-iq" in receive(words, *flags[:-1], -3e5, name="x.cu8")[2]
    assert receive(words, *flags, "--swap-iq", name="x.cu8")[:2] == (0, DATA)


def test_with_no_good_packet_it_says_what_it_saw(waveform, receive, rng):
    noise = rng.standard_normal(2 * len(waveform)).view(complex)
    for samples, seen in (
        (0 * waveform, "silent"),
        (noise, "No signal stands out"),
        (waveform * np.exp(0.2j * np.pi * np.arange(len(waveform))), "near 0.1"),
        (waveform + 0.9 * noise, "fail their CRC"),
    ):
        status, out, errors = receive(samples, "--log", "log.csv")
        assert (status, out) == (1, None) and seen in errors and Path("log.csv").exists()
    assert (
        "clipped"
        in receive((1e3 * noise.view(float)).clip(-128, 127).astype("i1"), name="x.ci8")[2]
    )


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("tx in x.cf32 --gap 5", "need framing = packet"),
        ("tx in x.cf32 --spec MODEM --packet-bytes 4096", "packet-bytes"),
        ("rx sent.cf32 out --swap-iq", "need framing = packet"),
        ("rx sent.cf32 out --log log.csv", "need framing = packet"),
        ("rx sent.cf32 out --spec MODEM --offset 100", "--sample-rate"),
        ("rx sent.cf32 out --spec MODEM --sample-rate 1e6 --tx-rate 1", "tx-rate"),
        ("rx sent.cf32 out --spec MODEM --bytes 5", "leave out --bytes"),
        ("rx sent.cf32 out --spec MODEM --log sent.cf32", "overwrite"),
        ("rx sent.cf32 out --spec MODEM --log out", "different files"),
        ("ber --packet-bytes 100", "needs framing = packet"),
        ("wordlength --max-loss 0.1 --spec MODEM", "aligned bursts"),
    ],
)
def test_bad_input_writes_nothing(arguments, cause, waveform, ciftn):
    status, _, errors = ciftn(*(MODEM if word == "MODEM" else word for word in arguments.split()))
    assert status == 2 and cause in errors
    assert sorted(path.name for path in Path().iterdir()) == ["in", "sent.cf32"]


def test_pipes(waveform):
    command = [
        sys.executable,
        "-m",
        "ciftn_cli",
        "rx",
        "-",
        "-",
        "--format",
        "cf32",
        "--spec",
        MODEM,
    ]
    assert (
        subprocess.run(command, input=waveform.tobytes(), capture_output=True, check=True).stdout
        == DATA
    )


def test_ber_counts_packets_beside_ideal_synchronisation(ciftn):
    flags = "--ebn0 5,7,10 --packet-bytes 20:100 --max-bits 1e5 --at-ber 0.3 -o out"
    status, out, _ = ciftn("ber", "--spec", MODEM, *flags.split())
    rows = list(csv.DictReader(Path("out/ber.csv").read_text().splitlines()))
    assert status == 0 and "packets of 20 to 100 bytes" in out
    assert [row["arith"] for row in rows[::3]] == ["float", "fixed", "ideal"]
    assert all(int(row["frame_errors"]) > 20 for row in rows[::3])
    assert not any(int(row["frame_errors"]) for row in rows[2::3])
