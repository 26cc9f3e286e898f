"""A radio's rate, a carrier and one real channel; and a radio that can't wait."""

import csv
import os
import re
import select
import subprocess
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from ciftn import Design, InputError, Spec, transmit_file
from ciftn.iq import drain
from ciftn.iq.kinds import REAL
from cli import live
from cli.live import PATIENCE, ciftn_running, feed, read_until
from cli.modem import DATA, MODEM, samples_of
from specs import random_link

AUDIO = "--sample-rate", 8000, "--radio-rate", 48000, "--offset", 3000, "--real", "--spec", MODEM
HEARD = "--tx-rate", 8000, "--offset", 3000, "--spec", MODEM


@pytest.fixture(autouse=True)
def payload(ciftn):
    Path("in").write_bytes(DATA)


@pytest.mark.parametrize("seed", range(12))
def test_it_is_the_same_signal_and_its_images_are_under_60_db(seed):
    rng = np.random.default_rng(seed)
    spec = random_link(seed, code="none", sps=int(rng.choice([2, 3, 4])))
    edge = Design(spec).pulse.band_edge
    up, down = int(rng.integers(9, 90)), int(rng.integers(2, 8))
    offset = rng.uniform(-1, 1) * (up / down / 2 - edge) * 0.99
    radio = {"sample_rate": 1e6, "radio_rate": 1e6 * up / down, "offset": 1e6 * offset}
    transmit_file("in", "plain.cf32", spec, seed=1)
    count = transmit_file("in", "moved.cf32", spec, seed=1, **radio)
    plain, moved = (np.fromfile(f"{name}.cf32", np.complex64) for name in ("plain", "moved"))
    assert count == len(moved) == pytest.approx(len(plain) * up / down, abs=1)
    back = moved * np.exp(-2j * np.pi * offset * down / up * np.arange(count))

    frequency, power = signal.welch(
        back, up / down, ("kaiser", 12), 2048, detrend=False, return_onesided=False
    )
    assert power[abs(frequency) > 0.5].max() < 1e-6 * np.median(power[abs(frequency) < edge / 2])
    periods = len(plain) // down + 1  # so that the two transforms have the same bins
    passband = np.arange(-int(0.42 * periods * down), int(0.42 * periods * down))
    wanted, got = (np.fft.fft(x, periods * n)[passband] / n for x, n in ((plain, down), (back, up)))
    gain = np.vdot(wanted, got).real / np.vdot(wanted, wanted).real
    assert 0.5 < gain < 1.001 and np.linalg.norm(got - gain * wanted) < 3e-3 * np.linalg.norm(got)


def test_no_bits_clip_even_where_the_dac_has_no_room_to_spare():
    with pytest.raises(InputError) as raised:
        Design(Spec(dac_full_scale=0.5))
    least = max(map(float, re.findall(r"\d\.\d+", str(raised.value))))
    Path("in").write_bytes(DATA * 30)
    radio = {"sample_rate": 1e6, "radio_rate": 3.3e6, "offset": 3e5}
    transmit_file("in", "x.ci16", Spec(dac_full_scale=least), **radio)
    assert 25_000 < abs(np.fromfile("x.ci16", np.int16).astype(int)).max() < 32_767


@pytest.mark.parametrize(
    ("radio_rate", "offset"), [(2e6, -5e5), (6e4, 0), (1e5, 2e4), (2.048e7, 3e6)]
)
def test_packets_come_back_from_a_hackrfs_samples(radio_rate, offset, ciftn):
    flags = "--offset", offset, "--spec", MODEM
    assert (
        ciftn("tx", "in", "x.cs8", "--sample-rate", 1e5, "--radio-rate", radio_rate, *flags)[0] == 0
    )
    assert (
        ciftn("rx", "x.cs8", "out", "--sample-rate", radio_rate, "--tx-rate", 1e5, *flags)[0] == 0
    )
    assert Path("out").read_bytes() == DATA


def logged(column):
    with Path("log.csv").open() as file:
        return np.array([float(row[column]) for row in csv.DictReader(file)])


def test_sigmf_holds_the_rates_so_the_channel_and_rx_need_no_flags(ciftn):
    esn0_db = []
    for radio in ((), ("--radio-rate", 8e5, "--offset", 2e5)):
        flags = "--sample-rate", 1e5, "--packet-bytes", 60, "--spec", MODEM, *radio
        assert ciftn("tx", "in", "a.sigmf-meta", *flags)[0] == 0
        assert ciftn("channel", "a.sigmf-meta", "b.sigmf-meta", "--ebn0", 9)[0] == 0
        assert ciftn("rx", "b.sigmf-meta", "out", "--log", "log.csv")[0] == 0
        assert Path("out").read_bytes() == DATA
        esn0_db.append(logged("esn0_db").mean())
    assert esn0_db[1] == pytest.approx(esn0_db[0], abs=0.5)
    status, _, errors = ciftn("channel", "a.sigmf-meta", "c.cf32", "--echo-db", -9)
    assert status == 2 and "leave out --radio-rate" in errors


@pytest.mark.parametrize("ending", REAL)
def test_one_real_channel_comes_back_in_each_format(ending, ciftn):
    assert ciftn("tx", "in", f"x.{ending}", *AUDIO)[0] == 0
    assert ciftn("rx", f"x.{ending}", "out", "--sample-rate", 48000, *HEARD, "--gain", 1)[0] == 0
    assert Path("out").read_bytes() == DATA


