"""`Ldpc`: one code, with its encoder and both decoders."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..fixed.block import as_bits
from ..support.arrays import Array, Bits
from ..support.checks import choice, whole_number
from . import layered
from .matrices import BASE_MATRICES, COLUMNS, Z

_SPARE = layered.LANES
_LLR_LIMIT = 31


class Decoded(NamedTuple):
    codewords: Bits
    """A row for each frame. Its first k bits are the information."""
    valid: NDArray[np.bool_]
    """Whether each row meets every parity check."""


class MinSum(NamedTuple):
    """The constants of the min-sum decoder, in the steps of its LLRs."""

    offset: float
    limit: float
    ties: tuple[float, ...] = ()
    """For each ISI tap, its largest message: negative if the two bits probably differ."""


class Ldpc:
    """A systematic code of length `n` with `k` information bits. LLRs are positive for bit 0."""

    n = 672

    def __init__(self, name: str, *, iterations: int = 20) -> None:
        self.name, self.iterations = name, whole_number("iterations", iterations, 1, 1000)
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
        codewords, used = self._decode(layered.sum_product, odds, np.float64, 0)
        return Decoded(codewords, used > 0)

    def decode_fixed(self, llrs: ArrayLike) -> Decoded:
        """Layered offset min-sum decoding, bit-true, from LLRs as s6 integers in steps of 1/4."""
        codes, limit = np.asarray(llrs), _LLR_LIMIT
        if codes.dtype.kind not in "iu" or (
            codes.size and not -limit <= codes.min() <= codes.max() <= limit
        ):
            raise InputError(f"fixed-point LLRs must be integers from {-limit} to {limit}")
        codewords, used = self.min_sum(codes.astype(np.int16), MinSum(2, 2 * limit + 1))
        return Decoded(codewords, used > 0)

    def min_sum(
        self,
        llrs: Array,
        rule: MinSum,
        before: Array | None = None,
        after: Array | None = None,
        budget: Array | None = None,
    ) -> tuple[Bits, Array]:
        """A burst's codewords, and the iterations that each took, or 0 if it failed.

        In the middle of a burst, `before` carries the state from call to call, and `after` is the
        first LLRs of the next frame. `budget` is that of `layered.min_sum`.
        """
        dtype = llrs.dtype.type
        before = np.zeros(layered.LANES, dtype) if before is None else before
        budget = np.full(2, self.iterations) if budget is None else budget
        half, ties = dtype(llrs.dtype.kind == "i"), np.array(rule.ties, dtype)
        more = dtype(rule.offset), dtype(rule.limit), ties, half, before, budget
        return self._decode(layered.min_sum, llrs, dtype, len(ties), *more, after=after)

    def _decode(
        self,
        decoder: Callable[..., None],
        values: Array,
        dtype: type,
        taps: int,
        *more: Any,
        after: Array | None = None,
    ) -> tuple[Bits, Array]:
        frames, padded = _padded(values, self.n, dtype)
        if after is not None:
            padded[-_SPARE:][: len(after)] = after[:_SPARE]
        out, used = np.empty(frames * self.n + _SPARE, np.uint8), np.empty(frames, np.int32)
        columns: Array = np.ones(COLUMNS * layered.PITCH, dtype)
        scratch = _rows(len(self._graph[1]) + 2 * COLUMNS * taps, dtype), _rows(3 * COLUMNS, dtype)
        decoder(out, used, padded, columns, *scratch, *self._graph, self.iterations, *more)
        return out[:-_SPARE].reshape(-1, self.n), used


def _rows(count: int, dtype: type) -> Array:
    return np.empty((count, layered.LANES), dtype)


def _padded(values: Array, size: int, dtype: type) -> tuple[int, Array]:
    """The count of frames, and their values with room for the last column's spare lanes."""
    if values.size % size:
        raise InputError(f"{values.size} values are not a whole number of frames of {size}")
    padded: Array = np.empty(values.size + _SPARE, dtype)
    padded[:-_SPARE], padded[-_SPARE:] = values.ravel(), 0
    return values.size // size, padded
