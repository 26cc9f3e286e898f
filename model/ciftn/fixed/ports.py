"""How values are packed into the beats of a stream."""

from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ..support.arrays import Array
from .formats import Format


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
        beats = self.pack(values)
        user = np.pad(marks, (0, len(beats) * self.count - len(marks))).reshape(-1, self.count)
        return np.column_stack([beats, user.any(axis=1).astype(np.uint8)])

    def pack(self, values: Array) -> Array:
        """The model's values as beats; zeros fill the last one."""
        if self.kind == "bits":
            filled = np.pad(values, (0, -len(values) % self.count))
            return np.packbits(filled.reshape(-1, self.count), axis=1, bitorder="little")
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
            return np.unpackbits(beats, axis=1, count=self.count, bitorder="little").ravel()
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