@pytest.mark.parametrize("offset", [1000, -1500, 3000])
def test_a_real_signal_may_lie_next_to_its_mirror_image(offset, ciftn):
    flags = "--offset", offset, "--spec", MODEM
    assert ciftn("tx", "in", "x.wav", "--sample-rate", 8000, "--real", *flags)[0] == 0
    assert ciftn("rx", "x.wav", "out", *flags)[0] == 0 and Path("out").read_bytes() == DATA


@pytest.mark.needs("sox")
@pytest.mark.parametrize("card", ["-r 48000", "-r 44100 -b 24", "-r 96000 -c 2 -e float"])
def test_two_sound_cards_with_clocks_apart(card, ciftn):
    assert ciftn("tx", "in", "x.wav", *AUDIO, "--lead-in", 800)[0] == 0
    room = "pad 0.3 0.3 gain -20 highpass 300 lowpass 8000 speed 1.0002 rate -v"
    subprocess.run(f"sox -R x.wav {card} heard.wav {room}".split(), check=True)
    assert ciftn("rx", "heard.wav", "out", *HEARD, "--log", "log.csv")[0] == 0
    assert Path("out").read_bytes() == DATA
    assert abs(logged("clock_ppm")[0]) == pytest.approx(200, abs=30)


def test_a_real_recording_needs_its_offset_and_a_wrong_one_is_put_right(ciftn):
    ciftn("tx", "in", "x.wav", *AUDIO)
    status, _, errors = ciftn("rx", "x.wav", "out", "--spec", MODEM)
    assert status == 2 and "one real channel" in errors and "--offset" in errors
    status, _, errors = ciftn("rx", "x.wav", "out", *HEARD, "--offset", 9000)
    assert status == 1 and "give --offset 3000" in errors and "swap" not in errors


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("x.cf32 --offset 1000", "need --sample-rate"),
        ("x.wav --sample-rate 8000 --real", "give an --offset of 1170 to 2830 Hz"),
        ("x.cf32 --sample-rate 8000 --offset 3000", "give an --offset of 0 to 2830 Hz"),
        ("x.cf32 --sample-rate 8000 --radio-rate 1e7", "radio-rate"),
        ("x.cf32 --sample-rate 8000 --radio-rate nan", "radio-rate"),
        ("x.cf32 --sample-rate 8000 --radio-rate 4000 --modulation qpsk", "a higher --radio-rate"),
        ("x.cf32 --sample-rate 8000 --offset 2000 --real", "for one real channel, use rf32"),
        ("x.ri16 --sample-rate 8000 --offset 2000", "--real"),
    ],
)
def test_what_would_not_fit_is_refused(arguments, complaint, ciftn):
    status, _, errors = ciftn("tx", "in", *arguments.split())
    assert status == 2 and complaint in errors and [*Path().iterdir()] == [Path("in")]


def test_a_live_packet_does_not_wait_in_the_resampler():
    spec = "--modulation qpsk --tau 0.9 --code none --detector pair --kiss --offset 3000"
    with (
        ciftn_running(f"tx - - {spec} --sample-rate 8000 --radio-rate 48000") as tx,
        ciftn_running(f"rx - - {spec} --sample-rate 48000 --tx-rate 8000", stdin=tx.stdout) as rx,
    ):
        feed(tx, b"\xc0\x00hello\xc0")
        assert read_until(rx.stdout, b"hello")


def test_a_backlog_keeps_every_byte_in_order_and_has_a_limit(monkeypatch, rng):
    monkeypatch.setattr(drain, "MAX_BACKLOG_BYTES", 3 << 20)
    data, sent = rng.bytes(12 << 20), [0]
    outlet, inlet = os.pipe()

    def write():
        while sent[0] < len(data):
            sent[0] += os.write(inlet, data[sent[0] : sent[0] + 50_000])
        os.close(inlet)

    with os.fdopen(outlet, "rb") as pipe, drain.Drain() as draining:
        pieces = draining.arrivals(pipe, 100_001)
        threading.Thread(target=write, daemon=True).start()
        live.wait_until(lambda: sent[0] > 3 << 20)
        time.sleep(0.3)
        assert sent[0] <= 4 << 20
        assert b"".join(pieces) == data


@pytest.mark.slow
def test_a_hackrf_never_waits_a_second_even_with_an_empty_cache(tmp_path, monkeypatch):
    """The mock gives 2 MS/s of cs8 until the file has come. Like a HackRF, it cannot wait."""
    monkeypatch.setitem(live.ENVIRONMENT, "CIFTN_CACHE", str(tmp_path / "cache"))
    packets = np.round(samples_of(DATA).view(np.float32) * 60).astype(np.int8).tobytes()
    left = memoryview(packets + bytes(4_000_000 * PATIENCE))
    with ciftn_running("rx - out --format cs8", stderr=subprocess.DEVNULL) as rx:
        os.set_blocking(rx.stdin.fileno(), False)
        start, count = time.monotonic(), 0
        while (
            not Path("out").exists()
            or Path("out").read_bytes() != DATA
            or time.monotonic() < start + 5
        ):
            assert select.select([], [rx.stdin], [], 1)[1], "no byte moved for a second"
            count += rx.stdin.write(left[count : count + 262_144])
            time.sleep(max(start + count / 4e6 - time.monotonic(), 0))
        rx.stdin.close()
        assert rx.wait(PATIENCE) == 0
