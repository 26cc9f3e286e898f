"""`Ldpc`: one code, with its encoder and both decoders."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..fixed.block import as_bits
from ..parts.catalogue import CODES
from ..support.arrays import Array, Bits
from ..support.checks import choice, whole_number
from .columns import graph_of
from .encoder import encode
from .matrices import COLUMNS, Z
from .min_sum import MinSum, MinSumDecoder
from .sum_product import sum_product

_LARGEST_LLR = 31
"""`decode_fixed` takes s6 integers, in steps of 1/4."""
_FIXED_RULE = MinSum(offset=2, limit=2 * _LARGEST_LLR + 1)
"""An offset of 0.5, and messages that are one bit wider than the LLRs."""


class Decoded(NamedTuple):
    codewords: Bits
    """A row for each frame. Its first k bits are the information."""
    valid: NDArray[np.bool_]
    """Whether each row meets every parity check."""


def _whole_frames(name: str, values: ArrayLike, length: int) -> Array:
    """Frames lie along the last axis, so that none takes its values from several rows."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"the {name} are in rows of different lengths") from None
    if array.ndim == 0 or array.shape[-1] % length:
        raise InputError(
            f"the {name} have the shape {array.shape}, whose last axis is not a whole number of "
            f"frames of {length}"
        )
    return array


class Ldpc:
    """A systematic code of length `n` with `k` information bits. LLRs are positive for bit 0.

    Each method takes an array whose last axis is a whole number of frames.
    """

    def __init__(self, name: str, *, iterations: int = 20) -> None:
        self.matrix = matrix = CODES[choice("code", name, CODES)]
        assert (matrix.z, matrix.columns, matrix.unsent) == (Z, COLUMNS, ()), "see matrices.py"
        self.name, self.waterfall_db = matrix.name, matrix.waterfall_db
        self.n, self.k, self.rate = matrix.n, matrix.k, matrix.rate
        self.iterations = whole_number("iterations", iterations, 1, 1000)
        self.layers = matrix.layers
        self.graph = graph_of(self.layers)

    def __repr__(self) -> str:
        return f"Ldpc({self.name!r}, iterations={self.iterations})"

    def encode(self, bits: ArrayLike) -> Bits:
        """The codewords, end to end."""
        return encode(self.graph, as_bits(_whole_frames("bits", bits, self.k).ravel()))

    def decode(self, llrs: ArrayLike) -> Decoded:
        """Layered sum-product decoding, in floating point. An LLR over 100 counts as 100."""
        llrs = _whole_frames("LLRs", llrs, self.n)
        if llrs.dtype.kind not in "iuf":
            raise InputError("the LLRs must be real numbers")
        if np.isnan(llrs).any():
            raise InputError("the LLRs hold NaN")
        frames = sum_product(self.graph, llrs, self.iterations)
        return Decoded(frames.codewords, frames.iterations > 0)

    def decode_fixed(self, llrs: ArrayLike) -> Decoded:
        """Layered offset min-sum decoding, bit-true, from LLRs as s6 integers in steps of 1/4."""
        codes = _whole_frames("LLRs", llrs, self.n)
        limit = _LARGEST_LLR
        if codes.dtype.kind not in "iu" or (
            codes.size and not -limit <= codes.min() <= codes.max() <= limit
        ):
            raise InputError(f"fixed-point LLRs must be integers from {-limit} to {limit}")
        frames = MinSumDecoder(self.graph, _FIXED_RULE, np.int16, self.iterations).decode(codes)
        return Decoded(frames.codewords, frames.iterations > 0)
