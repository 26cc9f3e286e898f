"""The encoder's way out, if it has bits that are not sent, or codewords that end inside a beat.

The bits that are sent gather in a register. A beat goes out once there is more than a beat in it.
So some are always left for the burst's last beat, which a step with no bits of its own pushes out.
"""

from operator import or_

from amaranth.hdl import Cat, Mux, Value

from ciftn.parts.code import Code

from ..parts.arithmetic import in_a_tree
from ..parts.pipeline import Flow, Pipeline
from ..parts.staged import Staged
from .parity import Columns


def _sent_bits(p: Pipeline, code: Code, coded: Staged, columns: Columns) -> tuple[Staged, Staged]:
    """Those of a beat, moved down to its first lane, and their count. Their lanes are adjacent."""
    beat_bits, stage = len(coded.value), coded.stage - 1
    lanes = in_a_tree(or_, (columns.lanes_in(p, column, stage) for column in code.sent))
    is_sent = p.register(lanes, "lanes_sent")
    before = Cat(~is_sent[: lane + 1].any() for lane in range(beat_bits - 1))
    skipped = coded.then(p, sum(before), "lanes_skipped")
    kept = coded.then(p, coded.value & is_sent, "kept_bits")
    count = coded.then(p, sum(is_sent), "sent_count")
    bits = kept.then(p, kept.value >> skipped.value, "sent_bits")
    return bits, Staged(count.at(p, bits.stage), bits.stage)


def pack(
    p: Pipeline, code: Code, coded: Staged, columns: Columns, valid: Staged, ends_burst: Staged
) -> tuple[Flow, Value]:
    p = p.block("packer", "Packs the bits that are sent into beats, with no gap.")
    beat_bits = len(coded.value)
    bits, count = _sent_bits(p, code, coded, columns)
    steps, flushes = valid.at(p, bits.stage), ends_burst.at(p, bits.stage)

    held = p.signal(beat_bits, "held_bits", init=0)
    held_count = p.signal(range(beat_bits + 1), "held_count", init=0)
    joined = p.wire((held | bits.value << held_count)[: 2 * beat_bits], "joined_bits")
    total = p.wire(held_count + count.value, "joined_count")
    gives = p.wire(flushes | (total > beat_bits), "gives_beat")
    with p.m.If(steps):
        p.m.d.sync += held.eq(Mux(gives, joined[beat_bits:], joined))
        p.m.d.sync += held_count.eq(Mux(flushes, 0, Mux(gives, total - beat_bits, total)))
    beat = bits.then(p, joined[:beat_bits], "packed_bits")
    is_given = p.register(steps & gives, "packed_valid", reset=True)
    return Flow(is_given, p.register(flushes, "packed_last"), beat.stage), beat.value
