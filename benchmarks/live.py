"""The figures of docs/radios.md. Give some tables' names to run only those. It needs Linux."""

import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import numpy as np

from ciftn import Design, Modulator, Spec, receive_file
from ciftn.transfer.records import overhead

MODEM = Path(__file__).parents[1] / "examples" / "modem.toml"
DESIGN = Design(Spec.load(MODEM))


def launch(arguments: str, **streams: Any) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-m", "ciftn_cli", *arguments.split()]
    flags = ["--format", "cf32", "--spec", str(MODEM)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE} | streams
    process: subprocess.Popen[Any] = subprocess.Popen([*command, *flags], bufsize=0, **pipes)
    return process


def resident_mb(process: subprocess.Popen[bytes]) -> float:
    found = re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{process.pid}/status").read_text())
    assert found
    return int(found[1]) / 1000


def feed_for_ever(pipe: IO[bytes]) -> None:
    rng = np.random.default_rng(1)
    with suppress(BrokenPipeError):
        while True:
            pipe.write(rng.bytes(4096))


def memory() -> None:
    """`tx | channel | rx`, with a log and a report, through four wraps of the sequence numbers."""
    assert DESIGN.modem
    packet_bytes, quiet = 58, subprocess.DEVNULL
    with tempfile.TemporaryDirectory() as scratch:
        tx = launch(f"tx - - --packet-bytes {packet_bytes}", stderr=quiet)
        channel = launch("channel - - --ebn0 7 --cfo 0.002", stdin=tx.stdout, stderr=quiet)
        outputs = "out --log log.csv --report page.html"
        rx = launch(f"rx - {outputs}", stdin=channel.stdout, stderr=subprocess.PIPE, cwd=scratch)
        threading.Thread(target=feed_for_ever, args=(tx.stdin,), daemon=True).start()
        out, data_bytes = Path(scratch, "out"), packet_bytes - overhead(1 << 20)
        samples_a_byte = DESIGN.modem.samples(packet_bytes) / data_bytes
        print("| Samples | `tx`, MB | `channel`, MB | `rx`, MB |\n|---|---|---|---|")
        for samples in (1e7, 1e8, 2e8, 4e8, 6e8, 8e8, 1e9):
            while not out.exists() or out.stat().st_size * samples_a_byte < samples:
                time.sleep(0.1)
            sizes = " | ".join(f"{resident_mb(each):.0f}" for each in (tx, channel, rx))
            print(f"| {samples:.0e} | {sizes} |", flush=True)
        rx.send_signal(signal.SIGINT)
        print(*rx.communicate()[1].decode().splitlines()[-2:], sep="\n")
        for each in (channel, tx):
            each.kill()


def latency() -> None:
    """From a packet's last sample going into `rx` to its payload coming out."""
    modulate, rng = Modulator(DESIGN), np.random.default_rng(1)
    rx = launch("rx - -", stderr=subprocess.PIPE)
    assert rx.stdin and rx.stdout and rx.stderr
    started = time.monotonic()
    rx.stderr.readline()
    print(f"The first status line comes after {time.monotonic() - started:.2f} s")
    time.sleep(2)
    for pairs_after in (0, 1000):
        seconds = []
        for _ in range(20):
            words = np.pad(
                modulate(rng.bytes(1000)), ((0, pairs_after * DESIGN.modulation.period), (0, 0))
            )
            data = DESIGN.tx.output.from_port(words).astype(np.complex64).tobytes()
            while data:
                data = data[os.write(rx.stdin.fileno(), data) :]
            started = time.monotonic()
            rx.stdout.read(1000)
            seconds.append(time.monotonic() - started)
            time.sleep(0.1)
        print(
            f"With {pairs_after} pairs after it: the first {1e3 * seconds[0]:.0f} ms, the median "
            f"{1e3 * statistics.median(seconds):.0f} ms, the longest {1e3 * max(seconds):.0f} ms"
        )
    rx.kill()


def levels() -> None:
    """What the automatic gain loses, of short packets with random gaps, at random levels."""
    rng, modulate, count = np.random.default_rng(1), Modulator(DESIGN), 5000
    packets = [DESIGN.tx.output.from_port(modulate(rng.bytes(58))) for _ in range(count)]
    with tempfile.TemporaryDirectory() as scratch:
        iq = Path(scratch, "x.cf32")
        for spread_db, snr_db in ((0, 5), (0, 15), (0, 25), (0, 50), (30, 8), (100, 8)):
            with iq.open("wb") as file:
                for packet in packets:
                    padded = np.pad(packet, (int(rng.integers(0, 1200)), 0))
                    noise = 0.5 * rng.standard_normal(2 * len(padded)).view(complex)
                    heard = padded + noise * 10 ** (-snr_db / 20)
                    file.write((heard * 10 ** (-rng.uniform(0, spread_db) / 20)).astype("c8").data)
            lost = receive_file(iq, Path(scratch, "out"), DESIGN.spec).bad_frames
            print(
                f"Levels over {spread_db} dB, SNR {snr_db} dB: {lost} of {count} lost", flush=True
            )


TABLES = {table.__name__: table for table in (memory, latency, levels)}
for name in sys.argv[1:] or TABLES:
    print(f"\n{name}\n")
    TABLES[name]()
