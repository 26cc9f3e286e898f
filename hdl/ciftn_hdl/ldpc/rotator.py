"""The cyclic shifter, which lines a column's bits up with the checks of a circulant.

It is three multiplexers in a row, of up to four ways each. Such a multiplexer takes two LUT4s for a
bit. The last has a register before it, and so can take one: the register has a copy for each way,
all but one of the copies are cleared by their reset inputs, and the LUT only ORs them. Doing the
same for the first saves more LUTs, but takes half as much wire again, and then routes very slowly.
"""

from collections.abc import Sequence
from functools import reduce
from operator import or_

from amaranth.hdl import Cat, Mux, Value

from ciftn.ldpc import latency

from ..parts.arithmetic import select
from ..parts.core import split
from ..parts.pipeline import Pipeline
from .control import Column

_INDEX_BITS = 2
"""The most bits of the rotation that one multiplexer takes."""


def _ways(words: Value, count: int, index_bits: int, unit: int) -> list[Value]:
    """`count` words, turned by each multiple of `unit`. No rotation is `count` or more."""
    steps = range(0, min(unit << index_bits, count), unit)
    return [words.rotate_right(step * len(words) // count) for step in steps]


def _chosen_by_clearing(p: Pipeline, ways: list[Value], index: Value, name: str) -> Value:
    """ways[index], a clock later."""
    copies = [
        p.register(Mux(p.wire(index != n, f"{name}_clears{n}"), 0, way), f"{name}_way{n}")
        for n, way in enumerate(ways)
    ]
    return p.wire(reduce(or_, copies), name)


def rotated(p: Pipeline, words: Sequence[Value], rotation: Value, name: str) -> list[Value]:
    """Word r of the result is word r + rotation of `words`, ROTATOR clocks later.

    That count wraps at the number of words.
    """
    count = len(words)
    low = rotation[:_INDEX_BITS]
    value = p.register(select(_ways(Cat(words), count, len(low), 1), list(low)), f"{name}_low")

    rest = p.delay(rotation, 1)[len(low) :]
    middle, high = rest[:-_INDEX_BITS], rest[-_INDEX_BITS:]
    value = select(_ways(value, count, len(middle), 1 << len(low)), list(middle))
    value = p.wire(value, f"{name}_middle")
    ways = _ways(value, count, len(high), 1 << len(low) + len(middle))
    assert latency.ROTATOR == 2
    return split(_chosen_by_clearing(p, ways, high, name), len(words[0]))


def rotator(p: Pipeline, column: Column) -> Column:
    p = p.block("rotator", "Turns a column from the shift that it was left in to this circulant's.")
    words = rotated(p, column.words, column.read.rotation, "rotated")
    return Column(column.read.later(p, latency.ROTATOR), [word.as_signed() for word in words])
