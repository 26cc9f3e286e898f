"""The figures of docs/packets.md. Give some tables' names to run only those.

`speed` needs liquid-dsp's headers and library, such as Debian's libliquid-dev.
"""

import math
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
from ciftn.channel.impaired_packet import ImpairedPacket
from ciftn.fixed.formats import floor_to_port
from ciftn.link.floating import noise_sigma
from ciftn_sim import measure_ber

HALF = Spec(framing="packet", code="ldpc-1/2")
MODEM = Spec.load(Path(__file__).parents[1] / "examples" / "modem.toml")
SMALL = MODEM.replace(clocks_per_sample=4)
UNCODED = Spec(framing="packet")
QPSK = MODEM.replace(modulation="qpsk", tau=0.75)
STARTS = (4.85, 4.9, 5.1, 5.0, 6.05, 8.0, 5.6)
"""For each of `channels`, an Eb/N0 at which `MODEM` loses over 1% of its packets."""


def channels(spec: Spec) -> dict[str, Impairments]:
    """Each packet also draws its own delay, phase, clock, level and DC, and its echo's delay."""
    period = Design(spec).modulation.period
    wide = 0.25 / period
    return {
        "plain": Impairments(),
        "wide": Impairments(cfo_spread=wide),
        "drift": Impairments(drift=1e-6 / period**2),
        "leakage": Impairments(leakage_db=-10),
        "echo -10": Impairments(cfo_spread=wide, echo_db=-10),
        "echo -6": Impairments(cfo_spread=wide, echo_db=-6),
        "phase noise": Impairments(phase_noise=1e-4 / period),
    }


def needed() -> None:
    """The Eb/N0 at which 1% of packets are lost. Each list of points lies around that."""
    starts = {
        MODEM: dict(zip(channels(MODEM), STARTS, strict=True)),
        QPSK: dict(zip(channels(QPSK), (4.65, 4.7, 4.9, 4.8, 5.8, 7.5, 5.3), strict=True)),
        HALF: {"plain": 3.3, "wide": 3.35},
        UNCODED: {"plain": 11.25},
    }
    for spec, lowest in starts.items():
        for name, start in lowest.items():
            result = measure_ber(
                spec,
                [start, start + 0.25, start + 0.5] + [start - 0.25] * (name == "plain"),
                arith=["float", "fixed"] if spec == MODEM else ["fixed"],
                impairments=channels(spec)[name],
                errors=80,
                max_bits=8000 * 4800,
            )
            print(f"{name}: {result.description}")
            for curve in dict.fromkeys(point.arith for point in result.points):
                lost = [f"{p.frame_errors}/{p.frames}" for p in result.curve(curve)]
                print(f"  {curve}: {result.ebn0_db_at(0.01, curve)} {lost}")
            if spec == MODEM:
                print(f"  fixed point costs {result.loss_db(0.01)}", flush=True)


def small() -> None:
    """What the small demodulator needs, on the same packets and noise as the full-rate one."""
    for name, start in zip(channels(MODEM), STARTS, strict=True):
        points, wrong = [start, start + 0.25, start + 0.5], channels(MODEM)[name]
        for spec in (MODEM, SMALL):
            result = measure_ber(
                spec, points, arith=["fixed"], impairments=wrong, errors=10**6, max_bits=8000 * 2400
            )
            lost = [f"{p.frame_errors}/{p.frames}" for p in result.curve("fixed")]
            needs = result.ebn0_db_at(0.01, "fixed")
            print(f"{name}, {spec.clocks_per_sample} clocks a sample: {needs} {lost}", flush=True)


