"""The decoder core."""

from amaranth.hdl import Cat, Const, Mux, Signal, Value

from ciftn import Design, InputError
from ciftn.beats import decoder_model

from ..parts.arithmetic import select
from ..parts.core import Core, top_bits
from ..parts.outbox import outbox
from ..parts.pipeline import Flow, Pipeline
from .columns import columns
from .decoding import Decided, decode


class DecoderCore(Core):
    """Soft bits in, information bits out: layered min-sum, a block of H at every clock.

    `payload.user` marks each beat that holds a bit of a codeword that failed its checks. A frame
    takes `frame_clocks`; input and output overlap that.
    """

    def __init__(self, design: Design) -> None:
        if not design.decoder:
            raise InputError("this core needs a spec with a code")
        super().__init__(decoder_model(design))
        self._decoder, self._lanes = design.decoder, design.spec.lanes

    def build(self, p: Pipeline) -> None:
        design, pop, taken = self._decoder, p.signal(1, "next_column"), p.signal(1, "frame_taken")
        soft = Cat(top_bits(self.i.payload.data, design.soft.bits, 8))
        queue = columns(p, design, self.i.valid, self.i.payload.last, soft, pop)
        p.m.d.comb += self.i.ready.eq(queue.ready)
        room = p.signal(1, "room", init=0)
        flow, beat = beats_of(p, decode(p, design, queue, pop, taken), taken, room, self._lanes)
        valid, last, beat = outbox(p, room, flow.valid, flow, beat, self.o.ready)
        self.give(p, valid, last, beat[1:], beat[0])


def beats_of(
    p: Pipeline, frame: Decided, taken: Signal, room: Value, lanes: int
) -> tuple[Flow, Value]:
    """Frames as beats with no gap between them, each with `damaged` as its lowest bit."""
    p = p.block(
        "unload", "Gives out a frame's information bits, with no gap after the last frame's."
    )
    m, width, k = p.m, 2 * lanes, len(frame.information)
    pieces, rest = -(-k // width), k // 2 % lanes
    busy, bits = p.signal(1, "unloading", init=0), p.signal(k, "information")
    damaged, ends = p.signal(1, "unloading_damaged"), p.signal(1, "unloading_ends_burst")
    flushing = p.signal(1, "flushing", init=0) if rest else Const(0)
    m.d.comb += taken.eq(frame.valid & ~busy & ~flushing)
    step = p.wire(busy & room, "unload_step")
    final = p.countdown(step, Const(0), pieces, pieces, "until_unloaded")
    with m.If(taken):
        m.d.sync += [
            busy.eq(1),
            bits.eq(frame.information),
            damaged.eq(frame.damaged),
            ends.eq(frame.ends_burst),
        ]
    with m.Elif(step):
        m.d.sync += [busy.eq(~final), bits.eq(bits[width:])]
    full, closes, beat = step, final & ends, Cat(damaged, bits[:width])
    if rest:
        # A frame's last piece has only `rest` pairs, so some may be left for the next beat.
        count, spare = (
            p.signal(range(lanes), "pairs_left_over", init=0),
            p.signal(width, "left_over", init=0),
        )
        spare_damaged = p.signal(1, "left_over_damaged", init=0)
        shifted = [Cat(Const(0, 2 * n), bits[:width]) for n in range(lanes)]
        both = p.wire(spare | select(shifted, list(count)), "joined_bits", 2 * width)
        total = p.wire(count + rest, "pairs_at_end")
        fills, remain = ~final | (total >= lanes), total[: len(count)] != 0
        with m.If(step):
            m.d.sync += spare.eq(Mux(fills, both[width:], both[:width]))
            m.d.sync += spare_damaged.eq(
                damaged & Mux(final, remain, count != 0) | spare_damaged & ~fills
            )
            with m.If(final):
                m.d.sync += [count.eq(total), flushing.eq(ends & remain)]
        with m.If(flushing & room):
            m.d.sync += [flushing.eq(0), count.eq(0), spare.eq(0), spare_damaged.eq(0)]
        full, closes = step & fills | flushing & room, flushing | closes & ~remain
        beat = Cat(spare_damaged | damaged & busy, both[:width])
    valid = p.beat(p.register(full, "stepped", reset=True))
    return Flow(valid, p.register(closes, "unloaded_last"), 1), p.register(beat, "unloaded")
