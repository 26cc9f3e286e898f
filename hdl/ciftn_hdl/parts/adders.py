"""Rows of narrow adders, several to a carry chain.

On an ECP5, each carry chain spends four LUTs on its two ends, which is much for a sum of ten bits.
So a few sums are laid end to end in one wider adder. Each has a place below its lowest bit, whose
two operands fix the carry that goes on into it, whatever carry comes from the sum below:

    adding        carry + carry       carries exactly if `carry` is set
    subtracting   not carry - carry   borrows exactly if `carry` is set
"""

from collections.abc import Sequence
from typing import NamedTuple

from amaranth.hdl import Cat, Const, Value

from .core import split
from .pipeline import Pipeline

_LONGEST_CHAIN = 34
"""In bits. No carry runs so far, but timing analysis does not know that."""


class Operands(NamedTuple):
    left: Value
    right: Value
    """Both are signed."""
    carry: Value = Const(0, 1)


def sums(p: Pipeline, row: Sequence[Operands], bits: int, name: str) -> list[Value]:
    """left + (right + carry) for each, wrapped to so many bits. No register."""
    return _in_chains(p, row, bits, name, subtracts=False)


def differences(p: Pipeline, row: Sequence[Operands], bits: int, name: str) -> list[Value]:
    """left - (right + carry) for each, wrapped to so many bits. No register."""
    return _in_chains(p, row, bits, name, subtracts=True)


def _widened(word: Value, bits: int) -> Value:
    return Cat(word, word[-1].replicate(bits - len(word)))


def _in_chains(
    p: Pipeline, row: Sequence[Operands], bits: int, name: str, *, subtracts: bool
) -> list[Value]:
    places = 1 + bits
    in_a_chain = max(_LONGEST_CHAIN // places, 1)
    results = []
    for first in range(0, len(row), in_a_chain):
        lefts, rights = [], []
        for left, right, carry in row[first : first + in_a_chain]:
            lefts += [~carry if subtracts else carry, _widened(left, bits)]
            rights += [carry, _widened(right, bits)]
        total = Cat(lefts) - Cat(rights) if subtracts else Cat(lefts) + Cat(rights)
        chain = p.wire(total, f"{name}_chain{first // in_a_chain}", len(Cat(lefts)))
        results += [result[1:].as_signed() for result in split(chain, places)]
    return results
