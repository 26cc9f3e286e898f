"""A radio's pipe never ends. In each of these tests the input stays open until the very end."""

import os
import pty
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest

from ciftn import receive_file, transmit_file
from cli.live import COMMAND, PATIENCE, ciftn_running, feed, read_until, running, stop, wait_until
from cli.modem import DATA, DESIGN, EACH, SIZE, SPEC, noisy, without


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def names():
    return sorted(path.name for path in Path().iterdir())


def rows():
    return len(Path("log.csv").read_text().splitlines()) - 1 if Path("log.csv").exists() else 0


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP], ids=str)
def test_a_signal_keeps_all_that_was_received(number, waveform):
    report = ["page.html"] * (number == signal.SIGINT)
    with ciftn_running("rx - out --log log.csv" + " --report page.html" * len(report)) as rx:
        # The next turn of the loop is stopped in the middle of a packet, and of a sample.
        feed(rx, noisy(np.concatenate([waveform, waveform[: EACH // 2]])).tobytes()[:-3])
        wait_until(lambda: rows() == 5)
        status, errors = stop(rx, number)
    assert (status, Path("out").read_bytes(), names()) == (0, DATA, ["log.csv", "out", *report])
    assert f"stopped by {number.name}" in errors and "5 good" in errors and "none missing" in errors


def test_after_a_hard_kill_the_packets_and_the_log_are_on_disk(waveform):
    with ciftn_running("rx - out --log log.csv") as rx:
        feed(rx, 1e-4 * noisy(waveform[EACH:]))  # it is weak too, and lacks its first packet
        wait_until(lambda: rows() == 4 and Path("out").stat().st_size == len(DATA))
        stop(rx, signal.SIGKILL)
    assert (Path("out").read_bytes(), names()) == (without(DATA, [0]), ["log.csv", "out"])


def test_each_packet_comes_out_at_once_and_a_lost_one_holds_up_no_other(waveform):
    with ciftn_running("rx - -") as rx:
        assert b"level - (no samples)" in read_until(rx.stderr, b"\n")
        feed(rx, waveform[:EACH])
        assert read_until(rx.stdout, SIZE) == DATA[:SIZE]
        feed(rx, waveform[2 * EACH : 3 * EACH])
        assert read_until(rx.stdout, 2 * SIZE) == bytes(SIZE) + DATA[2 * SIZE : 3 * SIZE]
        line = read_until(rx.stderr, b"packets 2 good, 0 failed").splitlines()[-1]
        assert b"offset 0 cycles a sample, Es/N0 " in line
        status, errors = stop(rx, signal.SIGINT)
        assert (status, rx.stdout.read()) == (1, b"") and "at least 2 missing" in errors


def test_a_closed_output_ends_quietly_with_the_log(waveform):
    with ciftn_running("rx - - --log log.csv") as rx:
        feed(rx, waveform[:EACH])
        read_until(rx.stdout, 10)
        rx.stdout.close()
        feed(rx, waveform[EACH : 2 * EACH])
        status, errors = rx.wait(PATIENCE), rx.stderr.read().decode()
    assert (status, rows()) == (141, 2) and "stopped by a closed output" in errors
    assert "Traceback" not in errors and "ciftn:" not in errors


def test_a_terminal_that_hangs_up_loses_nothing(waveform):
    ours, theirs = pty.openpty()
    with ciftn_running("rx - out --log log.csv", stderr=theirs) as rx:
        os.close(theirs)
        feed(rx, waveform)
        with os.fdopen(ours, "rb", buffering=0) as terminal:
            read_until(terminal, b"good")
        wait_until(lambda: rows() == 5)
        rx.send_signal(signal.SIGHUP)
        assert (rx.wait(PATIENCE), Path("out").read_bytes()) == (0, DATA)


def test_a_stop_before_any_sample_leaves_the_old_payload():
    Path("out").write_bytes(b"old")
    with ciftn_running("rx - out") as rx:
        read_until(rx.stderr, b"\n")
        status, errors = stop(rx, signal.SIGTERM)
    assert (status, Path("out").read_bytes()) == (1, b"old") and "no samples" in errors


def test_a_file_that_is_stopped_is_not_passed_off_as_whole(waveform):
    Path("out").write_bytes(b"old")
    with Path("x.cf32").open("wb") as file:
        file.write(waveform)
        file.truncate(1 << 36)  # a hole in the file: hours of silence
    with ciftn_running("rx x.cf32 out --log log.csv") as rx:
        wait_until(lambda: rows() == 5)
        assert stop(rx, signal.SIGTERM)[0] == 143 and b"out.partial" in rx.stdout.read()
    assert (Path("out").read_bytes(), Path("out.partial").read_bytes()) == (b"old", DATA)
    assert names() == ["log.csv", "out", "out.partial", "x.cf32"]


def test_tx_and_channel_pass_each_packet_on_as_soon_as_they_can():
    each = DESIGN.modem.samples(100)
    with (
        ciftn_running("tx - - --packet-bytes 100 --raw") as tx,
        ciftn_running("channel - - --ebn0 9", stdin=tx.stdout) as channel,
    ):
        feed(tx, DATA[:199])
        heard = read_until(channel.stdout, 8 * 2 * each)
        feed(tx, DATA[199:200])
        heard += read_until(channel.stdout, 8 * DESIGN.modem.samples(1))
        for process in (channel, tx):
            status, errors = stop(process, signal.SIGINT)
            assert status == 0 and f"Wrote {len(heard) // 8:,} samples" in errors
    Path("x.cf32").write_bytes(heard)
    seen = receive_file("x.cf32", "out", SPEC)
    assert (Path("out").read_bytes(), seen.bad_frames) == (DATA[:200], 0)
    assert seen.esn0_db == pytest.approx(9 + 10 * np.log10(DESIGN.payload_share), abs=1)


def test_tx_into_a_file_keeps_what_had_come_when_it_is_stopped():
    with ciftn_running("tx - x.cf32 --packet-bytes 300 --seed 1") as tx:
        feed(tx, DATA)
        wait_until(lambda: [p for p in Path().glob("x.cf32.partial-*/x.cf32") if p.stat().st_size])
        wait_until(lambda: next(Path().glob("*/x.cf32")).stat().st_size == 8 * 4 * EACH)
        assert stop(tx, signal.SIGTERM)[0] == 0
    assert names() == ["x.cf32"]
    assert receive_file("x.cf32", "out", SPEC).ok and Path("out").read_bytes() == DATA


def test_tx_fills_a_pause_with_silence_and_stops_although_its_reader_has_stalled():
    with ciftn_running("tx - - --fill") as tx:
        assert not any(read_until(tx.stdout, 1 << 20))
        feed(tx, b"late")
        while not any(read_until(tx.stdout, 1 << 12)):
            pass
        status, errors = stop(tx, signal.SIGTERM)
    assert status == 0 and "stopped by SIGTERM" in errors


def test_a_format_with_a_header_is_received_after_a_stop_too(waveform):
    np.save("x.npy", waveform)
    command = "rx - out --format npy"
    with ciftn_running(command, stdout=subprocess.DEVNULL) as rx:
        feed(rx, Path("x.npy").read_bytes())  # far more than a pipe holds, so it has started
        status, _ = stop(rx, signal.SIGINT)
    assert (status, Path("out").read_bytes()) == (0, DATA)


def test_a_slow_source_is_one_file_that_comes_out_as_it_goes():
    with ciftn_running("tx - -") as tx, ciftn_running("rx - -", stdin=tx.stdout) as rx:
        for line in (b"one\n", b"two\n"):
            feed(tx, line)
            assert read_until(rx.stdout, 4) == line
        tx.stdin.close()
        assert rx.wait(PATIENCE) == 0 and b"3 good" in rx.stderr.read()


@pytest.mark.parametrize("rate", [8000, 48_000])
def test_filling_keeps_little_silence_ahead_of_a_packet(rate):
    """The reader is a radio of this rate. What it finds before the packet is the delay."""
    with ciftn_running("tx - - --fill --kiss") as tx:
        feed(tx, b"\xc0\0first\xc0")  # so that all is loaded
        block, silent_blocks = 8 * rate // 100, 0
        while not any(read_until(tx.stdout, block)):
            pass
        for _ in range(200):
            read_until(tx.stdout, block)
            time.sleep(0.01)
        feed(tx, b"\xc0\0second\xc0")
        time.sleep(0.2)
        while not any(read_until(tx.stdout, block)):
            silent_blocks += 1
    assert silent_blocks < 15


def test_a_signal_ends_a_bursts_stream_and_keeps_its_file():
    Path("in").write_bytes(DATA)
    transmit_file("in", "x.cf32")
    with running([*COMMAND, "rx", "-", "out", "--format", "cf32"]) as rx:
        feed(rx, Path("x.cf32").read_bytes() + bytes(8 << 20))  # far more than a pipe holds
        assert (stop(rx, signal.SIGINT)[0], Path("out").read_bytes()) == (0, DATA)
