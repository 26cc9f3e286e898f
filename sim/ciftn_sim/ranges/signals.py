"""What the chain is given: a simulated link's signal, or the start of a recording."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from ciftn import Channel, Design, Encoder, Impairments, InputError, Transmitter
from ciftn.channel.impaired_packet import ImpairedPacket
from ciftn.iq.recording import Recording
from ciftn.link.floating import noise_sigma
from ciftn.packet.format import USUAL_BYTES, Header, packet_bits
from ciftn.support.arrays import Bits, Complexes
from ciftn.transfer.burst.samples import BurstSamples

BITS = 1 << 18
MOST_SAMPLES = 1 << 20
_LEAST_PAIRS = 1000
_PACKETS = 16


@dataclass(frozen=True)
class Signal:
    about: str
    at_adc: Callable[[Design], Complexes]
    """In the units of docs/signal.md. It has the same bits and noise for any word lengths."""
    bits: Bits | None = None
    """Those that the transmitter is given, unless the signal is a recording."""


def usual_ebn0_db(design: Design) -> float:
    """About where the link works: at a BER of 1e-4, or just past its code's waterfall."""
    if design.modem:
        return round(design.modem.code.waterfall_db + 1.5, 1)
    return design.code.waterfall_db if design.code else 8.5


def _burst(
    bits: Bits, impairments: Impairments, ebn0_db: float, seed: int, design: Design
) -> Complexes:
    sent = design.tx.output.from_port(Transmitter(design)(bits))
    return Channel(design, impairments, ebn0_db=ebn0_db, seed=seed)(sent)


def _packets(
    packets: list[Bits], impairments: Impairments, ebn0_db: float, seed: int, design: Design
) -> Complexes:
    """As in `measure_ber`, each has its own offsets, and its own level at the ADC."""
    sigma = noise_sigma(ebn0_db + 10 * np.log10(design.payload_share))
    seeds = np.random.default_rng(seed).integers(2**63, size=len(packets)).tolist()
    heard = [
        ImpairedPacket(design.modulation, design.tx, Transmitter(design)(bits), each, impairments)
        for bits, each in zip(packets, seeds, strict=True)
    ]
    rails = np.concatenate([packet.at(sigma) for packet in heard])
    return np.asarray(rails.view(np.complex64) * design.adc.full_scale)


def simulated(design: Design, impairments: Impairments, ebn0_db: float, seed: int) -> Signal:
    rng, code = np.random.default_rng(seed), design.code
    where = f"the simulated channel at Eb/N0 = {ebn0_db:g} dB"
    if design.modem:
        headers = (Header(USUAL_BYTES, sequence) for sequence in range(_PACKETS))
        packets = [
            packet_bits(design.modem.code, header, rng.bytes(USUAL_BYTES)) for header in headers
        ]
        at_adc = partial(_packets, packets, impairments, ebn0_db, seed)
        return Signal(f"{_PACKETS} packets through {where}", at_adc, np.concatenate(packets))
    bits = rng.integers(0, 2, BITS // code.n * code.k if code else BITS, np.uint8)
    bits = Encoder(design)(bits) if code else bits
    at_adc = partial(_burst, bits, impairments, ebn0_db, seed)
    return Signal(f"{len(bits):,} bits through {where}", at_adc, bits)


def recorded(design: Design, recording: Recording, start: int, gain: float) -> Signal:
    """No gain is measured, as the cores measure none before their ADC."""
    samples = BurstSamples(recording, design, start, mend=True).peek(MOST_SAMPLES) / gain
    if len(samples) < (least := design.modulation.samples(2 * _LEAST_PAIRS)):
        raise InputError(
            f"{recording.name} has {len(samples):,} samples from its start, and this needs "
            f"{least:,}. {recording.hint()}".strip()
        )
    if not samples.any():
        raise InputError(f"{recording.name} is silent from sample {start:,}; give --start")
    return Signal(f"{len(samples):,} samples of {recording.name}", lambda design: samples)
