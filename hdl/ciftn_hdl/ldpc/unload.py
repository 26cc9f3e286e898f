"""The decoder's way out: each frame's information bits, as beats with no gap between frames.

The decisions on them are kept in a RAM of two banks. One frame is read out of one bank, while the
next one's decisions are written to the other. A beat is read from the whole column in which it
ends, and from the *tail* of the column before, which may be of the frame before.
"""

from dataclasses import dataclass
from enum import Enum, auto

from amaranth.hdl import Cat, Mux, Value

from ciftn.ldpc.folding import Folded

from ..parts.arithmetic import lookup
from ..parts.core import split
from ..parts.pipeline import Flow, Pipeline
from ..parts.staged import Stage, Staged
from ..parts.states import StateMachine
from ..parts.storage import READ_STAGES, Ram
from .decisions import Decisions
from .gearbox import Gears, pairs_from


class _Unloader(Enum):
    EMPTY = auto()
    READING = auto()
    FLUSHING = auto()
    """The burst has ended with some pairs left in the tail. They go out in a beat of their own."""


@dataclass(frozen=True)
class Decided:
    """A frame. It is offered from when `valid` rises until it is taken."""

    valid: Value
    damaged: Value
    ends_burst: Value


@dataclass(frozen=True)
class Unloaded:
    taken: Value
    """The frame on offer is taken in this clock."""
    flow: Flow
    bits: Value
    damaged: Value
    """The beat holds a bit of a frame that failed its checks."""


@dataclass(frozen=True)
class _Beat:
    """Where the next beat is, at stage 0."""

    valid: Value
    column: Value
    last_pair: Value
    """In that column."""
    leaves_column: Value
    flushes: Value
    last: Value
    damaged: Value


def unload(
    p: Pipeline,
    code: Folded,
    decisions: Decisions,
    frame: Decided,
    room: Value,
    beat_bits: int,
    burst_gap: int,
) -> Unloaded:
    """A beat is started only in a clock with `room`.

    At least `burst_gap` clocks with no beat follow each burst.
    """
    p = p.block(
        "unload", "Gives out a frame's information bits, with no gap after the last frame's."
    )
    gears = Gears.of(code.z, beat_bits)
    lanes, columns = gears.lanes, code.matrix.information_columns
    state = StateMachine(p, "unloader", _Unloader)
    rest = p.signal(range(burst_gap + 1), "gap_clocks_left", init=0)
    taken = state.transition(_Unloader.EMPTY, _Unloader.READING, when=frame.valid & (rest == 0))
    beat = _walk(p, state, frame, taken, room, columns, gears)
    p.update(rest.eq(Mux(beat.valid & beat.last, burst_gap, rest - (rest != 0))))

    stored = Staged(_whole_column(p, code, decisions, taken, beat.column), READ_STAGES)
    now = Stage(p, stored)
    valid = p.carry(beat.valid, now.number)
    pairs = split(stored.value, gears.pair_bits)
    if lanes > 1:
        tail = p.signal(gears.pair_bits * (lanes - 1), "column_tail")
        leaves_column = valid & now[Staged(beat.leaves_column, 0)]
        p.update(tail.eq(stored.value[-len(tail) :]), when=leaves_column)
        # In a beat that flushes, all but the tail is 0. Such a beat ends in one of the first pairs.
        flushes = now[Staged(beat.flushes, 0)]
        first = [Mux(flushes, 0, pair) for pair in pairs[: lanes - 1]]
        pairs = [*split(tail, gears.pair_bits), *first, *pairs[lanes - 1 :]]
    chosen = pairs_from(p, pairs, now[Staged(beat.last_pair, 0)], lanes, "unloading")
    bits = now.register(chosen, "unloaded_bits")
    flow = Flow(p.carry(valid, 1), p.delay(beat.last, bits.stage), bits.stage)
    return Unloaded(taken, flow, bits.value, p.delay(beat.damaged, bits.stage))


def _whole_column(
    p: Pipeline, code: Folded, decisions: Decisions, taken: Value, column: Value
) -> Value:
    """The decisions on a column of the frame that was last taken. Each part has its own RAM."""
    bank = p.signal(1, "deciding_bank", init=0)
    p.update(bank.eq(~bank), when=taken)
    folded = range(1 << len(decisions.write.column))
    whole = lookup(decisions.write.column, [each // code.fold for each in folded])
    part = lookup(decisions.write.column, [each % code.fold for each in folded])
    write_at = p.register(Cat(whole[: len(column)], bank), "decided_place")
    is_kept = decisions.stores & (whole >> len(column) == 0)
    signs = p.delay(decisions.signs, 1)

    read_at = p.wire(Cat(column, ~bank), "unloading_place")
    parts = []
    for n in range(code.fold):
        ram = Ram(p, f"information{n}", 1 << len(read_at), code.nodes)
        ram.write(p.register(is_kept & (part == n), f"writes_part{n}", reset=True), write_at, signs)
        parts.append(ram.read(read_at))
    return p.wire(
        Cat(parts[n][node] for n, node in map(code.home, range(code.z))), "unloading_column"
    )


def _walk(
    p: Pipeline,
    state: StateMachine,
    frame: Decided,
    taken: Value,
    room: Value,
    columns: int,
    gears: Gears,
) -> _Beat:
    """Steps through a frame's columns. At least one beat ends in each."""
    _, lanes, column_pairs = gears
    damaged = p.signal(1, "unloading_damaged")
    ends_burst = p.signal(1, "unloading_ends_burst")
    p.update(damaged.eq(frame.damaged), ends_burst.eq(frame.ends_burst), when=taken)

    column = p.signal(range(columns), "unloading_column_number", init=0)
    last_pair = p.signal(range(column_pairs), "last_pair", init=lanes - 1)
    step = p.wire(state[_Unloader.READING] & room, "unload_step")
    leaves_column = p.wire(last_pair >= column_pairs - lanes, "leaves_column")
    leaves_frame = p.wire(leaves_column & (column == columns - 1), "leaves_frame")
    leaves_pairs = p.wire(last_pair != column_pairs - 1, "leaves_pairs")
    p.update(last_pair.eq(last_pair + Mux(leaves_column, lanes - column_pairs, lanes)), when=step)
    p.update(column.eq(Mux(leaves_frame, 0, column + leaves_column)), when=step)

    must_flush = room & leaves_frame & ends_burst & leaves_pairs
    state.transition(_Unloader.READING, _Unloader.FLUSHING, when=must_flush)
    state.transition(_Unloader.READING, _Unloader.EMPTY, when=room & leaves_frame)
    flushes = p.wire(state.transition(_Unloader.FLUSHING, _Unloader.EMPTY, when=room), "flushes")
    p.update(last_pair.eq(lanes - 1), when=flushes)

    valid = p.wire(step | flushes, "unload_valid")
    tail_damaged = p.signal(1, "tail_damaged", init=0)
    p.update(tail_damaged.eq(step & leaves_frame & leaves_pairs & damaged), when=valid)
    return _Beat(
        valid=valid,
        column=column,
        last_pair=last_pair,
        leaves_column=leaves_column,
        flushes=flushes,
        last=p.wire(flushes | leaves_frame & ends_burst & ~leaves_pairs, "unloaded_last"),
        damaged=p.wire(damaged | tail_damaged, "unloaded_damaged"),
    )
