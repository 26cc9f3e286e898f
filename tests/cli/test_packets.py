import csv
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

from ciftn import Design, Modulator, receive_file
from cli.modem import DATA, EACH, MODEM, SPEC, noisy, samples_of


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
    assert abs(float(rows[0]["level_dbfs"]) - (-3 - 25)) < 0.5
    assert Path("page.html").read_text().count("data:image/png") == 4


@pytest.mark.parametrize("lost", [[0], [2], [4], [0, 1], [1, 2, 3], [0, 1, 2, 3]], ids=str)
def test_packets_that_never_came_are_counted_and_the_rest_are_kept(lost, waveform, receive):
    for n in lost:
        waveform[n * EACH :][:EACH] = 0
    status, out, errors = receive(waveform)
    assert out == b"".join(DATA[300 * n :][:300] for n in range(5) if n not in lost)
    assert status == 1 and f"at least {len(lost)} missing" in errors


@pytest.mark.parametrize(("first", "last"), [(0, 15), (2.5, 12.5), (0, 5.02), (0, 5.1), (4.98, 11)])
def test_a_loop_gives_the_file_once_wherever_the_recording_starts_and_ends(first, last, ciftn):
    loop = np.tile(samples_of(DATA + bytes(200)), 3)
    noisy(loop[round(first * EACH) : round(last * EACH)]).tofile("x.cf32")
    status, out, _ = ciftn("rx", "x.cf32", "out", "--spec", MODEM)
    assert (status, Path("out").read_bytes()) == (0, DATA + bytes(200)) and "none missing" in out
    assert ("10 of them repeats" in out) == (last == 15)


def test_a_fade_that_joins_two_files_is_reported(waveform, receive):
    other = samples_of(DATA[::-1])
    spliced = np.concatenate([waveform[: 2 * EACH], np.zeros(2 * EACH), other[2 * EACH :]])
    status, _, errors = receive(noisy(spliced))
    assert status == 1 and "could hide a restart" in errors and "none missing" not in errors
    assert receive_file("x.cf32", "out", SPEC).bad_frames == 1


def test_a_gap_that_the_metadata_declares_could_hide_a_restart_too(waveform, ciftn):
    waveform.tofile("x.sigmf-data")
    jump = {"core:sample_start": 2 * EACH, "core:global_index": 10**6}
    meta = {"global": {"core:datatype": "cf32_le"}, "captures": [{"core:sample_start": 0}, jump]}
    Path("x.sigmf-meta").write_text(json.dumps(meta))
    status, _, errors = ciftn("rx", "x.sigmf-meta", "out", "--spec", MODEM)
    assert status == 1 and "before packet 2 could hide a restart" in errors


def test_different_files_are_counted_and_no_more_is_claimed(ciftn):
    one, two, three = (samples_of(text) for text in (b"one", b"two", b"three"))
    noisy(np.concatenate([one, 0 * two, three])).tofile("x.cf32")
    status, out, _ = ciftn("rx", "x.cf32", "out", "--spec", MODEM)
    assert (status, Path("out").read_bytes()) == (0, b"onethree")
    assert "in 2 files" in out and "none missing" not in out


def test_a_cores_stream_is_whole_unless_it_is_cut(receive):
    modulate = Modulator(Design(SPEC))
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
    assert (
        "give --swap-iq and give --offset 30" in receive(words, *flags[:-1], -3e5, name="x.cu8")[2]
    )
    assert receive(words, *flags, "--swap-iq", name="x.cu8")[:2] == (0, DATA)


@pytest.mark.parametrize("dc_db", [0, 30])
def test_the_receivers_dc_is_removed_before_retuning(dc_db, waveform, receive):
    turned = waveform * np.exp(2j * np.pi * 0.018 * np.arange(len(waveform)))
    samples = noisy(turned) + waveform.std() * 10 ** (dc_db / 20)
    assert receive(samples, "--sample-rate", 1e6, "--offset", 18000)[:2] == (0, DATA)


def test_a_weak_signal_after_junk(waveform, receive, rng):
    junk = 1000 / 2**0.5 * rng.standard_normal(4000)
    rails = np.concatenate([junk, 20 / waveform.std() * noisy(waveform).view(np.float32)])
    assert receive(rails.round().clip(-2048, 2047).astype("i2"), name="x.ci16")[:2] == (0, DATA)


@pytest.mark.parametrize("value", [np.nan, np.inf, -3e38])
@pytest.mark.parametrize("place", [-1, 2 * EACH + 3000])
def test_a_sample_that_is_no_number_is_only_a_warning(value, place, waveform, receive):
    samples = noisy(np.pad(waveform, (0, 50)))
    samples[place] = value
    status, out, errors = receive(samples)
    assert (status, out) == (0, DATA) and "warning" in errors and "not finite" in errors


def test_the_same_in_a_table(ciftn):
    rows = [f"{z.real:.4f},{z.imag:.4f}" for z in samples_of(b"table")]
    Path("x.csv").write_text("\n".join([*rows, "nan,0", "0,0"]))
    status, _, errors = ciftn("rx", "x.csv", "out", "--spec", MODEM)
    assert (status, Path("out").read_bytes()) == (0, b"table") and f"line {len(rows) + 1}" in errors


@pytest.mark.parametrize("flags", ["", "--bytes 20", "--code ldpc-1/2", "--start 3000"])
def test_packets_are_not_taken_for_a_burst(flags, ciftn):
    Path("in").write_bytes(DATA[:300])
    sender = "--framing packet --code ldpc-1/2 --packet-bytes " + (
        "30" if "start" in flags else "300"
    )
    assert ciftn("tx", "in", "x.cs8", *sender.split())[0] == 0
    status, _, errors = ciftn("rx", "x.cs8", "out", *flags.split())
    assert status == 2 and not Path("out").exists()
    assert "holds packets" in errors or (flags == "--bytes 20" and "aligned burst" in errors)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("tx in x.cf32 --gap 5", "need framing = packet"),
        ("tx in x.cf32 --spec MODEM --packet-bytes 4096", "packet-bytes"),
        ("tx in x.cf32 --kiss", "need framing = packet"),
        ("tx in x.cf32 --spec MODEM --fill", "must be pipes"),
        ("rx sent.cf32 out --kiss", "need framing = packet"),
        ("rx sent.cf32 out --spec MODEM --report in/page.html", "in is a file"),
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
    Path("in").write_bytes(DATA)
    waveform.tofile("sent.cf32")
    status, _, errors = ciftn(*(MODEM if word == "MODEM" else word for word in arguments.split()))
    assert status == 2 and cause in errors
    assert sorted(path.name for path in Path().iterdir()) == ["in", "sent.cf32"]


def test_ber_counts_packets_beside_ideal_synchronisation(ciftn):
    flags = "--ebn0 5,7,10 --packet-bytes 20:100 --max-bits 1e5 --at-ber 0.3 -o out"
    status, out, _ = ciftn("ber", "--spec", MODEM, *flags.split())
    rows = list(csv.DictReader(Path("out/ber.csv").read_text().splitlines()))
    assert status == 0 and "packets of 20 to 100 bytes" in out
    rows = [row for row in rows if float(row["ebn0_db"]) in (5, 7, 10)]
    assert [row["arith"] for row in rows[::3]] == ["float", "fixed", "ideal"]
    assert all(int(row["frame_errors"]) > 20 for row in rows[::3])
    assert not any(int(row["frame_errors"]) for row in rows[2::3])
