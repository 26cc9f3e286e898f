"""How values are packed into the beats of a stream."""

from dataclasses import dataclass
from functools import reduce
from typing import Any, Literal, NamedTuple

import numpy as np

from ..support.arrays import Array
from .formats import Format


def _pack_bits(bits: Array, count: int) -> Array:
    """A row of bytes for each `count` bits, which is 1, 2, 4 or a multiple of 8.

    NumPy can pack along an axis, but is many times slower so than on a flat array.
    """
    if spare := -len(bits) % count:
        bits = np.pad(bits, (0, spare))
    if count % 8 == 0:
        return np.packbits(bits, bitorder="little").reshape(-1, count // 8)
    words = np.zeros(len(bits) // count, np.uint8)
    for place in range(count):
        words |= (bits[place::count] != 0) * np.uint8(1 << place)
    return words[:, None]


def _unpack_bits(beats: Array, count: int) -> Array:
    if count % 8 == 0:
        return np.unpackbits(beats, bitorder="little")
    bits = np.empty(len(beats) * count, np.uint8)
    for place in range(count):
        bits[place::count] = beats[:, 0] >> place & 1
    return bits


@dataclass(frozen=True)
class Port:
    """The `tdata` of a stream. Beats are rows of bytes, the lowest first."""

    kind: Literal["bits", "symbols", "waveform", "soft bits", "bytes"]
    count: int
    """Of that kind, in a beat."""
    format: Format | None = None
    user: bool = False
    """Whether the stream has a `tuser` bit. It follows a beat's bytes, as one more."""

    @property
    def bytes(self) -> int:
        if self.kind == "bits":
            return -(-self.count // 8)
        return self.count if self.kind in ("soft bits", "bytes") else 4 * self.count

    @property
    def width(self) -> int:
        return 8 * self.bytes

    def marked(self, values: Array, marks: Array) -> Array:
        """`pack`, with `tuser` set in each beat that holds a marked value."""
        first, *others = _pack_bits(marks.astype(np.uint8, copy=False), self.count).T
        user = reduce(np.bitwise_or, others, first) != 0
        return np.column_stack([self.pack(values), user.view(np.uint8)])

    def pack(self, values: Array) -> Array:
        """The model's values as beats; zeros fill the last one."""
        if self.kind == "bits":
            return _pack_bits(values, self.count)
        flat = np.ascontiguousarray(values, values.dtype.newbyteorder("<")).view(np.uint8).ravel()
        if spare := -len(flat) % self.bytes:
            flat = np.pad(flat, (0, spare))
        return flat.reshape(-1, self.bytes)

    def extremes(self, negative: Array) -> Array:
        """Beats of the most negative word where `negative` is set, and else of the largest."""
        word = np.iinfo(np.int8 if self.kind == "soft bits" else np.int16)
        return self.pack(np.where(negative, word.min, word.max).astype(word.dtype))

    def unpack(self, beats: Array) -> Array:
        if self.kind == "bits":
            return _unpack_bits(beats, self.count)
        flat = np.ascontiguousarray(beats).ravel()
        if self.kind == "bytes":
            return flat
        return flat.view(np.int8) if self.kind == "soft bits" else flat.view("<i2").reshape(-1, 2)

    def describe(self) -> dict[str, Any]:
        format = self.format.describe() if self.format else {}
        return {
            "carries": self.kind,
            "per_beat": self.count,
            "tdata_bits": self.width,
            **format,
            **({"tuser_bits": 1} if self.user else {}),
        }


class Pin(NamedTuple):
    """A port of a Verilog module."""

    name: str
    direction: str
    """in or out."""
    bits: int = 1
    signed: bool = False
    meaning: str = ""


class Status(NamedTuple):
    """A plain output port."""

    name: str
    bits: int
    signed: bool
    meaning: str
