"""The receiver core."""

import math
from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal, Value

from ciftn.fixed.formats import PORT_BITS

from ..parts.core import Core, split, top_bits
from ..parts.outbox import Outbox
from ..parts.pipeline import Flow, Pipeline
from .detector import detect, soft_bytes
from .matched_filter import matched_filter


class RxCore(Core):
    """Waveform in, soft bits out: the matched filter of `Design.filter`, then the detector.

    One beat goes in at every clock. Samples past a burst's last whole output beat are dropped.
    A burst too short for even one is padded with zeros until it has one, and input waits for that.
    """

    role = "rx"

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        p, design, spec = Pipeline(m), self._design, self._design.spec
        outbox = Outbox(p)
        # A frame is the fewest beats that hold whole symbols. Lengths are in beats.
        width = spec.samples_per_clock
        frame = math.lcm(width, spec.sps) // width
        output, tail = 2 * spec.sps * spec.lanes // width, design.tail_beats

        valid, last, words = self._admit(p, outbox.room, tail + output)
        framed = valid & p.countdown(valid, last, tail + frame, frame, "until_frame")
        completed = valid & p.countdown(valid, last, tail + output, output, "until_beat")
        framed, ended = p.wire(framed, "framed"), p.wire(valid & last, "ended")
        completed = p.wire(completed, "completed")

        starts = range((tail + frame) * width - 1, tail * width - 1, -spec.sps)
        symbols, clocks = matched_filter(p, design.filter, words, valid, framed, starts, frame)
        gathered = Signal(4 * spec.lanes * design.detector.input.bits, reset_less=True)
        with m.If(p.delay(framed, clocks)):
            m.d.sync += gathered.eq(Cat(gathered, *symbols)[-len(gathered) :])

        events = (p.delay(event, clocks + 1, reset=True) for event in (completed, ended))
        flow, beat = _mark_last(p, gathered, clocks + 2, *events)
        flow, soft = detect(p, design, flow, split(beat, design.detector.input.bits))
        claim = p.delay(completed, 1, reset=True)
        out = outbox.connect(claim, flow, soft, self.o, claim_lag=2, clocks_per_beat=output)
        m.d.comb += self.o.payload.data.eq(soft_bytes(design, out))
        return m

    def _admit(self, p: Pipeline, room: Value, least: int) -> tuple[Value, Value, list[Value]]:
        """The input a clock later, with each burst padded to at least `least` beats."""
        m, padding = p.m, Signal(name="padding")
        m.d.comb += self.i.ready.eq(room & ~padding)
        step = p.wire(room & (self.i.valid | padding), "step")
        closing, ends = p.wire(self.i.payload.last | padding, "closing"), Signal(name="ends")
        enough = p.countdown(step, ends, least, 1, "until_enough")
        m.d.comb += ends.eq(closing & enough)
        with m.If(step):
            m.d.sync += padding.eq(closing & ~enough)
        words = top_bits(self.i.payload.data, self._design.filter.input.bits, PORT_BITS)
        words = [p.register(Mux(padding, 0, word), "sample") for word in words]
        return p.register(step, "taken", reset=True), p.register(ends, "last"), words


def _mark_last(
    p: Pipeline, beat: Value, stage: int, completed: Value, ended: Value
) -> tuple[Flow, Value]:
    """Hold each beat until the next is complete or the burst ends: only then is `last` known."""
    m = p.m
    held = Signal(len(beat), reset_less=True)
    holding = Signal()
    with m.If(completed):
        m.d.sync += held.eq(beat)
    m.d.sync += holding.eq((holding | completed) & ~ended)
    # When both come at once, two beats are due. A burst lasts two clocks or more, so there is time.
    flush = p.register(completed & ended, "flush", reset=True)
    valid = p.register(holding & (completed | ended) | flush, "symbols_valid", reset=True)
    last = p.register(flush | ~completed, "symbols_last")
    return Flow(valid, last, stage + 2, held=1), p.register(held, "symbols")
