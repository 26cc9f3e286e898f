"""The decoder's data path: 42 lanes, which take a block of H at every clock.

The model's `layered.min_sum` gives the arithmetic. A message is kept as a word and a carry, so
that negating one takes no adder: -m is ~m + 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth.hdl import Cat, Const, Mux, Value, signed

from ciftn.ldpc.decoder import DecoderDesign
from ciftn.ldpc.matrices import COLUMNS, Z

from ..parts.arithmetic import select
from ..parts.core import split
from ..parts.pipeline import Pipeline
from ..parts.storage import ram
from .ties import tie_sums


@dataclass(frozen=True)
class Reading:
    """The fields of a `Read`, as signals at its clock."""

    valid: Value
    column: Value
    turn: Value
    message: Value
    opens: Value
    closes: Value
    tap: Value
    first_iteration: Value


@dataclass(frozen=True)
class Writing:
    """The fields of a `Write`. With `load`, it stores the LLRs that come a clock later."""

    valid: Value
    column: Value
    message: Value
    tie: Value
    final: Value
    load: Value


def _turned(p: Pipeline, words: Sequence[Value], turn: Value) -> list[Value]:
    """words[r + turn], two clocks later."""
    p = p.block("rotator", "Turns a column from the rotation that it was left in to this block's.")
    whole, width = Cat(words), len(words[0])
    for name, part, step in (
        ("fine", turn[:3], 1),
        ("coarse", p.delay(turn[3:], 1, name="coarse_turn"), 8),
    ):
        for n, bit in enumerate(part):
            turned = Mux(bit, whole.rotate_right((step << n) * width), whole)
            whole = (p.register if n == len(part) - 1 else p.wire)(turned, f"turned_{name}{n}")
    return [word.as_signed() for word in split(whole, width)]


def _size(p: Pipeline, design: DecoderDesign, inward: Value) -> Value:
    """min(max(|inward| - offset, 0), limit), a clock later."""
    offset, bits, sign = int(design.rule.offset), design.message.bits - 1, inward[-1]
    flipped = inward[:-1] ^ sign.replicate(len(inward) - 1)
    less = p.wire(flipped - Mux(sign, offset - 1, offset), "offset_size", signed(len(inward)))
    return p.register(Mux(less[-1], 0, less[:bits] | less[bits:-1].any().replicate(bits)), "size")


def _checks(
    p: Pipeline, design: DecoderDesign, read: Reading, write: Writing, inward: Sequence[Value]
) -> list[tuple[Value, Value]]:
    """For each lane, a clock after `write`: the least of the other sizes, and the check's sign."""
    p = p.block("checks", "Finds the two least sizes and the sign of each of a layer's 42 checks.")
    m, limit = p.m, design.message.high
    counts = p.delay(p.wire(read.valid & (read.tap == 0), "checking"), 5, reset=True)
    opens, column = p.delay(read.opens, 5), p.delay(read.column, 5)
    closed, writing = (
        p.delay(p.wire(read.valid & read.closes, "closing"), 6),
        p.delay(write.column, 1),
    )
    results = []
    for r, value in enumerate(inward):
        q = p.tagged(f"lane{r}")
        size, negative = _size(q, design, value), q.register(value[-1], "negative")
        least, second = (q.signal(len(size), name) for name in ("least", "second"))
        place, odd = q.signal(len(column), "least_column"), q.signal(1, "odd")
        lowest = q.wire(opens | (size < least), "lowest")
        with m.If(counts & lowest):
            m.d.sync += [least.eq(size), place.eq(column)]
        with m.If(counts & (opens | (size < second))):
            m.d.sync += second.eq(Mux(opens, limit, Mux(lowest, least, size)))
        with m.If(counts):
            m.d.sync += odd.eq(negative ^ (odd & ~opens))
        # The next layer starts on these while this one is written.
        kept = [
            q.signal(len(x), f"final_{name}")
            for x, name in ((least, "least"), (second, "second"), (place, "column"), (odd, "odd"))
        ]
        with m.If(closed):
            m.d.sync += [
                copy.eq(x) for copy, x in zip(kept, (least, second, place, odd), strict=True)
            ]
        results.append((Mux(kept[2] == writing, kept[1], kept[0]), kept[3]))
    return results


def lanes(
    p: Pipeline,
    design: DecoderDesign,
    read: Reading,
    write: Writing,
    llrs: Value,
    borders: tuple[Sequence[Value], Sequence[Value]],
) -> Value:
    """The signs of the posteriors that `write` stores, three clocks after it.

    `borders` are the LLRs of the bits just before and just after the frame, for the ties.
    """
    width, bits = design.formats["posterior"].bits, design.message.bits
    blocks = sum(map(len, design.code.layers)) + COLUMNS * len(design.rule.ties)
    q = p.block("inward", "Reads a column's posteriors, and takes the block's old messages off.")
    posteriors, messages = q.signal(Z * width, "posteriors"), q.signal(Z * (bits + 1), "messages")
    stored, column = q.delay(write.valid, 2, reset=True), q.delay(write.column, 2)
    words = split(ram(q, "posterior", COLUMNS, (stored, column, posteriors), read.column), width)
    turned = _turned(p, words, q.delay(read.turn, 1))
    storing = stored & ~q.delay(write.load, 2), q.delay(write.message, 2), messages
    old = ram(q, "message", blocks, storing, q.delay(read.message, 1), block=True)
    old = q.register(Mux(q.delay(read.first_iteration, 2), 0, old), "old_messages")
    inward = []
    for r, (value, message) in enumerate(zip(turned, split(old, bits + 1), strict=True)):
        # posterior - word - carry, with the carry as one more low bit of a single adder.
        doubled = Cat(Const(0, 1), value).as_signed() - message.as_signed()
        inward.append(q.tagged(f"lane{r}").register(doubled[1 : width + 1].as_signed(), "inward"))

    checks = _checks(p, design, read, write, inward)
    sums = tie_sums(p, design, read, inward, borders) if design.rule.ties else []

    q = p.block("outward", "Forms the new messages, and adds them to make the new posteriors.")
    keeping = q.delay(read.valid, 4, reset=True), q.delay(read.column, 4), Cat(inward)
    waited = split(ram(q, "waiting", COLUMNS, keeping, write.column), width)
    loading, tying = q.delay(write.load, 1), q.delay(write.tie, 1)
    new_messages, new_posteriors = [], []
    for r, llr in enumerate(split(llrs, design.llr.bits)):
        lane, (size, odd) = q.tagged(f"lane{r}"), checks[r]
        negative = lane.wire(odd ^ waited[r][-1], "opposes")
        choices = [
            Cat(negative, size ^ negative.replicate(len(size)), negative).as_signed(),
            Cat(Const(0, 1), llr).as_signed(),
        ]
        if sums:
            choices[0] = Mux(tying, Cat(Const(1, 1), sums[r]).as_signed(), choices[0])
        message = lane.signal(signed(bits + 1), "message")
        q.m.d.sync += message.eq(select(choices, [loading]))
        rest = lane.register(Mux(loading, 0, waited[r]), "rest")
        doubled = Cat(Const(1, 1), rest).as_signed() + message
        new_messages.append(message)
        new_posteriors.append(lane.wire(doubled[1:], "posterior", signed(width)))
    q.m.d.comb += [messages.eq(Cat(new_messages)), posteriors.eq(Cat(new_posteriors))]
    return q.register(Cat(posterior[-1] for posterior in new_posteriors), "signs")
