"""Rounds of packets, back to back, each through a channel of its own."""

import math
from collections import Counter
from collections.abc import Callable
from functools import lru_cache

import numpy as np

from ciftn import Demodulator, Design, Impairments, InputError, Modulator, Receiver
from ciftn.channel.impaired_packet import ImpairedPacket
from ciftn.channel.noise import add_noise
from ciftn.fixed.formats import floor_to_port
from ciftn.link.floating import noise_sigma
from ciftn.packet.demodulator import FloatDemodulator
from ciftn.packet.format import PAYLOAD_START, scrambled
from ciftn.support.arrays import Array, Floats, Samples, SoftBits
from ciftn.support.checks import whole_number

from .rounds import BITS, FRAMES, GROUPS, Rounds, spread_over
from .sweep import Curve, Sweep

IDEAL = "ideal"
"""The curve of the fixed-point receiver for bursts, with no impairments and nothing to find."""
_PACKETS = 8
"""In a block."""


class PacketRounds(Rounds):
    """Only lost packets are counted. They stand under BITS too, so that `at_ber` is their share."""

    stops_on = FRAMES

    def __init__(self, sweep: Sweep) -> None:
        super().__init__(sweep, design := Design(sweep.spec))
        if sweep.scheme != "ci-ftn":
            raise InputError("framing = packet takes no other scheme")
        if sweep.burst_bits is not None:
            raise InputError("packets are not sent in bursts; for their size, give packet-bytes")
        assert design.modem
        self._modem, (least, most) = design.modem, sweep.packet_bytes
        sizes = np.arange(least, most + 1)
        self._rate = sizes.sum() / sum(size / self._modem.rate(size) for size in sizes.tolist())
        self.pulse = design.pulse
        self.bits_per_symbol = design.constellation.bits_a_symbol * self._rate
        size = f"{least} to " * (least < most) + str(most)
        self.name = f"{design.title} at tau = {design.spec.tau:g}, packets of {size} bytes"
        self.frame_bits = 8 * (least + most) // 2  # of a packet of the mean size
        self.burst_errors = self.frame_bits  # a lost packet's bits all count at once
        self.whole_block_bits = _PACKETS * self.frame_bits
        self._counted = min(max(sweep.max_bits // (GROUPS * self.frame_bits), 1), _PACKETS)
        if sweep.block_bits is not None:
            packets = sweep.block_bits / self.frame_bits
            self._counted = whole_number("the packets of a block", packets, 1, _PACKETS)
        self.block_bits = self._counted * self.frame_bits
        self._by_symbol = Design(design.spec.held().replace(filter_output="symbol"))
        """For the ideal curve, which a key that the modem ignores must not change."""
        self._receivers = [self._receiver(curve) for curve in sweep.curves]

    def run(self, index: int, points: tuple[int, ...]) -> Array:
        errors = self.no_errors()
        for group in range(GROUPS):
            errors[FRAMES, points, :, group] = self._lost(self.generator(index, group), points)
        errors[BITS] = errors[FRAMES] * self.frame_bits
        return errors

    def _lost(self, rng: np.random.Generator, points: tuple[int, ...]) -> Array:
        """Of one block of packets, by point and curve. Every curve has the same bytes and noise."""
        sweep, design = self._sweep, self._design
        sizes = rng.integers(*sweep.packet_bytes, _PACKETS, endpoint=True)
        payloads = [rng.bytes(size) for size in sizes]
        seeds = rng.integers(2**63, size=_PACKETS).tolist()
        counted = spread_over(_PACKETS, self._counted, rng).tolist()
        sent = list(map(Modulator(design), payloads))

        @lru_cache(maxsize=1)
        def through(given: Impairments, stated: frozenset[str]) -> list[ImpairedPacket]:
            """A stated 0 equals one that is left out, but is not drawn; hence the second key."""
            pairs = zip(sent, seeds, strict=True)
            return [ImpairedPacket(design.modulation, design.tx, *each, given) for each in pairs]

        lost = np.zeros((len(points), len(sweep.curves)), np.int64)
        for column, (curve, receive) in enumerate(zip(sweep.curves, self._receivers, strict=True)):
            # The ideal curve needs only the clean signal and the noise, so it reuses the first's.
            given = (curve if receive else sweep.curves[0]).impairments
            packets = through(given, frozenset(given.stated()))
            for row, point in enumerate(points):
                sigma = noise_sigma(sweep.ebn0_db[point] + 10 * math.log10(self._rate))
                if receive:
                    delivered = receive(np.concatenate([each.at(sigma) for each in packets]))
                    lost[row, column] = (
                        Counter(payloads[n] for n in counted) - Counter(delivered)
                    ).total()
                else:
                    lost[row, column] = sum(
                        not self._ideal_delivers(packets[n], payloads[n], n, sigma) for n in counted
                    )
        return lost

    def _ideal_delivers(
        self, packet: ImpairedPacket, payload: bytes, sequence: int, sigma: float
    ) -> bool:
        design, reader = self._design, self._modem.payload
        noisy = add_noise(packet.clean, packet.white[: len(packet.clean)], sigma)
        port = floor_to_port(noisy, 32768 / design.filter.input.full_scale).reshape(-1, 2)
        start = (PAYLOAD_START - reader.lead_pairs) * design.modulation.period
        bits = reader.code.information(
            reader.of_burst(self._aligned(port[start:])).codewords
        ).ravel()
        return np.packbits(scrambled(bits, sequence)).tobytes().startswith(payload)

    def _aligned(self, port: Samples) -> SoftBits:
        return Receiver(self._by_symbol)(port)

    def _receiver(self, curve: Curve) -> Callable[[Floats], list[bytes]] | None:
        """From a stream to the payloads that are delivered as good."""

        def port(stream: Floats) -> Samples:
            return floor_to_port(stream, 32768).reshape(-1, 2)

        if curve.label == IDEAL:
            return None
        if curve.arith == "float":
            return lambda stream: [
                p.payload for p in FloatDemodulator(self._modem)(stream.view(np.complex64)) if p.ok
            ]
        if curve.arith == "fixed":
            design = Design(curve.spec)
            return lambda stream: [p.payload for p in Demodulator(design)(port(stream)) if p.ok]
        from .rtl import RtlBlock  # Amaranth is slow to import, and no other curve needs it

        core = RtlBlock(self._design, "demodulator")
        return lambda stream: [
            beats[:, 0].tobytes() for beats in core.bursts(port(stream)) if not beats[-1, 1]
        ]
