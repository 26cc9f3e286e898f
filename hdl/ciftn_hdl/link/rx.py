"""The receiver core."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from amaranth.hdl import Cat, Mux, Value

from ciftn import Design, Spec
from ciftn.beats import rx_model
from ciftn.design import as_design
from ciftn.fixed.block import InnerWords
from ciftn.fixed.formats import PORT_BITS
from ciftn.link.detectors.plugin import Plugin
from ciftn.link.matched_filter import FilterBlock
from ciftn.support.arrays import Array

from ..parts.core import Core, split, top_bits
from ..parts.outbox import outbox
from ..parts.pipeline import Flow, Pipeline
from ..parts.probes import probe
from .detector import detect, inner_words, soft_bytes
from .matched_filter import filter_block, matched_filter
from .plugin import plugged_in


class RxCore(Core):
    """Waveform in, soft bits out: the matched filter of `Design.filter`, then the detector.

    One beat goes in at every clock. Samples past a burst's last whole output beat are dropped.
    A burst too short for even one is padded with zeros until it has one, and input waits for that.
    """

    def __init__(self, design: Design | Spec) -> None:
        design = as_design(design)
        design.require_form("core")
        super().__init__(rx_model(design))
        self._rx = design.rx
        self._width, self._tail = design.spec.samples_per_clock, design.tail_beats

    def build(self, p: Pipeline) -> None:
        detector, sps, width, tail = self._rx.detector, self._rx.filter.sps, self._width, self._tail
        symbols = detector.symbols * detector.lanes
        # A frame is the fewest beats that hold whole symbols. Lengths are in beats.
        frame, output = math.lcm(width, sps) // width, symbols * sps // width

        room = p.signal(1, "room", init=0)
        taken_words = top_bits(self.i.payload.data, self._rx.filter.input.bits, PORT_BITS)
        p = self.watched(p, taken_words, partial(self._inner_words, least=tail + output))
        q = p.block("inbox", "Takes samples, pads a short burst, and marks where symbols fall.")
        valid, last, words = self._admit(q, room, taken_words, tail + output)
        probe(q, "sample", [valid], words)
        framed = valid & q.countdown(valid, tail + frame, frame, "until_frame", restart=last)
        completed = valid & q.countdown(valid, tail + output, output, "until_beat", restart=last)
        framed, ended = q.wire(framed, "framed"), q.wire(valid & last, "ended")
        completed = q.wire(completed, "completed")
        claim = q.carry(completed, 1)

        starts = range((tail + frame) * width - 1, tail * width - 1, -sps)
        q = filter_block(p)
        filtered, clocks = matched_filter(q, self._rx.filter, words, valid, framed, starts, frame)
        probe(q, "filter_output", [framed], filtered, lag=clocks)
        q = p.block("gather", "Gathers symbols into beats, and marks the last of a burst.")
        gathered = q.signal(2 * symbols * detector.input.bits, "gathered")
        with q.m.If(q.delay(framed, clocks)):
            q.m.d.sync += gathered.eq(Cat(gathered, *filtered)[-len(gathered) :])
        events = q.carry(completed, clocks + 1), q.delay(ended, clocks + 1, reset=True)
        flow, beat = _mark_last(q, gathered, clocks + 2, *events)
        probe(q, "symbol", [flow.valid], split(beat, detector.input.bits))

        queued = partial(outbox, p, room, claim, claim_lag=2, clocks_per_beat=output)
        if isinstance(detector, Plugin):  # it may stall, so the FIFO comes before it
            taken = p.signal(1, "plugin_takes")
            takes, valid, last, soft = plugged_in(
                p, detector, *queued(flow, beat, taken), self.o.ready
            )
            p.m.d.comb += taken.eq(takes)
        else:
            flow, soft = detect(p, detector, flow, split(beat, detector.input.bits))
            valid, last, soft = queued(flow, soft, self.o.ready)
        self.give(p, valid, last, soft_bytes(detector, soft))

    def _inner_words(self, bursts: list[Array], least: int) -> Iterator[InnerWords]:
        """A burst has at least `least` beats. The detector gets only whole beats of symbols."""
        matched, detector = self._rx.filter, self._rx.detector
        for beats in bursts:
            codes = np.pad(beats, ((0, max(least - len(beats), 0)), (0, 0))).reshape(-1, 2)
            words = FilterBlock(matched).inner_words(codes << PORT_BITS - matched.input.bits)
            symbols = words["symbol"]
            whole = len(symbols) - len(symbols) % (detector.symbols * detector.lanes)
            yield words | {"filter_output": symbols} | inner_words(detector, symbols[:whole])

    def _admit(
        self, p: Pipeline, room: Value, words: list[Value], least: int
    ) -> tuple[Value, Value, list[Value]]:
        """The input a clock later, with each burst padded to at least `least` beats."""
        m, padding = p.m, p.signal(1, "padding", init=0)
        m.d.comb += self.i.ready.eq(room & ~padding)
        step = p.wire(room & (self.i.valid | padding), "step")
        closing, ends = p.wire(self.i.payload.last | padding, "closing"), p.signal(1, "ends")
        enough = p.countdown(step, least, 1, "until_enough", restart=ends)
        m.d.comb += ends.eq(closing & enough)
        with m.If(step):
            m.d.sync += padding.eq(closing & ~enough)
        words = [
            p.rail(n, len(words)).register(Mux(padding, 0, word), "sample")
            for n, word in enumerate(words)
        ]
        return p.register(step, "taken", reset=True), p.register(ends, "last"), words


def _mark_last(
    p: Pipeline, beat: Value, stage: int, completed: Value, ended: Value
) -> tuple[Flow, Value]:
    """Hold each beat until the next is complete or the burst ends: only then is `last` known."""
    m = p.m
    held, holding = p.signal(len(beat), "held_symbols"), p.beat(p.signal(1, "holding", init=0))
    with m.If(completed):
        m.d.sync += held.eq(beat)
    m.d.sync += holding.eq((holding | completed) & ~ended)
    # When both come at once, two beats are due. A burst lasts two clocks or more, so there is time.
    flush = p.beat(p.register(completed & ended, "flush", reset=True))
    valid = p.beat(p.register(holding & (completed | ended) | flush, "symbols_valid", reset=True))
    last = p.register(flush | ~completed, "symbols_last")
    return Flow(valid, last, stage + 2, held=1), p.register(held, "symbols")
