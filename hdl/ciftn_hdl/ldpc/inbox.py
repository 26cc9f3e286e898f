"""The decoder's way in: soft bits become LLRs, and wait in columns for their turn."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from amaranth.hdl import Cat, Mux, Value, signed

from ciftn.ldpc import latency
from ciftn.ldpc.decoder import DecoderDesign
from ciftn.ldpc.folding import Folded

from ..parts.arithmetic import lookup, select
from ..parts.core import split
from ..parts.fifo import Fifo
from ..parts.pipeline import Pipeline
from ..parts.staged import Staged
from ..parts.states import StateMachine
from ..parts.storage import READ_STAGES
from .gearbox import Gears, gather_columns

_MARGIN = 10
"""Input is stopped while there is still room for so many whole columns, which may be on the way."""


class _Input(Enum):
    RECEIVING = auto()
    PADDING = auto()
    """The burst has ended inside a frame. The rest of that frame is erased: its LLRs are 0."""


@dataclass(frozen=True)
class SoftBeat:
    valid: Value
    last: Value
    soft_bits: Value
    """Packed, the earliest lowest. There are two for each of the core's lanes."""


@dataclass(frozen=True)
class Inbox:
    ready: Value
    """For a beat of soft bits."""
    frame_waits: Value
    """A whole frame is stored; with ISI layers, so is the first column of any that follows."""
    popped: Value
    """The pop, COLUMN_QUEUE clocks later."""
    llrs: Value
    """With `popped`, those of the column that was popped. Otherwise 0."""
    ends_burst: Value
    """Of the same column as `llrs`."""
    next_frames_llrs: list[Value]
    """A clock after a frame's last `popped`: the next frame's first, as far as the ISI reaches."""


def depth_for(waiting: int) -> int:
    """The least room, in whole columns, with which the queue stays ready while it holds these."""
    return waiting + _MARGIN + 1


