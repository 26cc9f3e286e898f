"""The numbers that hold I and Q, to and from samples with full scale 1."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from ..support.arrays import Array, Complexes
from .recording import Waveform


class Word(NamedTuple):
    """One of I and Q. An integer stands for (code - zero) / scale."""

    dtype: np.dtype[Any]
    zero: float
    scale: float
    rails: int = 2
    """The words of a sample: I and Q, or 1 for one real channel."""

    @classmethod
    def of(cls, dtype: str | np.dtype[Any]) -> Self:
        """A type at its whole range. An unsigned one has its zero in the middle."""
        dtype = np.dtype(dtype)
        half = 1.0 if dtype.kind == "f" else 2.0 ** (8 * dtype.itemsize - 1)
        return cls(dtype, half * (dtype.kind == "u"), half)

    @property
    def integer(self) -> bool:
        return self.dtype.kind != "f"

    @property
    def sample_bytes(self) -> int:
        return self.rails * self.dtype.itemsize

    @property
    def lacks_q(self) -> str:
        """As a `Recording` has it."""
        return "" if self.rails == 2 else "it has one real channel, and IQ needs two"

    def decode(self, data: bytes | bytearray) -> Complexes:
        """The whole samples in `data`."""
        codes = np.frombuffer(data, self.dtype, len(data) // self.sample_bytes * self.rails)
        with np.errstate(invalid="ignore"):  # NaN is reported later, with its place
            values = codes.astype(float)
        if self.integer:
            values -= self.zero
            values /= self.scale
        return values.view(complex) if self.rails == 2 else values.astype(complex)

    def codes(self, chunk: Complexes) -> Array:
        """Integers in rows of I and Q: rounded with ties upwards, then saturated."""
        chunk = np.ascontiguousarray(chunk, complex if self.dtype.itemsize > 2 else None)
        values = chunk.view(chunk.real.dtype) * self.scale
        values += self.zero + 0.5
        low = 0 if self.dtype.kind == "u" else -self.scale
        np.floor(values, out=values).clip(low, low + 2 * self.scale - 1, out=values)
        return values.reshape(-1, 2)[:, : self.rails].astype(self.dtype)

    def encode(self, waveform: Waveform) -> Iterator[bytes]:
        if self.integer:
            return (self.codes(chunk).tobytes() for chunk in waveform.chunks)
        rows = (chunk.view(float).reshape(-1, 2) for chunk in waveform.signal())
        return (each[:, : self.rails].astype(self.dtype).tobytes() for each in rows)


PORT_WORD = Word.of("<i2")
"""As on a core's sample port."""
