"""The check nodes of a layer. Each hears from one of its bits at every clock.

The model's `check_nodes` gives the arithmetic. Here the offset and the limit are applied before
the minima are taken and not after. That gives the same messages, from narrower comparators.
"""

from typing import NamedTuple

from amaranth.hdl import Cat, Mux, Value

from ciftn.ldpc import latency
from ciftn.ldpc.decoder import DecoderDesign

from ..parts.arithmetic import lookup
from ..parts.pipeline import Pipeline
from .control import Column, Read, node


class CheckNode(NamedTuple):
    least: Value
    second: Value
    """The two least magnitudes, as messages: unsigned, and one bit narrower than a message."""
    least_column: Value
    """That of the bit which gave `least`, and so must be sent `second`."""
    odd: Value
    """Whether an odd number of the extrinsics are negative."""


def check_nodes(p: Pipeline, design: DecoderDesign, extrinsics: Column) -> list[CheckNode]:
    """A layer's finished nodes, from CHECK_NODES clocks after its last extrinsics.

    They are copies, which stand while the layer is written and the next one is read.
    """
    p = p.block("check_nodes", "Finds the two least magnitudes and the sign of each check.")
    measured = extrinsics.read.later(p)
    absorbed = measured.later(p)
    absorbed.later(p).expect(extrinsics.read, latency.CHECK_NODES)
    nodes = []
    for r, extrinsic in enumerate(extrinsics.words):
        q = node(p, r)
        magnitude = q.register(offset_magnitude(q, design, extrinsic), "magnitude")
        negative = q.register(extrinsic[-1], "negative")
        running = _absorb(q, measured, magnitude, negative)
        nodes.append(_copy(q, running, when=absorbed.closes))
    return nodes


def check_message(
    p: Pipeline, check: CheckNode, column: Value, extrinsic: Value
) -> tuple[Value, Value]:
    """The magnitude and the sign of what a node tells its bit in `column`, with no register."""
    magnitude = Mux(check.least_column == column, check.second, check.least)
    return magnitude, p.wire(check.odd ^ extrinsic[-1], "others_odd")


def offset_magnitude(p: Pipeline, design: DecoderDesign, extrinsic: Value) -> Value:
    """min(max(|extrinsic| - offset, 0), limit), where the limit is all ones.

    It is in gates, which take two thirds of the LUTs that an adder and its clipping would.
    """
    offset = int(design.rule.offset)
    bits = design.message.bits - 1
    negative = extrinsic[-1]
    # |x| is this, plus one if x is negative.
    folded = extrinsic[:-1] ^ negative.replicate(len(extrinsic) - 1)
    is_far = folded[bits:].any()

    # A table takes the offset off the lowest bits, and its borrow ripples up through the rest.
    low_bits = offset.bit_length()
    lows = range(1 << low_bits)
    table = [low - offset for low in lows] + [(1 << low_bits) - low - offset for low in lows]
    address = p.wire(Cat(extrinsic[:low_bits], negative), "low_bits_and_sign")
    *reduced, borrow = p.wire(lookup(address, table), "low_less_offset")
    is_below_offset = borrow & ~folded[low_bits:].any()
    for bit in folded[low_bits:]:
        reduced.append(bit ^ borrow)
        borrow = p.wire(borrow & ~bit, "borrow")

    # The offset may bring a far one back under the limit, but only in its very lowest bits.
    is_over_limit = Cat(reduced[bits:]).any()
    lowest = (offset - 1).bit_length()
    limited = Cat(reduced[:bits]) | Cat([is_over_limit] * lowest, [is_far] * (bits - lowest))
    return Mux(is_below_offset, 0, limited)


def _absorb(p: Pipeline, read: Read, magnitude: Value, negative: Value) -> CheckNode:
    """The node so far, a clock after `read`. A Read that `opens` a layer starts it afresh."""
    m = p.m
    limit = (1 << len(magnitude)) - 1
    least = p.signal(len(magnitude), "least")
    second = p.signal(len(magnitude), "second")
    least_column = p.signal(len(read.column), "least_column")
    odd = p.signal(1, "odd")
    is_least = p.wire(read.opens | (magnitude < least), "is_least")
    with m.If(read.valid_check):
        m.d.sync += odd.eq(negative ^ (odd & ~read.opens))
        with m.If(is_least):
            m.d.sync += least.eq(magnitude)
            m.d.sync += least_column.eq(read.column)
        with m.If(read.opens | (magnitude < second)):
            m.d.sync += second.eq(Mux(read.opens, limit, Mux(is_least, least, magnitude)))
    return CheckNode(least, second, least_column, odd)


def _copy(p: Pipeline, running: CheckNode, when: Value) -> CheckNode:
    copies = []
    for name, value in running._asdict().items():
        copy = p.signal(len(value), f"final_{name}")
        p.update(copy.eq(value), when=when)
        copies.append(copy)
    return CheckNode(*copies)
