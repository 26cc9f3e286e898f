"""The gearbox from a stream's beats to a code's columns.

A column seldom ends where a beat does, so the beat that completes one may also start the next. Both
are counted in *pairs*: two bits, or one if Z is odd. A beat has one such pair in each of its lanes.
"""

from typing import NamedTuple, Self

from amaranth.hdl import Cat, Mux, Signal, Value

from ..parts.core import split
from ..parts.pipeline import Pipeline
from ..parts.staged import Staged


class Gears(NamedTuple):
    pair_bits: int
    lanes: int
    """A power of two, and no more than `column_pairs`."""
    column_pairs: int

    @classmethod
    def of(cls, z: int, beat_bits: int) -> Self:
        pair_bits = 2 - z % 2
        return cls(pair_bits, beat_bits // pair_bits, z // pair_bits)


def pairs_from(p: Pipeline, pairs: list[Value], first: Value, count: int, name: str) -> Value:
    """pairs[first : first + count]. The largest step is taken first, which narrows the rest."""
    for bit in reversed(range(len(first))):
        step = 1 << bit
        kept = range(min(count + step - 1, len(pairs)))
        moved = Cat(
            Mux(first[bit], pairs[n + step], pairs[n]) if n + step < len(pairs) else pairs[n]
            for n in kept
        )
        pairs = split(p.wire(moved, f"{name}_by{step}"), len(pairs[0]))
    return Cat(pairs[:count])


def gather_columns(
    p: Pipeline, beat: Staged, valid: Value, gears: Gears, restart: Value | int = 0
) -> tuple[Staged, Value]:
    """Gives a pulse for each column, and the column, which stands until the next beat is in.

    Each beat is moved so that one of them will end with the column's last pair. Those are shifted
    into the column's *body*. Its *head*, the pairs that fill no whole beat, is taken apart. With
    `restart`, the beat completes a column, and the rest of it is dropped.
    """
    _, lanes, column_pairs = gears
    lacking = p.signal(range(column_pairs + 1), "pairs_lacking", init=column_pairs)
    completes = p.wire(lacking <= lanes, "beat_completes_column")
    following = lacking + Mux(completes, column_pairs - lanes, -lanes)
    p.update(lacking.eq(Mux(restart, column_pairs, following)), when=valid)
    completed = beat.then(p, valid & completes, "column_completed", reset=True)

    before = p.signal(len(beat.value), "beat_before")
    p.update(before.eq(beat.value), when=valid)
    # The column will end in lane `lacking` - 1, modulo the lanes.
    recent = split(Cat(before, beat.value), len(beat.value) // lanes)[1:]
    last_lane = (lacking - 1)[: (lanes - 1).bit_length()]
    body = p.signal(column_pairs // lanes * len(beat.value), "column_body")
    aligned = pairs_from(p, recent, p.wire(last_lane, "last_lane"), lanes, "aligned_beat")
    p.update(body.eq(Cat(body, aligned)[-len(body) :]), when=valid)
    if not column_pairs % lanes:
        return completed, body
    ends_at = Mux(restart, lanes - 1, last_lane)[: len(last_lane)]
    return completed, Cat(_head(p, recent, valid, completes, ends_at, gears), body)


def _head(
    p: Pipeline, recent: list[Value], valid: Value, completes: Value, last_lane: Value, gears: Gears
) -> Signal:
    """It is taken with the column's first new beat, and starts where the last column ended."""
    is_first = p.signal(1, "beat_starts_column", init=1)
    ended_at = p.signal(len(last_lane), "last_columns_lane", init=gears.lanes - 1)
    p.update(is_first.eq(completes), ended_at.eq(last_lane), when=valid)
    pairs = pairs_from(p, recent, ended_at, gears.column_pairs % gears.lanes, "aligned_head")
    head = p.signal(len(pairs), "column_head")
    p.update(head.eq(pairs), when=valid & is_first)
    return head