def sent_through(
    spec: Spec,
    wrong: Impairments,
    ebn0_db: float,
    count: int,
    fade: float = 0,
    sequence: int | None = None,
) -> tuple[int, int]:
    """Of so many 1000-byte packets: those that are lost, and the preambles beyond their own.

    With `fade`, an echo of -10 dB, 2 pairs late, turns by that many cycles in a packet. With
    `sequence`, every packet has that number.
    """
    design, rng = Design(spec), np.random.default_rng(1)
    modulator, demodulator = Modulator(design), Demodulator(design)
    sigma = noise_sigma(ebn0_db + 10 * math.log10(design.payload_share))
    payloads, good = set[int](), set[int]()
    for n in range(count):
        payloads.add(hash(payload := rng.bytes(1000)))
        if sequence is not None:
            modulator.sequence = sequence
        sent = modulator(payload)
        if fade:
            direct = sent @ [1, 1j]
            turn = np.exp(2j * np.pi * (rng.random() + fade * np.arange(len(sent)) / len(sent)))
            both = (direct + 0.316 * turn * np.roll(direct, 2 * design.modulation.period)) / 1.049
            sent = np.round(both.view(float)).clip(-32768, 32767).astype(np.int16).reshape(-1, 2)
        heard = ImpairedPacket(design.modulation, design.tx, sent, n, wrong).at(sigma)
        words = floor_to_port(heard, 32768).reshape(-1, 2)
        found = demodulator.process(words, last=n == count - 1)
        good |= {hash(packet.payload) for packet in found if packet.ok}
    return len(payloads - good), demodulator.preambles - count


def floor() -> None:
    """3 dB above the most that the link is meant to need."""
    for name, ebn0_db in (("wide", 8.4), ("echo -10", 9.7)):
        lost, extra = sent_through(MODEM, channels(MODEM)[name], ebn0_db, 100_000)
        print(f"{name}, {ebn0_db} dB: {lost} of 100,000 lost, {extra} more preambles", flush=True)


def limits() -> None:
    """Where the receiver stops: the share of 300 packets that is lost."""

    def row(label: str, ebn0_db: float, cases: dict[float, tuple[Impairments, float]]) -> None:
        lost = [sent_through(MODEM, wrong, ebn0_db, 300, fade)[0] for wrong, fade in cases.values()]
        shares = (f"{x:g}: {n / 300:.1%}" for x, n in zip(cases, lost, strict=True))
        print(f"At {ebn0_db} dB, {label}", ", ".join(shares), flush=True)

    row("echo, dB", 12, {db: (Impairments(echo_db=db), 0) for db in (-5, -4, -3, -2, -1)})
    for db in (-15, -10, -6):
        pairs_late = (6.0, 8.0, 10.0, 12.0)
        late = {n: (Impairments(echo_db=db, echo_delay=0.75 * n), 0.0) for n in pairs_late}
        row(f"echo of {db} dB, pairs late", 9, late)
    row("echo's turn, cycles", 9, {x: (Impairments(), x) for x in (0.05, 0.1, 0.15, 0.25)})
    offsets = (0.3, 0.35, 0.4, 0.45)
    row("offset, of the pair rate", 6, {x: (Impairments(cfo=x / 4), 0) for x in offsets})
    for ebn0_db in (6.5, 8.4):
        lost, _ = sent_through(MODEM, Impairments(cfo=-0.1038 / 4), ebn0_db, 1000, sequence=11913)
        print(f"At {ebn0_db} dB, with the strongest spectral line on DC: {lost} of 1000")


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

        def theirs() -> float:
            _, samples, seconds = liquid(100, 14, "g2412")
            return samples / seconds / 1e6

        def ours(spec: Spec, samples: int) -> float:
            start = time.process_time()
            receive_file(iq, Path(scratch, "out"), spec)
            return samples / (time.process_time() - start) / 1e6

        for ebn0_db in (8, 8.5, 9, 9.5, 10):
            print(f"flexframe at {ebn0_db} dB: {liquid(500, ebn0_db, 'g2412')[0]:.0f} of 500")
        data.write_bytes(np.random.default_rng(1).bytes(400_000))
        for spec in (MODEM, QPSK):
            samples = transmit_file(data, iq, spec)
            Channel(Design(spec), ebn0_db=6, seed=1)(np.fromfile(iq, np.complex64)).tofile(iq)
            ours(spec, samples)  # this loads the kernels
            # They take turns, as a machine's speed varies from one second to the next.
            rates = np.array([(ours(spec, samples), theirs()) for _ in range(15)])
            low, middle, high = np.percentile(rates[:, 0] / rates[:, 1], [25, 50, 75])
            print(
                f"{spec.modulation}, from a file: {np.median(rates[:, 0]):.1f} MS/s against "
                f"flexframe's {np.median(rates[:, 1]):.1f}; {middle:.2f} times as fast, "
                f"with quartiles of {low:.2f} and {high:.2f}"
            )


TABLES = {table.__name__: table for table in (needed, small, floor, rubbish, limits, speed)}
for name in sys.argv[1:] or TABLES:
    print(f"\n{name}\n")
    TABLES[name]()
