"""Seeded cases for the two cores that work on packets, each of which takes thousands of clocks."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ciftn import Impairments
from ciftn.channel.impaired_packet import ImpairedPacket
from ciftn.fixed.formats import floor_to_port
from ciftn.link.floating import noise_sigma
from ciftn.link.tx import TxBlock
from ciftn.packet.format import CRC_BYTES, MAX_BYTES, PREAMBLE_PAIRS, Header, packet_bits
from ciftn.support.arrays import Array, Samples

from .case import WAITS_FOR_VALID, Beats, Case, Timing
from .stimulus import Stimulus

_LONG_RUN_BITS = 1e6
_VERSIONS = 8
"""That a header's three bits can name."""


class _Packets(Stimulus):
    def _timing(self, **pauses: Any) -> Timing:
        return Timing(int(self._rng.integers(1 << 31)), **pauses)

    def _size(self, most: int = MAX_BYTES) -> int:
        """Spread evenly over the octaves."""
        return int(np.exp(self._rng.uniform(0, np.log(most + 1))))

    def _random(self, name: str, timing: Timing, samples: int) -> Case:
        raise NotImplementedError

    def _long_cases(self) -> list[Case]:
        """These are too long to be directed cases, which also run on slow simulators."""
        return []

    def random(self, bits: float, max_beats: int) -> Iterator[Case]:
        if bits >= _LONG_RUN_BITS:
            yield from self._long_cases()
        for number in itertools.count():
            if bits <= 0:
                return
            idle, stall = map(float, self._rng.choice((0, 0.05, 0.3), 2))
            stall = WAITS_FOR_VALID if number % 8 == 0 else stall
            reset, run = int(self._rng.integers(0, 9000)), int(self._rng.choice((1, 40)))
            timing = self._timing(idle=idle, stall=stall, run=run, reset_after=reset)
            yield (case := self._random(f"random case {number}", timing, max_beats))
            bits -= len(case.input) * self._model.bits_per_beat