def inbox(
    p: Pipeline, design: DecoderDesign, beat: SoftBeat, pop: Value, queue_columns: int
) -> Inbox:
    """`pop` takes the oldest column out of a queue that holds `queue_columns` whole ones.

    With a fold, it takes no beat for that many clocks from one that completes a column.
    """
    p = p.block(
        "inbox", "Turns soft bits into LLRs, fills a burst's last frame, and queues columns."
    )
    code = Folded(design)
    soft_bits = split(beat.soft_bits, design.soft.bits)
    space = p.signal(1, "column_space", init=0)
    intake = _intake(p, design, beat, space)
    llrs = _llrs(p, design, soft_bits, erased=intake.padding)
    restart = intake.ends_burst.at(p, llrs.stage) if design.code.n % len(soft_bits) else 0
    gears = Gears.of(code.z, len(soft_bits))
    completed, column = gather_columns(p, llrs, intake.step.at(p, llrs.stage), gears, restart)
    part = _deal_out(p, design, completed, column, intake.ends_burst)

    depth = 1 << (queue_columns * design.fold - 1).bit_length()
    fifo = Fifo(p.tagged("of_columns"), depth, 1 + len(part.llrs), block=True)
    fifo.push(part.valid, Cat(part.ends_burst, part.llrs))
    peeked = Staged(fifo.peek(pop), READ_STAGES)
    oldest = peeked.then(p, peeked.value, "oldest_column")
    head = oldest.then(p, oldest.value, "head_column")
    own_llrs = oldest.value[1:][: code.nodes * design.llr.bits]
    llrs_popped = Mux(p.delay(pop, oldest.stage, reset=True), own_llrs, 0)
    assert head.stage == latency.COLUMN_QUEUE
    popped = p.delay(pop, head.stage, reset=True)
    head_ends_burst = p.wire(head.value[0], "head_ends_burst")
    head_llrs = dict(
        zip(_bits_in_part(design, 0), split(head.value[1:], design.llr.bits), strict=True)
    )

    stored = completed.held_in(fifo.level).then(p, fifo.level, "columns_stored", reset=True)
    p.update(space.eq(stored.value < depth - _MARGIN * design.fold))
    assert stored.held_in(space).stage <= _MARGIN, "a column may come at every clock"

    columns = len(code.sent)
    frame_waits = stored.value >= columns
    if design.isi_taps:
        # Once a burst's end is stored, every frame before it has its next column, or needs none.
        ends = p.signal(range(depth // columns + 1), "burst_ends_stored", init=0)
        p.update(ends.eq(ends + (part.valid & part.ends_burst) - (popped & head_ends_burst)))
        frame_waits = Mux(ends != 0, frame_waits, stored.value > columns)
    return Inbox(
        ready=intake.ready,
        frame_waits=p.register(frame_waits, "frame_waits", reset=True),
        popped=popped,
        llrs=p.register(llrs_popped, "popped_llrs"),
        ends_burst=head_ends_burst,
        next_frames_llrs=[head_llrs[bit].as_signed() for bit in range(design.isi_reach)],
    )


class _Intake(NamedTuple):
    ready: Value
    padding: Value
    step: Staged
    """A beat is taken, or one of padding is made."""
    ends_burst: Staged


def _intake(p: Pipeline, design: DecoderDesign, beat: SoftBeat, space: Value) -> _Intake:
    """What is left of the beat in which a burst's last frame ends is dropped."""
    code, beat_bits = design.code.matrix, len(beat.soft_bits) // design.soft.bits
    state = StateMachine(p, "input", _Input)
    padding = state[_Input.PADDING]
    step, ends_burst = p.signal(1, "input_step"), p.signal(1, "input_ends_burst")

    def every(bits: int, name: str) -> Value:
        """High with each beat that completes so many."""
        unit = math.gcd(bits, beat_bits)
        restart = ends_burst if code.n % beat_bits else 0
        return p.countdown(step, bits // unit, bits // unit, name, restart, beat_bits // unit)

    may_step = space
    if design.fold > 1:
        rest = p.signal(range(design.fold), "clocks_to_rest", init=0)
        rests = step & every(code.z, "until_column")
        p.update(rest.eq(Mux(rests, design.fold - 1, rest - (rest != 0))))
        may_step = space & (rest == 0)
    p.m.d.comb += step.eq(may_step & (beat.valid | padding))
    frame_ends = every(code.n, "until_frame")
    state.transition(_Input.RECEIVING, _Input.PADDING, when=step & beat.last & ~frame_ends)
    state.transition(_Input.PADDING, _Input.RECEIVING, when=step & frame_ends)
    p.m.d.comb += ends_burst.eq((beat.last | padding) & frame_ends)
    return _Intake(may_step & ~padding, padding, Staged(step, 0, reset=True), Staged(ends_burst, 0))


def _llrs(p: Pipeline, design: DecoderDesign, soft_bits: list[Value], erased: Value) -> Staged:
    """The model's `table`, for each soft bit of a beat at stage 0."""
    llrs = []
    for n, word in enumerate(soft_bits):
        rail = p.rail(n, len(soft_bits))
        soft = Staged(word, 0).then(rail, word, "soft_bit")
        llr = rail.wire(lookup(soft.value, design.table), "table_llr", signed(design.llr.bits))
        llrs.append(soft.then(rail, Mux(p.delay(erased, soft.stage), 0, llr), "llr"))
    return Staged(Cat(llr.value for llr in llrs), llrs[0].stage)


def _bits_in_part(design: DecoderDesign, part: int) -> list[int]:
    """Of a whole column, those whose LLRs are queued with this part of it.

    The ISI layers must see the next frame's first bits, when only its first part can be seen. So
    those of them that belong to other parts come too.
    """
    own = range(part, design.code.matrix.z, design.fold)
    return [*own, *(bit for bit in range(design.isi_reach) if bit % design.fold)]


class _Part(NamedTuple):
    valid: Value
    llrs: Value
    ends_burst: Value


def _deal_out(
    p: Pipeline, design: DecoderDesign, completed: Staged, column: Value, ends_burst: Staged
) -> _Part:
    """A whole column's parts, one in each clock from `completed`. The column stands so long."""
    fold = design.fold
    llrs = split(column, design.llr.bits)
    parts = [Cat(llrs[bit] for bit in _bits_in_part(design, part)) for part in range(fold)]
    last_ends_burst = ends_burst.at(p, completed.stage + fold - 1)
    if fold == 1:
        return _Part(completed.value, parts[0], last_ends_burst)
    number = p.signal(range(fold), "part_number", init=0)
    is_last = p.wire(number == fold - 1, "is_last_part")
    valid = p.wire(completed.value | (number != 0), "part_valid")
    p.update(number.eq(Mux(is_last, 0, number + 1)), when=valid)
    return _Part(valid, select(parts, list(number)), is_last & last_ends_burst)
