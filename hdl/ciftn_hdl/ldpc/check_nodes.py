"""The check nodes of a layer. Each hears from one of its bits at every clock.

The model's `check_nodes` gives the arithmetic. Here the offset and the limit are applied before
the minima are taken and not after. That gives the same messages, from narrower comparators.
"""

from typing import NamedTuple

from amaranth.hdl import Cat, Mux, Value

from ciftn.ldpc import latency
from ciftn.ldpc.decoder import DecoderDesign

from ..parts.adders import are_less
from ..parts.arithmetic import lookup
from ..parts.pipeline import Pipeline
from .control import Column, Read, node


class CheckNode(NamedTuple):
    least: Value
    second: Value
    """The two least magnitudes, as messages: unsigned, and one bit narrower than a message."""
    least_slot: Value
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
    nodes = [node(p, r) for r in range(len(extrinsics.words))]
    magnitudes, negatives, running = [], [], []
    for q, extrinsic in zip(nodes, extrinsics.words, strict=True):
        magnitudes.append(q.register(offset_magnitude(q, design, extrinsic), "magnitude"))
        negatives.append(q.register(extrinsic[-1], "negative"))
        running.append(_new_node(q, len(magnitudes[-1]), len(measured.slot)))

    with_nodes = list(zip(magnitudes, running, strict=True))
    below_least = are_less(p, [(new, old.least) for new, old in with_nodes], "below_least")
    below_second = are_less(p, [(new, old.second) for new, old in with_nodes], "below_second")
    for r, q in enumerate(nodes):
        heard = _Heard(magnitudes[r], negatives[r], below_least[r], below_second[r])
        _absorb(q, running[r], measured, heard)
    return [_copy(q, each, when=absorbed.closes) for q, each in zip(nodes, running, strict=True)]


def check_message(
    p: Pipeline, check: CheckNode, slot: Value, extrinsic: Value
) -> tuple[Value, Value]:
    """The magnitude and the sign of what a node tells its bit in `slot`, with no register."""
    magnitude = Mux(check.least_slot == slot, check.second, check.least)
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


def _new_node(p: Pipeline, magnitude_bits: int, slot_bits: int) -> CheckNode:
    return CheckNode(
        least=p.signal(magnitude_bits, "least"),
        second=p.signal(magnitude_bits, "second"),
        least_slot=p.signal(slot_bits, "least_slot"),
        odd=p.signal(1, "odd"),
    )


class _Heard(NamedTuple):
    """One bit's extrinsic, and how its magnitude compares with its node's two so far.

    It does not matter which way a tie goes, as the messages come out the same.
    """

    magnitude: Value
    negative: Value
    is_below_least: Value
    is_below_second: Value


def _absorb(p: Pipeline, running: CheckNode, read: Read, heard: _Heard) -> None:
    """Updates the node, a clock after `read`. A Read that `opens` a layer starts it afresh."""
    m = p.m
    least, second, least_slot, odd = running
    limit = (1 << len(heard.magnitude)) - 1
    is_least = p.wire(read.opens | heard.is_below_least, "is_least")
    with m.If(read.valid_check):
        m.d.sync += odd.eq(heard.negative ^ (odd & ~read.opens))
        with m.If(is_least):
            m.d.sync += least.eq(heard.magnitude)
            m.d.sync += least_slot.eq(read.slot)
        with m.If(read.opens | heard.is_below_second):
            m.d.sync += second.eq(Mux(read.opens, limit, Mux(is_least, least, heard.magnitude)))


def _copy(p: Pipeline, running: CheckNode, when: Value) -> CheckNode:
    copies = []
    for name, value in running._asdict().items():
        copy = p.signal(len(value), f"final_{name}")
        p.update(copy.eq(value), when=when)
        copies.append(copy)
    return CheckNode(*copies)
