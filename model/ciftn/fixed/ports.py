"""How values are packed into the beats of a stream."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ..support.arrays import Array
from .formats import Format


@dataclass(frozen=True)
class Port:
    """The `tdata` of a stream. Beats are rows of bytes, the lowest first."""

    kind: Literal["bits", "symbols", "waveform", "soft bits"]
    count: int
    """Bits, samples or soft bits in a beat."""
    format: Format | None = None

    @property
    def bytes(self) -> int:
        if self.kind == "bits":
            return -(-self.count // 8)
        return self.count if self.kind == "soft bits" else 4 * self.count

    @property
    def width(self) -> int:
        return 8 * self.bytes

    def pack(self, values: Array) -> Array:
        """The model's values as beats; zeros fill the last one."""
        if self.kind == "bits":
            return np.packbits(values.reshape(-1, self.count), axis=1, bitorder="little")
        flat = np.ascontiguousarray(values, values.dtype.newbyteorder("<")).view(np.uint8).ravel()
        if spare := -len(flat) % self.bytes:
            flat = np.pad(flat, (0, spare))
        return flat.reshape(-1, self.bytes)

    def unpack(self, beats: Array) -> Array:
        if self.kind == "bits":
            return np.unpackbits(beats, axis=1, count=self.count, bitorder="little").ravel()
        flat = np.ascontiguousarray(beats).ravel()
        return flat.view(np.int8) if self.kind == "soft bits" else flat.view("<i2").reshape(-1, 2)

    def describe(self) -> dict[str, Any]:
        format = self.format.describe() if self.format else {}
        return {"carries": self.kind, "per_beat": self.count, "tdata_bits": self.width, **format}
