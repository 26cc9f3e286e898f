"""What every fixed-point block shares: it takes a burst in chunks of any size."""

from abc import ABC, abstractmethod

import numpy as np
from fxpmath.objects import Fxp
from numpy.typing import ArrayLike

from ..errors import InputError
from ..support.arrays import Array, Bits, Samples, SoftBits
from .formats import Format

InnerWords = dict[str, Array]
"""Codes as int64, by the stems of their names in the Verilog. Two columns are I and Q."""


class Block(ABC):
    """A stateful model of a core. Any chunking of a burst gives the same output."""

    @abstractmethod
    def process(self, chunk: ArrayLike, *, last: bool = False) -> Array:
        """Take more of a burst, and return the output that is now certain.

        `last` is the port's `tlast`: the block drains, and is then as new.
        """

    def __call__(self, burst: ArrayLike) -> Array:
        """Process a whole burst."""
        return self.process(burst, last=True)


def codes_of(samples: Array, format: Format) -> Array:
    """The bare codes in a port's MSB-aligned words."""
    return samples.astype(np.int64) >> 8 * samples.itemsize - format.bits


def _are_zeros_and_ones(values: Array) -> bool:
    if values.dtype.kind in "bu":
        return bool(values.max(initial=0) <= 1)
    return values.dtype.kind in "if" and bool(((values == 0) | (values == 1)).all())


def as_bits(chunk: ArrayLike) -> Bits:
    bits = np.asarray(chunk)
    if bits.ndim != 1 or not _are_zeros_and_ones(bits):
        raise InputError("bits must be a flat array of zeros and ones")
    return bits.astype(np.uint8, copy=False)


def as_soft_bits(chunk: ArrayLike) -> SoftBits:
    soft = np.asarray(chunk)
    is_whole = soft.dtype.kind in "iu" or not soft.size
    if (
        soft.ndim != 1
        or not is_whole
        or not -128 <= soft.min(initial=0) <= soft.max(initial=0) < 128
    ):
        raise InputError("soft bits must be a flat array of integers from -128 to 127")
    return soft.astype(np.int8, copy=False)


def _port_of(numbers: Fxp, format: Format) -> Array:
    """By their values, whatever their own format. A value on a step stays on that step."""
    values = np.asarray(numbers.get_val())
    if np.iscomplexobj(values):
        values = np.column_stack([values.real.ravel(), values.imag.ravel()])
    steps = np.round(values * (32768 / format.full_scale), 6)
    return np.asarray(np.floor(steps).clip(-32768, 32767), np.int16)


def as_samples(chunk: ArrayLike, format: Format) -> Samples:
    """For a port of this format."""
    samples = _port_of(chunk, format) if isinstance(chunk, Fxp) else np.asarray(chunk)
    if samples.size == 0:
        return np.empty((0, 2), np.int16)
    if samples.dtype.kind not in "iu" or samples.shape[1:] != (2,):
        raise InputError("samples must be integers of shape (n, 2); see Format.to_port")
    if samples.dtype != np.int16 and not -32768 <= samples.min() <= samples.max() <= 32767:
        raise InputError("samples must fit in 16 bits")
    return np.ascontiguousarray(samples, np.int16)


def joined(pending: Array, chunk: Array) -> Array:
    """`pending` then `chunk`, without a copy when nothing is pending."""
    return np.concatenate([pending, chunk]) if len(pending) else chunk


def require_pairs(count: int, what: str, each: int = 2) -> None:
    if count % each:
        raise InputError(f"a burst is a whole number of pairs; this one has an odd count of {what}")
