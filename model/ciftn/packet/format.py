"""The packet format, version 1. Recordings hold it, so none of this may change."""

import binascii
import zlib
from functools import cache
from typing import NamedTuple

import numpy as np

from ..ldpc.code import Ldpc
from ..support.arrays import Array, Bits

VERSION = 1
MAX_BYTES = 4095
USUAL_BYTES = 1000
MAX_LEAD_IN = (1 << 24) - 1
"""In samples."""
CRC_BYTES = 4
SEQUENCES = 1 << 16

WORD = 0x3C8D
"""The preamble repeats this word, the same on both rails. It has next to no power near DC."""
WORD_PAIRS = 16
WORDS = 16
WORD_INVERSIONS = 0x03AD
"""From bit 14 down: whether each word is the one before it, inverted."""
PREAMBLE_PAIRS = WORDS * WORD_PAIRS

HEADER_BITS = 48
HEADER_REPEATS = 12
HEADER_MASK = 0x4E9D_27B0_D8C5
"""The header is XORed with this, so that its many zeros do not make a tone."""
PAYLOAD_START = PREAMBLE_PAIRS + HEADER_REPEATS * HEADER_BITS // 2
"""In pairs."""

SCRAMBLER_BITS = 15
SCRAMBLER_SEED = 0x4A80
SEED_BITS = 14
"""So many low bits of the sequence number go into the seed, which can then never be zero."""


class NoCode:
    """In the place of an `Ldpc`, for a payload that is sent as it is. A frame is then a byte."""

    n = k = 8
    rate = 1.0
    waterfall_db = 10.0
    """The Eb/N0 at which about one packet of 300 bytes in a hundred is lost."""

    def encode(self, bits: Bits) -> Bits:
        return bits

    def information(self, codewords: Array) -> Array:
        return codewords


PayloadCode = Ldpc | NoCode


def bits_of(number: int, count: int) -> Bits:
    """From the most significant."""
    return np.array([number >> n & 1 for n in reversed(range(count))], np.uint8)


INVERTED = np.concatenate([[0], np.cumsum(bits_of(WORD_INVERSIONS, WORDS - 1)) % 2]).astype(
    np.uint8
)
PREAMBLE: Bits = (INVERTED[:, None] ^ bits_of(WORD, WORD_PAIRS)).ravel()
"""A bit for each pair."""
HEADER_FLIPS: Bits = np.array(
    [(r & n & 3).bit_count() & 1 for r in range(HEADER_REPEATS) for n in range(HEADER_BITS // 2)],
    np.uint8,
)
"""For each pair. These are Walsh patterns, so the ISI cancels as the repeats are added up."""


class Header(NamedTuple):
    size: int
    sequence: int
    more: bool = False
    """The file goes on in the next packet."""
    version: int = VERSION

    def word(self) -> int:
        """Its fields and their check, before the mask."""
        fields = self.version << 29 | self.more << 28 | self.size << 16 | self.sequence
        return fields << 16 | binascii.crc_hqx(fields.to_bytes(4), 0xFFFF)

    def bits(self) -> Bits:
        return bits_of(self.word() ^ HEADER_MASK, HEADER_BITS)


def read_header(bits: Bits) -> Header | None:
    """None if it fails its check. It may be of any version."""
    word = int.from_bytes(np.packbits(bits).tobytes()) ^ HEADER_MASK
    header = Header(word >> 32 & MAX_BYTES, word >> 16 & 0xFFFF, bool(word >> 44 & 1), word >> 45)
    return header if header.word() == word else None


@cache
def _scrambler() -> tuple[Bits, Array]:
    """Three periods of s[n] = s[n - 14] ^ s[n - 15], and where each 15 bits start in it."""
    period, bits = (1 << SCRAMBLER_BITS) - 1, [1] * SCRAMBLER_BITS
    while len(bits) < period:
        bits.append(bits[-14] ^ bits[-15])
    sequence, places = np.tile(np.array(bits, np.uint8), 3), np.zeros(period + 1, int)
    weights = 1 << np.arange(SCRAMBLER_BITS)
    places[np.convolve(sequence, weights, "valid")[:period]] = np.arange(period)
    return sequence, places


def scrambled(bits: Bits, sequence: int) -> Bits:
    """It undoes itself."""
    mask, places = _scrambler()
    return bits ^ mask[places[SCRAMBLER_SEED ^ sequence % (1 << SEED_BITS)] :][: len(bits)]


def lead_in_bits(pairs: int) -> Bits:
    """Signal to send before a preamble, while a radio settles: the scrambler's, for number 0."""
    one_period = scrambled(np.zeros((1 << SCRAMBLER_BITS) - 1, np.uint8), 0)
    return np.resize(one_period, 2 * pairs)


def with_crc(payload: bytes) -> bytes:
    return payload + zlib.crc32(payload).to_bytes(CRC_BYTES, "little")


def packet_pairs(code: PayloadCode, size: int) -> int:
    return PAYLOAD_START + -(-8 * (size + CRC_BYTES) // code.k) * code.n // 2


def information_bits(code: PayloadCode, header: Header, payload: bytes) -> Bits:
    """What the encoder is given: whole frames, scrambled."""
    bits = np.unpackbits(np.frombuffer(with_crc(payload), np.uint8))
    return scrambled(np.pad(bits, (0, -len(bits) % code.k)), header.sequence)


def packet_bits(code: PayloadCode, header: Header, payload: bytes) -> Bits:
    """All that goes on the air."""
    repeated = np.tile(header.bits(), HEADER_REPEATS) ^ HEADER_FLIPS.repeat(2)
    coded = code.encode(information_bits(code, header, payload))
    return np.concatenate([PREAMBLE.repeat(2), repeated, coded])
