"""The format's checks and its scrambler, as gates."""

import binascii
import zlib
from collections.abc import Callable

from amaranth.hdl import Cat, Const, Value

from ciftn.packet import format

CRC_START = 0xFFFF_FFFF
CRC_RESIDUE = zlib.crc32(format.with_crc(b"")) ^ CRC_START
"""The register, after any payload and its CRC."""


def _affine(function: Callable[[int], int], value: Value, bits: int) -> Value:
    """A function whose every output bit is a sum of input bits, and perhaps of one."""
    constant = function(0)
    columns = [function(1 << n) ^ constant for n in range(len(value))]
    rows = (Cat(v for v, c in zip(value, columns, strict=True) if c >> n & 1) for n in range(bits))
    return Cat(~row.xor() if constant >> n & 1 else row.xor() for n, row in enumerate(rows))


def crc_after(crc: Value, byte: Value) -> Value:
    def step(both: int) -> int:
        return zlib.crc32(bytes([both >> 32]), ~both & CRC_START) ^ CRC_START

    return _affine(step, Cat(crc, byte), 32)


def header_check(fields: Value) -> Value:
    return _affine(lambda word: binascii.crc_hqx(word.to_bytes(4), 0xFFFF), fields, 16)


def scrambler_seed(sequence: Value) -> Value:
    """The scrambler's state is its next 15 bits, the earliest lowest."""
    return (Const(format.SCRAMBLER_SEED) ^ sequence[: format.SEED_BITS])[::-1]


def scrambler_after(state: Value, bits: int) -> Value:
    return Cat(state[bits:], state[:bits] ^ state[1 : bits + 1])
