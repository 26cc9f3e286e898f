"""The format's checks and its scrambler, as gates."""

import binascii
import zlib
from collections.abc import Callable

from amaranth.hdl import Cat, Const, Value

from ciftn.packet import format

PAIRS_IN_A_BYTE = 4
SIZE_BITS = format.MAX_BYTES.bit_length()
"""Of a packet's count of bytes."""
STORED_BYTES = 2 << SIZE_BITS
"""A store of packets holds two of the longest, so that one can come in while one goes out."""

CRC_BITS = 8 * format.CRC_BYTES
CRC_START = (1 << CRC_BITS) - 1
"""The CRC-32's register starts as all ones. The CRC that is sent is its inverse."""
CRC_RESIDUE = zlib.crc32(format.with_crc(b"")) ^ CRC_START
"""The register, after any payload and its CRC."""

_HEADER_CHECK_BITS = 16
_HEADER_CHECK_START = 0xFFFF
"""The header's check is CRC-16/CCITT-FALSE."""


def xor_network(function: Callable[[int], int], value: Value, bits: int) -> Value:
    """The gates of a function that is affine over GF(2), as any CRC is.

    Each of its `bits` outputs is then the XOR of some inputs, perhaps inverted. Calling it with
    one input set at a time shows which, so the gates cannot differ from the library's CRC.
    """
    constant = function(0)
    flipped_by = [function(1 << n) ^ constant for n in range(len(value))]
    outputs = []
    for n in range(bits):
        inputs = Cat(bit for bit, flips in zip(value, flipped_by, strict=True) if flips >> n & 1)
        outputs.append(~inputs.xor() if constant >> n & 1 else inputs.xor())
    return Cat(outputs)


def crc_after(crc: Value, byte: Value) -> Value:
    """The CRC-32's register, after one more byte."""

    def step(both: int) -> int:
        # zlib takes and gives the inverse of the register.
        register = both & CRC_START
        return zlib.crc32(bytes([both >> CRC_BITS]), register ^ CRC_START) ^ CRC_START

    return xor_network(step, Cat(crc, byte), CRC_BITS)


def header_check(fields: Value) -> Value:
    """The CRC-16 of the header's 32 bits of fields."""

    def check(word: int) -> int:
        return binascii.crc_hqx(word.to_bytes(4), _HEADER_CHECK_START)

    return xor_network(check, fields, _HEADER_CHECK_BITS)


def scrambler_seed(sequence: Value) -> Value:
    """The scrambler's state at a packet's start. A state is its next 15 bits, earliest lowest."""
    return (Const(format.SCRAMBLER_SEED) ^ sequence[: format.SEED_BITS])[::-1]


def scrambler_after(state: Value, bits: int) -> Value:
    """The state of s[n] = s[n - 14] ^ s[n - 15], up to 14 `bits` later."""
    return Cat(state[bits:], state[:bits] ^ state[1 : bits + 1])