class Payloads(_Packets):
    def _of(self, name: str, sizes: Sequence[int], timing: Timing) -> Case:
        bursts = [self._rng.integers(0, 256, (size, 1), np.uint8) for size in sizes]
        return self.case(name, Beats.of_bursts(bursts), timing)

    def directed(self) -> list[Case]:
        fits = max(self._model.frame_bits // 8 - CRC_BYTES, 1)
        pauses = self._timing(idle=0.5, stall=0.3, reset_after=700)
        return [
            self.steady(1),
            self._of("a codeword filled, and one byte more", [fits, fits + 1], pauses),
        ]

    def steady(self, beats: int) -> Case:
        return replace(self._of("packets with no gap", [beats, 2], Timing()), full_rate=True)

    def _long_cases(self) -> list[Case]:
        sizes = [MAX_BYTES, 2 * MAX_BYTES, MAX_BYTES + 1]  # a packet that lacks tlast has `more`
        return [self._of("more bytes than the store holds", sizes, Timing())]

    def _random(self, name: str, timing: Timing, samples: int) -> Case:
        """One that may be too long for a packet, and enough short ones to fill their queue."""
        sizes = [int(self._rng.integers(1, samples // 16)), *(self._size(200) for _ in range(18))]
        return self._of(name, sizes, timing)


def _amplified(samples: Samples, gain: float) -> Samples:
    return floor_to_port(samples.ravel() * 1.0, gain).reshape(-1, 2)


class Streams(_Packets):
    def _channel(self) -> Impairments:
        """Any offset that the search takes, and some of an echo, drift and leakage."""
        rng, period = self._rng, self._design.modulation.period
        has_echo, has_drift, has_leakage = rng.random(3) < 0.5
        return Impairments(
            cfo_spread=float(rng.choice([0.02, 0.25])) / period,
            echo_db=rng.uniform(-20, -3) if has_echo else None,
            drift=rng.uniform(-1e-6, 1e-6) / period**2 * has_drift,
            leakage_db=rng.uniform(-20, -5) if has_leakage else None,
        )

    def _packet(self, size: int, above_db: float, claims: Header | None = None) -> Samples:
        """With all the offsets, at an Eb/N0 this far above the code's waterfall.

        Its header is true, unless it `claims` another.
        """
        design, rng = self._design, self._rng
        assert design.modem
        header = claims or Header(size, int(rng.integers(1 << 16)), bool(rng.integers(2)))
        sent = TxBlock(design.tx)(packet_bits(design.modem.code, header, rng.bytes(size)))
        ebn0_db = design.modem.waterfall_db + above_db
        seed = int(rng.integers(2**63))
        packet = ImpairedPacket(design.modulation, design.tx, sent, seed, self._channel())
        signal = packet.at(noise_sigma(ebn0_db))
        return floor_to_port(signal, 32768).reshape(-1, 2)

    def _rubbish(self, samples: int) -> Samples:
        rng = self._rng
        tone = np.exp(1j * rng.uniform(-1, 1) * np.arange(samples)).view(float)
        kinds = (
            rng.standard_normal(2 * samples),
            tone,
            np.ones(2 * samples),
            np.zeros(2 * samples),
        )
        return floor_to_port(kinds[rng.integers(4)], 10 ** rng.uniform(1, 5.5)).reshape(-1, 2)

    def _of(self, name: str, parts: Sequence[Array], timing: Timing) -> Case:
        silence = np.zeros((self._model.lag_beats, 2), np.int16)
        data = self._port.pack(np.concatenate([*parts, silence]))
        return self.case(name, Beats(data, self._rng.random(len(data)) < 0.01), timing)

    def directed(self) -> list[Case]:
        packet, pauses = self._packet, self._timing(idle=0.2, stall=0.8, reset_after=4500)
        parts = [packet(80, 4, claims=Header(900, 0)), packet(9, -2), packet(70, 1.5)]
        return [
            self.steady(1),
            self._of("a false length, a bad CRC and a good packet", parts, pauses),
        ]

    def steady(self, beats: int) -> Case:
        case = self._of("samples at the full rate", [self._packet(1 + beats // 40, 20)], Timing())
        return replace(case, full_rate=True)

    def _long_cases(self) -> list[Case]:
        return [self._every_level(), self._odd_headers()]

    def _odd_headers(self) -> Case:
        """Each has a good check. Only those of our version with a length are to be followed."""
        lengths = [0, *(1 << bit for bit in range(MAX_BYTES.bit_length()))]
        headers = [Header(length, 0) for length in lengths]
        headers += [Header(1, 0, version=version) for version in range(_VERSIONS)]
        parts = [self._packet(1, above_db=10, claims=header) for header in headers]
        return self._of("each bit of the length, and every version", parts, Timing())

    def _every_level(self) -> Case:
        """The status ports take logarithms, which have their own logic for each octave."""
        gains = np.geomspace(1e-3, 1e2, 34)
        levels = [_amplified(self._packet(1, above_db=20), gain) for gain in gains]
        noises = [self._packet(1, above_db) for above_db in np.arange(-4, 50, 1.5)]
        return self._of("every level, and every amount of noise", levels + noises, Timing())

    def _random(self, name: str, timing: Timing, samples: int) -> Case:
        return self._of(name, self._parts(samples), timing)

    def _parts(self, samples: int) -> list[Array]:
        """Packets of every kind, and rubbish, to about so many samples in all."""
        rng, parts = self._rng, list[Array]()
        while (room := samples - sum(map(len, parts))) > 0:
            size, kind = self._size(min(room // 20 + 1, MAX_BYTES)), int(rng.integers(10))
            above_db = rng.choice([rng.uniform(-1.5, 2), rng.uniform(0, 2), rng.uniform(2, 30)])
            packet = self._packet(size, above_db, Header(self._size(), 0) if kind == 0 else None)
            if kind == 1:  # cut short, anywhere from its preamble on
                packet = packet[: rng.integers(len(packet))]
            elif kind == 2:  # a header that is lost
                start = PREAMBLE_PAIRS * self._design.modulation.period
                packet[start:] = self._rubbish(len(packet) - start)
            elif kind == 3:  # at any level, and clipped
                packet = _amplified(packet, 10 ** rng.uniform(-2, 2))
            parts += [packet, self._rubbish(self._size(3000) * (kind > 6))]
        return parts
