"""The few operations in which fixed and floating point differ, and the integer logarithm."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from ...support.arrays import inline

Number = Any
"""An integer in the bit-true model, and a float in the floating-point one."""

OCTAVE_BITS = 6
OCTAVE = 1 << OCTAVE_BITS
"""Logarithms and gains count in steps of 1 / OCTAVE of a doubling, which is 0.094 dB."""
LOG2_INDEX_BITS = 4
LOG2_TABLE = tuple(round(OCTAVE * math.log2(1 + (n + 0.5) / 16)) for n in range(16))
"""The logarithm's fraction, by the four bits after the leading one."""


class IQ(NamedTuple):
    i: Number
    q: Number


def scale_down(value: Number, bits: int) -> Number:
    """value / 2^bits. An integer is floored."""
    raise NotImplementedError("only a kernel may call this")


@overload(scale_down, strict=False)
def _compile_scale_down(value: Any, bits: Any) -> Any:
    if isinstance(value, types.Integer):
        return lambda value, bits: value >> bits
    return lambda value, bits: value * (1 / (1 << bits))


def saturate(value: Number, bits: int) -> Number:
    """An integer is limited to a signed word of this many bits. A float is left as it is."""
    raise NotImplementedError("only a kernel may call this")


@overload(saturate, strict=False)
def _compile_saturate(value: Any, bits: Any) -> Any:
    if isinstance(value, types.Integer):
        return lambda value, bits: min(max(value, -1 << bits - 1), (1 << bits - 1) - 1)
    return lambda value, bits: value


def clip(value: Number, limit: int) -> Number:
    """To plus or minus `limit`, in either arithmetic. It is for a value that is often beyond it."""
    raise NotImplementedError("only a kernel may call this")


@overload(clip, strict=False)
def _compile_clip(value: Any, limit: Any) -> Any:
    # With integers the compiler would branch, and the processor would often guess wrong.
    number = np.int64 if isinstance(value, types.Integer) else np.float64
    return lambda value, limit: number(min(max(float(value), -limit), limit))


def wrap(value: Number, bits: int) -> Number:
    """An integer keeps only this many bits, as a signed word. A float is left as it is."""
    raise NotImplementedError("only a kernel may call this")


@overload(wrap, strict=False)
def _compile_wrap(value: Any, bits: Any) -> Any:
    if isinstance(value, types.Integer):
        return lambda value, bits: np.int64(value) << 64 - bits >> 64 - bits
    return lambda value, bits: value


def half_step(value: Number, bits: int) -> Number:
    """What makes `scale_down` of this value round to the nearest. A float needs nothing."""
    raise NotImplementedError("only a kernel may call this")


@overload(half_step, strict=False)
def _compile_half_step(value: Any, bits: Any) -> Any:
    if isinstance(value, types.Integer):
        return lambda value, bits: 1 << bits - 1
    return lambda value, bits: 0.0


@inline
def magnitude(value: int) -> int:
    """|value|, or one less if it is negative. Inverting bits takes no adder, as negating does."""
    return max(value, ~value)


def log2(value: int) -> int:
    """OCTAVE x log2(value), to within 3 steps. Below 16 it reads as if 16 had been added."""
    leading_one = max(value.bit_length() - 1, LOG2_INDEX_BITS)
    following_bits = (value >> leading_one - LOG2_INDEX_BITS) % len(LOG2_TABLE)
    return OCTAVE * leading_one + LOG2_TABLE[following_bits]
