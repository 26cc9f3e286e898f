"""`Ldpc`: one code, with its encoder and both decoders."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..fixed.block import as_bits
from ..support.arrays import Array, Bits
from ..support.checks import choice
from . import layered
from .matrices import BASE_MATRICES, COLUMNS, Z

_SPARE = layered.LANES - Z


class Decoded(NamedTuple):
    codewords: Bits
    """A row for each frame. Its first k bits are the information."""
    valid: NDArray[np.bool_]
    """Whether each row meets every parity check."""


class Ldpc:
    """A systematic code of length `n` with `k` information bits. LLRs are positive for bit 0."""

    n = 672

    def __init__(self, name: str) -> None:
        text = BASE_MATRICES[choice("code", name, BASE_MATRICES)]
        base = np.array(text.replace(".", "-1").split(), int).reshape(-1, self.n // Z)
        self.layers = [
            [(c, shift) for c, shift in enumerate(row) if shift >= 0] for row in base.tolist()
        ]
        """The column and the rotation of each block of H, layer by layer."""
        self.k = self.n - Z * len(base)
        self.rate = self.k / self.n
        places = [
            c * layered.PITCH + layered.HOME + shift for row in self.layers for c, shift in row
        ]
        self._graph = np.cumsum([0, *map(len, self.layers)]), np.array(places)

    def encode(self, bits: ArrayLike) -> Bits:
        """The codewords, end to end, of a whole number of frames."""
        frames, padded = _padded(as_bits(bits), self.k, np.uint8)
        out = np.empty(frames * self.n + _SPARE, np.uint8)
        columns, rows = np.zeros(COLUMNS * layered.PITCH, np.uint8), _rows(0, np.uint8)
        layered.encode(out, padded, columns, rows, *self._graph)
        return out[:-_SPARE]

    def decode(self, llrs: ArrayLike) -> Decoded:
        """Layered sum-product decoding, in floating point."""
        llrs = np.asarray(llrs, dtype=float)
        if np.isnan(llrs).any():
            raise InputError("the LLRs hold NaN")
        odds = np.exp(np.clip(llrs, -100, 100))
        return self._decode(layered.sum_product, odds, np.float64)

    def decode_fixed(self, llrs: ArrayLike) -> Decoded:
        """Layered offset min-sum decoding, bit-true, from LLRs as s6 integers in steps of 1/4."""
        codes, limit = np.asarray(llrs), layered.LLR_LIMIT
        if codes.dtype.kind not in "iu" or (
            codes.size and not -limit <= codes.min() <= codes.max() <= limit
        ):
            raise InputError(f"fixed-point LLRs must be integers from {-limit} to {limit}")
        return self._decode(layered.min_sum, codes, np.int16)

    def _decode(self, decoder: Callable[..., None], values: Array, dtype: type) -> Decoded:
        frames, padded = _padded(values, self.n, dtype)
        out, valid = np.empty(frames * self.n + _SPARE, np.uint8), np.empty(frames, bool)
        columns: Array = np.ones(COLUMNS * layered.PITCH, dtype)
        scratch = _rows(len(self._graph[1]), dtype), _rows(3 * COLUMNS, dtype)
        decoder(out, valid, padded, columns, *scratch, *self._graph, layered.ITERATIONS)
        return Decoded(out[:-_SPARE].reshape(-1, self.n), valid)


def _rows(count: int, dtype: type) -> Array:
    return np.empty((count, layered.LANES), dtype)


def _padded(values: Array, size: int, dtype: type) -> tuple[int, Array]:
    """The count of frames, and their values with room for the last column's spare lanes."""
    if values.size % size:
        raise InputError(f"{values.size} values are not a whole number of frames of {size}")
    padded: Array = np.ones(values.size + _SPARE, dtype)
    padded[:-_SPARE] = values.ravel()
    return values.size // size, padded
