"""The figures of docs/packets.md. Give some tables' names to run only those.

`speed` needs liquid-dsp's headers and library, such as Debian's libliquid-dev.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from ciftn import (
    Channel,
    Demodulator,
    Design,
    Impairments,
    Modulator,
    Spec,
    receive_file,
    transmit_file,
)
from ciftn.channel.gaussian import gaussian
from ciftn.fixed.formats import floor_to_port
from ciftn_sim import measure_ber

HALF = Spec(framing="packet", code="ldpc-1/2")
MODEM = Spec.load(Path(__file__).parents[1] / "examples" / "modem.toml")
QPSK = MODEM.replace(modulation="qpsk", tau=0.75)


def needed() -> None:
    """The Eb/N0 at which 1% of packets are lost, and the same with ideal synchronisation."""
    for spec, points, noise in (
        (HALF, [3, 3.2, 3.4], 1e-5),
        (MODEM, [4.7, 4.9, 5.1], 1e-5),
        (QPSK, [4.4, 4.6, 4.8], 1e-5),
        (HALF, [3, 3.5, 4], 1e-4),
        (MODEM, [4.7, 5.2, 5.7], 1e-4),
    ):
        result = measure_ber(
            spec,
            points,
            arith=["float", "fixed"] if spec == MODEM and noise < 1e-4 else ["fixed"],
            impairments=Impairments(phase_noise=noise / Design(spec).pulse.period),
            errors=60,
            max_bits=8000 * 3200,
        )
        print(result.description)
        for curve in dict.fromkeys(point.arith for point in result.points):
            lost = [f"{p.frame_errors}/{p.frames}" for p in result.curve(curve)]
            print(f"  {curve}: {result.ebn0_db_at(0.01, curve)} {lost}")
        print(f"  loss: {result.loss_db(0.01, 'fixed', 'ideal')}", flush=True)


def floor() -> None:
    for spec, ebn0_db in ((MODEM, 8.4), (HALF, 6.7)):
        bits = 100_000 * 8 * 2048
        result = measure_ber(
            spec, [ebn0_db], arith=["fixed"], max_bits=bits, packet_bytes=(1, 4095)
        )
        lost = [f"{p.arith} {p.frame_errors} of {p.frames}" for p in result.points]
        print(f"{result.description}, {ebn0_db} dB: lost {lost}", flush=True)


def rubbish() -> None:
    """Noise, tones, DC and clipping in random mixtures, with a real packet after each million."""
    design, rng, size = Design(MODEM), np.random.default_rng(1), 1 << 16
    demodulator, real = Demodulator(design), Modulator(design)(b"real") >> 3
    good = []
    for _ in range(1000):
        for _ in range(16):
            noise, tone, dc = 10 ** rng.uniform(-3, 0.7, 3) * (rng.random(3) < 0.6)
            rails = np.float32(noise) * gaussian(rng, (2 * size,))
            waves = np.exp(2j * np.pi * rng.uniform(-0.2, 0.2) * np.arange(256)[:, None] * [1, 256])
            signal = np.outer(tone * waves[:, 1], waves[:, 0]).astype(np.complex64) + np.complex64(
                dc
            )
            rails += signal.ravel().view(np.float32)
            good += demodulator.process(floor_to_port(rails, 32768).reshape(-1, 2))
        good += demodulator.process(real)
    payloads = [packet.payload for packet in good + demodulator([]) if packet.ok]
    print(
        f"{16_000 * size:.3g} samples: {payloads.count(b'real')} of 1000 real packets, "
        f"{len(payloads) - payloads.count(b'real')} false ones, {demodulator.preambles} preambles"
    )


def speed() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        program, data, iq = (Path(scratch, name) for name in ("flexframe", "data", "x.cf32"))
        source = Path(__file__).with_name("flexframe.cpp")
        subprocess.run(["g++", "-O2", source, "-lliquid", "-o", program], check=True)

        def liquid(packets: int, ebn0_db: float, code: str) -> list[float]:
            command = [str(word) for word in (program, packets, ebn0_db, code)]
            return list(
                map(float, subprocess.check_output(command, stderr=subprocess.DEVNULL).split())
            )

        for code in ("g2412", "none"):
            _, samples, seconds = liquid(200, 14, code)
            print(f"flexframe, code {code}: {samples / seconds / 1e6:.1f} MS/s")
        for ebn0_db in (8, 8.5, 9, 9.5, 10):
            print(f"  g2412 at {ebn0_db} dB: {liquid(500, ebn0_db, 'g2412')[0]:.0f} of 500")
        data.write_bytes(np.random.default_rng(1).bytes(400_000))
        for spec in (MODEM, QPSK):
            samples = transmit_file(data, iq, spec)
            Channel(Design(spec), ebn0_db=6)(np.fromfile(iq, np.complex64)).tofile(iq)
            for _ in range(2):  # the first loads the kernels
                start = time.process_time()
                seen = receive_file(iq, Path(scratch, "out"), spec)
            rate = samples / (time.process_time() - start) / 1e6
            print(f"ciftn, {spec.modulation}, from a file: {rate:.1f} MS/s, {seen.bad_frames} lost")


TABLES = {table.__name__: table for table in (needed, floor, rubbish, speed)}
for name in sys.argv[1:] or TABLES:
    print(f"\n{name}\n")
    TABLES[name]()
