"""`Ldpc`: one code, with its encoder and both decoders."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..fixed.block import as_bits
from ..support.arrays import Array, Bits
from ..support.checks import choice
from . import layered
from .matrices import BASE_MATRICES, Z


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
        checks = [
            [Z * column + (r + shift) % Z for column, shift in enumerate(row) if shift >= 0]
            for row in base.tolist()
            for r in range(Z)
        ]
        self.k = self.n - len(checks)
        self.rate = self.k / self.n
        starts = np.cumsum([0, *map(len, checks)])
        self._graph = starts.astype(np.uint32), np.concatenate(checks).astype(np.uint32)

    def encode(self, bits: ArrayLike) -> Bits:
        """The codewords, end to end, of a whole number of frames."""
        return layered.encode(_frames(as_bits(bits), self.k), *self._graph).ravel()

    def decode(self, llrs: ArrayLike) -> Decoded:
        """Layered sum-product decoding, in floating point."""
        llrs = np.asarray(llrs, dtype=float)
        if np.isnan(llrs).any():
            raise InputError("the LLRs hold NaN")
        odds = np.exp(np.clip(llrs, -100, 100))
        return Decoded(*layered.decode(_frames(odds, self.n), *self._graph))

    def decode_fixed(self, llrs: ArrayLike) -> Decoded:
        """Layered offset min-sum decoding, bit-true, from LLRs as s6 integers in steps of 1/4."""
        codes, limit = np.asarray(llrs), layered.LLR_LIMIT
        if codes.dtype.kind not in "iu" or (
            codes.size and not -limit <= codes.min() <= codes.max() <= limit
        ):
            raise InputError(f"fixed-point LLRs must be integers from {-limit} to {limit}")
        return Decoded(*layered.decode(_frames(codes.astype(np.int16), self.n), *self._graph))


def _frames(values: Array, size: int) -> Array:
    if values.size % size:
        raise InputError(f"{values.size} values are not a whole number of frames of {size}")
    return np.ascontiguousarray(values).reshape(-1, size)
