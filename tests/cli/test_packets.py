import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import resample_poly

from ciftn import Design, Modulator, Transmitter, receive_file, transmit_file
from ciftn.fixed.beats import Beats
from ciftn.packet.format import Header, packet_bits
from ciftn.transfer.records import Record
from ciftn_hdl.cores import core_model
from cli.modem import DATA, DESIGN, EACH, MODEM, SIZE, SPEC, floats, noisy, samples_of, without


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
        ("2", "337", "1", "0"),
    ]
    assert abs(int(rows[0]["sample"]) - 5000) <= 2 and abs(float(rows[0]["cfo"]) + 0.004) < 1e-5
    assert abs(float(rows[0]["level_dbfs"]) - (-3 - 25)) < 0.5
    assert Path("page.html").read_text().count("data:image/png") == 4


@pytest.mark.parametrize("lost", [[0], [2], [4], [0, 1], [1, 2, 3], [0, 1, 2, 3]], ids=str)
def test_packets_that_never_came_are_counted_and_the_rest_keep_their_offsets(
    lost, waveform, receive
):
    for n in lost:
        waveform[n * EACH :][:EACH] = 0
    status, out, errors = receive(waveform)
    assert out == without(DATA, lost)
    assert status == 1 and f"at least {len(lost)} missing" in errors
    gap = f"bytes {lost[0] * SIZE} to {(lost[-1] + 1) * SIZE - 1}"
    assert ("its end, from byte 1160" if lost == [4] else gap) in errors


@pytest.mark.parametrize(
    ("first", "last"), [(0, 15), (3, 8), (2.5, 12.5), (0, 5.02), (0, 5.1), (4.98, 11)]
)
def test_a_loop_gives_the_file_once_wherever_the_recording_starts_and_ends(first, last, ciftn):
    loop = np.tile(samples_of(DATA + bytes(150)), 3)
    noisy(loop[round(first * EACH) : round(last * EACH)]).tofile("x.cf32")
    status, out, _ = ciftn("rx", "x.cf32", "out", "--spec", MODEM)
    assert (status, Path("out").read_bytes()) == (0, DATA + bytes(150)) and "none missing" in out
    assert ("10 of them repeats" in out) == (last == 15)


def test_halves_of_two_files_are_two_incomplete_files(waveform, receive):
    spliced = np.concatenate([waveform[: 2 * EACH], samples_of(DATA[::-1])[2 * EACH :]])
    status, out, errors = receive(noisy(spliced))
    assert (status, out) == (1, DATA[: 2 * SIZE] + without(DATA[::-1], [0, 1]))
    assert errors.count("is incomplete") == 2 and "none missing" not in errors
    assert receive_file("x.cf32", "out", SPEC).bad_frames == 3


def sent(ciftn, data, *flags):
    Path("in").write_bytes(data)
    assert ciftn("tx", "in", "sent.cf32", "--spec", MODEM, *flags)[0] == 0
    return np.fromfile("sent.cf32", np.complex64)


def test_a_revision_whose_changed_packet_fades_is_incomplete(ciftn, receive):
    revision = DATA[:400] + b"!" + DATA[401:]
    old, new = (sent(ciftn, data, "--packet-bytes", 303) for data in (DATA, revision))
    new[EACH : 2 * EACH] = 0
    status, out, errors = receive(np.concatenate([old, new]))
    assert (status, out[:1300], len(out)) == (1, DATA, 2600)
    assert "File 2, which starts at byte 1300 of the output, is incomplete" in errors


def test_each_run_of_tx_is_a_transmission_of_its_own_unless_it_has_a_seed(ciftn, receive):
    one, two = (sent(ciftn, b"PAY 5\n") for _ in range(2))
    assert receive(np.concatenate([one, two, one, two]))[:2] == (0, b"PAY 5\nPAY 5\n")
    one, two, three = (sent(ciftn, b"PAY 5\n", "--seed", seed) for seed in (7, 7, 8))
    assert np.array_equal(one, two) and not np.array_equal(one, three)
    other = sent(ciftn, b"PAY 6\n", "--seed", 7)
    assert receive(np.concatenate([one, two, other]))[:2] == (0, b"PAY 5\nPAY 6\n")


