"""Rows of narrow adders, several to a carry chain.

On an ECP5, each carry chain spends four LUTs on its two ends, which is much for a sum of ten bits.
So a few sums are laid end to end in one wider adder. Each has a place below its lowest bit, whose
two operands fix the carry that goes on into it, whatever carry comes from the sum below:

    adding        carry + carry       carries exactly if `carry` is set
    subtracting   not carry - carry   borrows exactly if `carry` is set

If that carry were a constant, Yosys would cut the chain there again. Nothing here has a register.
"""

from collections.abc import Callable, Sequence
from operator import add, sub
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Value

from .core import split
from .pipeline import Pipeline

_LONGEST_CHAIN = 34
"""In bits. A longer one would be the slowest path."""


class Operands(NamedTuple):
    left: Value
    right: Value
    """Both are signed."""
    carry: Value


def sums(p: Pipeline, row: Sequence[Operands], bits: int, name: str) -> list[Value]:
    """left + (right + carry) for each, wrapped to so many bits."""
    lefts = [Cat(each.carry, _widened(each.left, bits)) for each in row]
    rights = [Cat(each.carry, _widened(each.right, bits)) for each in row]
    return [result[1:].as_signed() for result in _in_chains(p, lefts, add, rights, name)]


def differences(p: Pipeline, row: Sequence[Operands], bits: int, name: str) -> list[Value]:
    """left - (right + carry) for each, wrapped to so many bits."""
    lefts = [Cat(~each.carry, _widened(each.left, bits)) for each in row]
    rights = [Cat(each.carry, _widened(each.right, bits)) for each in row]
    return [result[1:].as_signed() for result in _in_chains(p, lefts, sub, rights, name)]


def plain_sums(
    p: Pipeline, lefts: Sequence[Value], rights: Sequence[Value], bits: int, name: str
) -> list[Value]:
    """The same as `sums`, with no carries in. The lowest bits are added apart, to make some."""
    pairs = [(_widened(a, bits), _widened(b, bits)) for a, b in zip(lefts, rights, strict=True)]
    row = [Operands(a[1:], b[1:], carry=p.wire(a[0] & b[0], f"{name}_carry")) for a, b in pairs]
    uppers = sums(p, row, bits - 1, name)
    return [Cat(a[0] ^ b[0], up).as_signed() for (a, b), up in zip(pairs, uppers, strict=True)]


def are_less(p: Pipeline, row: Sequence[tuple[Value, Value]], name: str) -> list[Value]:
    """left < right for each pair of unsigned words of one width. A tie may give either answer.

    Above each subtraction is a place with 0 - 0, which shows its borrow and passes it on.
    """
    lefts = [Cat(left, Const(0, 1)) for left, _ in row]
    rights = [Cat(right, Const(0, 1)) for _, right in row]
    return [result[-1] for result in _in_chains(p, lefts, sub, rights, name)]


def _widened(word: Value, bits: int) -> Value:
    return Cat(word, word[-1].replicate(bits - len(word)))


def _in_chains(
    p: Pipeline,
    lefts: Sequence[Value],
    operator: Callable[[Value, Value], Value],
    rights: Sequence[Value],
    name: str,
) -> list[Value]:
    """Each result is as wide as its operands."""
    places = len(lefts[0])
    count = max(_LONGEST_CHAIN // places, 1)
    results = []
    for n, first in enumerate(range(0, len(lefts), count)):
        left, right = Cat(lefts[first : first + count]), Cat(rights[first : first + count])
        results += split(p.wire(operator(left, right), f"{name}_chain{n}", len(left)), places)
    return results
