"""The hard decisions, and the syndrome that says whether they are a codeword."""

from dataclasses import dataclass
from functools import reduce
from operator import xor
from typing import NamedTuple

from amaranth.hdl import Cat, Value

from ciftn.ldpc import latency
from ciftn.ldpc.folding import Folded
from ciftn.ldpc.matrices import CODEWORD_BITS, Z
from ciftn.parts.code import Circulant

from ..parts.core import split
from ..parts.pipeline import Pipeline
from ..parts.staged import Staged
from .control import Update, Write
from .rotator import rotated


@dataclass(frozen=True)
class Decisions:
    stores: Value
    column: Value
    signs: Value
    """In this clock, these become that column's decisions."""
    codeword: Value
    """All the decisions, in the order of their bits."""
    write: Write
    """The latest that is in `codeword`."""


def decide(p: Pipeline, code: Folded, update: Update, iterating: Value) -> Decisions:
    """A register for each column, with the signs of its latest posteriors.

    Once the frame has stopped `iterating`, they stand until the next one is loaded.
    """
    p = p.block("decisions", "Keeps the signs of each column's latest posteriors.")
    # A sign comes last out of its adder, and the rotator's wires cross all the nodes.
    signs = p.register(Cat(posterior[-1] for posterior in update.posteriors), "posterior_signs")
    turning = update.write.later(p)
    in_order = p.wire(Cat(rotated(p, list(signs), turning.rotation, "signs")), "ordered_signs")
    storing = turning.later(p, latency.ROTATOR)
    stores = p.wire(storing.decides & (iterating | storing.load), "stores_decisions")

    columns = [p.signal(code.nodes, f"decisions_column{n}") for n in range(code.columns)]
    for n, column in enumerate(columns):
        p.update(column.eq(in_order), when=stores & (storing.column == n))
    stored = storing.later(p)
    stored.expect(update.write, latency.DECISIONS)
    homes = map(code.home, range(CODEWORD_BITS))
    codeword = p.wire(Cat(columns[column][node] for column, node in homes), "codeword")
    return Decisions(stores, storing.column, in_order, codeword, stored)


class Verdict(NamedTuple):
    is_due: Value
    """High for one clock after each judged layer."""
    is_codeword: Value
    ends_iteration: Value


def judge(p: Pipeline, layers: list[list[Circulant]], decisions: Decisions) -> Verdict:
    is_codeword = syndrome_is_zero(p, layers, decisions.codeword)
    write = decisions.write.later(p, latency.SYNDROME)
    return Verdict(write.judged, is_codeword, write.ends_iteration)


def syndrome_is_zero(p: Pipeline, layers: list[list[Circulant]], codeword: Value) -> Value:
    """Whether H times `codeword` is zero, SYNDROME clocks later. All checks are tested at once."""
    p = p.block("syndrome", "Tests the decisions against every check.")
    decisions = Staged(codeword, 0)
    columns = split(codeword, Z)
    failing = []
    for n, layer in enumerate(layers):
        checks = reduce(xor, (columns[column].rotate_right(shift) for column, shift in layer))
        syndrome = decisions.then(p, checks, f"syndrome_layer{n}")
        failing.append(syndrome.then(p, syndrome.value.any(), f"failing_layer{n}"))
    is_zero = failing[0].then(p, ~Cat(layer.value for layer in failing).any(), "syndrome_is_zero")
    assert is_zero.stage == latency.SYNDROME
    return is_zero.value
