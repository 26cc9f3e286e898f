"""`Ldpc`: one code, with its encoder and both decoders."""

import operator
from collections.abc import Sequence
from functools import cached_property, lru_cache
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..errors import InputError
from ..fixed.block import as_bits
from ..parts.catalogue import find_code
from ..parts.code import Code
from ..support.arrays import Array, Bits
from ..support.checks import whole_number
from .columns import Graph, graph_of
from .decisions import Frames
from .encoder import encoder_of
from .min_sum import MinSum, MinSumDecoder
from .stopping import judged_layers
from .sum_product import sum_product
from .waterfall import waterfall_db

_LARGEST_LLR = 31
"""`decode_fixed` takes s6 integers, in steps of 1/4."""
_FIXED_RULE = MinSum(offset=2, limit=2 * _LARGEST_LLR + 1)
"""An offset of 0.5, and messages that are one bit wider than the LLRs."""


class _Pair(NamedTuple):
    codewords: Bits
    """A row for each frame, with any bits that were not sent too. See `Ldpc.information`."""
    valid: NDArray[np.bool_]
    """Whether each row meets every parity check."""


class Decoded(_Pair):
    """It unpacks as `codewords` and `valid`."""

    posteriors: Array
    """The LLR of each bit of `codewords`, as the decoder stopped."""
    iterations: Array
    """That each frame ran."""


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


def _whole(value: Any) -> int:
    """`np.loadtxt` gives its whole numbers as floats."""
    return int(value) if isinstance(value, float) and value.is_integer() else operator.index(value)


def _of_array(base: Any, z: int, unsent: Sequence[int]) -> Code:
    if isinstance(base, str | PathLike | Code):
        raise InputError("z goes with a base matrix; a name or a file has its own")
    try:
        rows = tuple(tuple(map(_whole, row)) for row in base)
        columns = tuple(sorted(map(_whole, unsent)))
    except TypeError:
        raise InputError("a base matrix is rows of whole numbers, and `unsent` a list") from None
    if len(set(columns)) < len(columns):
        raise InputError("`unsent` has the numbers of the columns, from 0, and each only once")
    return Code(rows, whole_number("z", z, 0, 10**9), columns)


@lru_cache(maxsize=16)
def _graph(code: Code) -> Graph:
    return graph_of(code, code.layers, judged_layers(code))


class Ldpc:
    """A code that sends `k` bits of information in `n`. LLRs are positive for bit 0.

    `code` is what a spec's key takes: a name, or a .qc or .alist file. With `z`, it is a base
    matrix instead, of shifts and of -1 for no block, and `unsent` numbers the columns that are not
    sent, from 0. Each method takes an array whose last axis is a whole number of frames.
    """

    def __init__(
        self,
        code: str | PathLike[str] | Code | ArrayLike,
        *,
        z: int | None = None,
        unsent: Sequence[int] = (),
        iterations: int = 20,
    ) -> None:
        if z is None and len(unsent):
            raise InputError("`unsent` goes with a base matrix, and its z")
        self.matrix = matrix = find_code(code) if z is None else _of_array(code, z, unsent)
        self.name, self.n, self.k, self.rate = matrix.name, matrix.n, matrix.k, matrix.rate
        self.iterations = whole_number("iterations", iterations, 1, 1000)
        self.information_bits = encoder_of(matrix).information_bits
        """Their places in a codeword. They are the first k, if the last columns allow it."""

    def __repr__(self) -> str:
        return f"Ldpc({self.name!r}, iterations={self.iterations})"

    @property
    def graph(self) -> Graph:
        return _graph(self.matrix)

    @cached_property
    def waterfall_db(self) -> float:
        return waterfall_db(self.matrix)

    def encode(self, bits: ArrayLike) -> Bits:
        """The bits that are sent of each codeword, end to end."""
        return encoder_of(self.matrix)(as_bits(_whole_frames("bits", bits, self.k).ravel()))

    def information(self, codewords: Array) -> Array:
        """A row of k values for each row of a decoder's `codewords`, or of its `posteriors`."""
        comes_first = self.information_bits[-1] == self.k - 1
        return codewords[:, : self.k] if comes_first else codewords[:, self.information_bits]

    def sent(self, codewords: Array) -> Array:
        """The same, of the n that are sent."""
        matrix = self.matrix
        if not matrix.unsent:
            return codewords
        by_column = codewords.reshape(-1, matrix.columns, matrix.z)
        return by_column[:, list(matrix.sent)].reshape(-1, self.n)

    def decode(self, llrs: ArrayLike) -> Decoded:
        """Layered sum-product decoding, in floating point. An LLR over 100 counts as 100."""
        llrs = _whole_frames("LLRs", llrs, self.n)
        if llrs.dtype.kind not in "iuf":
            raise InputError("the LLRs must be real numbers")
        if np.isnan(llrs).any():
            raise InputError("the LLRs hold NaN")
        return self._decoded(*sum_product(self.matrix, self.graph, llrs, self.iterations))

    def decode_fixed(self, llrs: ArrayLike) -> Decoded:
        """Layered offset min-sum decoding, bit-true, from LLRs as s6 integers in steps of 1/4."""
        codes = _whole_frames("LLRs", llrs, self.n)
        limit = _LARGEST_LLR
        if codes.dtype.kind not in "iu" or (
            codes.size and not -limit <= codes.min() <= codes.max() <= limit
        ):
            raise InputError(f"fixed-point LLRs must be integers from {-limit} to {limit}")
        decoder = MinSumDecoder(self.graph, _FIXED_RULE, np.int16, self.iterations)
        return self._decoded(*decoder.with_posteriors(codes))

    def _decoded(self, frames: Frames, posteriors: Array) -> Decoded:
        decoded = Decoded(frames.codewords, frames.iterations > 0)
        decoded.posteriors = posteriors
        decoded.iterations = np.where(decoded.valid, frames.iterations, self.iterations)
        return decoded