@pytest.mark.parametrize("turns", [1, 2])
@pytest.mark.parametrize("is_first", [False, True])
def test_a_file_in_another_code_is_a_fault(is_first, turns, ciftn, receive):
    ours = np.tile(sent(ciftn, DATA, "--packet-bytes", 300), turns)
    other = sent(ciftn, DATA[::-1], "--packet-bytes", 300, "--code", "ldpc-1/2")
    status, out, errors = receive(np.concatenate([other, ours] if is_first else [ours, other]))
    assert (status, out) == (1, DATA) and "another file may be missing" in errors


def test_the_modulator_core_marks_where_it_cut_a_burst(receive, rng):
    data, core = rng.bytes(10_000), core_model(DESIGN, "modulator")
    beats = core.stream().process(Beats.of_bursts([np.frombuffer(data, np.uint8)[:, None]]))
    words = core.output.unpack(beats.data)
    assert receive(words, name="x.ci16")[:2] == (0, data)
    status, out, errors = receive(words[: 2 * DESIGN.modem.samples(4095)], name="x.ci16")
    assert (status, out) == (1, data[:8190]) and "incomplete" in errors


def test_raw_packets_are_the_files_own_bytes(ciftn, receive):
    modulate = Modulator(DESIGN)
    bare = floats([modulate(DATA[:1000], more=True), modulate(DATA[1000:])])
    assert sent(ciftn, DATA, "--raw") == pytest.approx(bare, abs=1e-6)
    assert receive(bare)[:2] == (0, DATA)
    assert "nothing checked" in receive_file("x.cf32", "out", SPEC).summary
    record = Record(1, 0, b"text", last=True).to_bytes()
    assert receive(floats([Modulator(DESIGN)(record)]), "--raw")[:2] == (0, record)


@pytest.mark.parametrize("is_alone", [True, False])
def test_a_later_version_is_named_as_newer(is_alone, waveform, receive):
    bits = packet_bits(DESIGN.code, Header(4, 0, version=2), b"next")
    record = Record(1, 0, b"next", last=True, version=2).to_bytes()
    for newer in (Transmitter(DESIGN)(bits), Modulator(DESIGN)(record)):
        status, _, errors = receive(np.r_[waveform[: 0 if is_alone else None], floats([newer])])
        assert status == 1 and "version 2" in errors and "newer" in errors


@pytest.mark.parametrize("lead_in", [0, 1100])
def test_a_lead_in_lets_a_radio_key_up_late(lead_in, receive):
    Path("in").write_bytes(DATA)
    count = transmit_file("in", "a.cf32", SPEC, gap=3000, lead_in=lead_in)
    first = lead_in + DESIGN.modem.samples(1000)
    assert count == first + 3000 + lead_in + DESIGN.modem.samples(324)
    samples = np.fromfile("a.cf32", np.complex64)
    samples[:1000] = samples[first + 3000 :][:1000] = 0
    assert receive(noisy(samples))[:2] == ((0, DATA) if lead_in else (1, None))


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
    assert "--framing packet" in errors or "cut short" in errors


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("tx in x.cf32 --gap 5", "need framing = packet"),
        ("tx in x.cf32 --spec MODEM --packet-bytes 4096", "packet-bytes"),
        ("tx in x.cf32 --spec MODEM --packet-bytes 18", "too small for a record"),
        ("tx in x.cf32 --lead-in 5", "need framing = packet"),
        ("tx in x.cf32 --seed -1", "seed"),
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


def test_one_seed_does_not_join_two_versions_of_a_file(ciftn, receive):
    old, new = (sent(ciftn, DATA[:-1] + end, "--seed", 1) for end in (b"1", b"2"))
    first = DESIGN.modem.samples(1000)
    assert receive(np.concatenate([old[:first], new[first:]]))[0] == 1


def test_a_cut_packet_that_no_loop_could_have_sent_is_a_fault(waveform, receive):
    assert receive(np.concatenate([samples_of(b"short"), waveform[:5000]]))[:2] == (1, b"short")
    assert "cut short, inside its only packet" in receive(waveform[:5000])[2]
