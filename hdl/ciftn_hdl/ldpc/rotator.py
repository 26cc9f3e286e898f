"""The cyclic shifter, which lines a column's bits up with the checks of a circulant."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Value

from ciftn.ldpc import latency

from ..parts.arithmetic import select
from ..parts.core import split
from ..parts.pipeline import Pipeline
from .control import Column

_BITS_A_LEVEL = 2
"""Of the rotation. A level is a four-way multiplexer, which takes two LUT4s or one LUT6."""
_BITS_BEFORE_REGISTER = 4
"""Any level beyond these shares its clock with the logic that takes the result."""


def _level(words: Value, count: int, rotation: Value, lowest_bit: int) -> Value:
    """Turn by what these bits of the rotation stand for. No rotation is `count` or more."""
    index = rotation[lowest_bit : lowest_bit + _BITS_A_LEVEL]
    steps = [step << lowest_bit for step in range(1 << len(index))]
    turned = [words.rotate_right(step * len(words) // count) for step in steps if step < count]
    return select(turned, list(index))


def rotated(p: Pipeline, words: Sequence[Value], rotation: Value, name: str) -> list[Value]:
    """A barrel shifter: word r of the result is word r + rotation of `words`, ROTATOR clocks later.

    The count wraps at the number of words.
    """
    assert latency.ROTATOR == 1
    count = len(words)
    value = Cat(words)
    for bit in range(0, min(len(rotation), _BITS_BEFORE_REGISTER), _BITS_A_LEVEL):
        value = p.wire(_level(value, count, rotation, bit), f"{name}_by{1 << bit}")
    value = p.register(value, f"{name}_partly")
    for bit in range(_BITS_BEFORE_REGISTER, len(rotation), _BITS_A_LEVEL):
        value = p.wire(_level(value, count, p.delay(rotation, 1), bit), f"{name}_by{1 << bit}")
    return split(value, len(words[0]))


def rotator(p: Pipeline, column: Column) -> Column:
    p = p.block("rotator", "Turns a column from the shift that it was left in to this circulant's.")
    words = rotated(p, column.words, column.read.rotation, "rotated")
    return Column(column.read.later(p, latency.ROTATOR), [word.as_signed() for word in words])
