"""The receiver core."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np
from amaranth.hdl import Cat, Mux, Value, signed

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
from .detector import detect, soft_bytes
from .folded_filter import folded_filter
from .matched_filter import filter_block, is_wide, matched_filter
from .plugin import plugged_in

_WORDS_A_COPY = 4


class RxCore(Core):
    """Waveform in, soft bits out: the matched filter of `Design.filter`, then the detector.

    One beat goes in at every clock, or in every `clocks_per_sample` if the filter is folded.
    Samples past a burst's last whole output beat are dropped. A burst too short for even one is
    padded with zeros until it has one, and input waits for that.
    """

    def __init__(self, design: Design | Spec) -> None:
        design = as_design(design)
        design.require_form("core")
        super().__init__(rx_model(design))
        self._rx, self._clocks_per_beat = design.rx, design.rx_clocks_per_beat
        self._width = width = design.spec.samples_per_clock
        # A frame is the fewest beats that hold whole outputs of the filter. These are in beats.
        self._tail, self._frame = design.tail_beats, math.lcm(width, design.filter.sps) // width
        self._output = design.tx.period * design.spec.lanes // width

    def build(self, p: Pipeline) -> None:
        matched, detector = self._rx.filter, self._rx.detector
        tail, frame, output = self._tail, self._frame, self._output
        room = p.signal(1, "room", init=0)
        taken_words = top_bits(self.i.payload.data, matched.input.bits, PORT_BITS)
        p = self.watched(p, taken_words, self._inner_words)

        q = p.block("inbox", "Takes samples, pads a short burst, and marks where symbols fall.")
        valid, last, words = self._admit(q, room, taken_words)
        probe(q, "sample", [valid], words)
        framed = valid & q.countdown(valid, tail + frame, frame, "until_frame", restart=last)
        completed = valid & q.countdown(valid, tail + output, output, "until_beat", restart=last)
        framed, ended = q.wire(framed, "framed"), q.wire(valid & last, "ended")
        completed = q.wire(completed, "completed")
        claim = q.carry(completed, 1)

        filtered, clocks = self._filter(p, words, valid, framed)
        q = p.block("gather", "Gathers symbols into beats, and marks the last of a burst.")
        count = 2 * matched.outputs_a_pair * detector.lanes
        gathered = Cat(filtered)
        if frame < output:
            gathered = q.signal(count * matched.output.bits, "gathered")
            following = Cat(gathered, *filtered)[-len(gathered) :]
            q.load(gathered, following, q.delay(framed, clocks - 1, reset=True), "gathers")
            clocks += 1
        events = q.carry(completed, clocks - 1), q.delay(ended, clocks - 1, reset=True)
        flow, beat = _mark_last(q, gathered, clocks + 1, *events)
        symbols = [word.as_signed() for word in split(beat, matched.output.bits)]
        probe(q, "detector_input", [flow.valid], symbols)

        queued = partial(
            outbox, p, room, claim, claim_lag=2, clocks_per_beat=output * self._clocks_per_beat
        )
        if isinstance(detector, Plugin):  # it may stall, so the FIFO comes before it
            taken = p.signal(1, "plugin_takes")
            takes, valid, last, soft = plugged_in(
                p, detector, *queued(flow, beat, taken), self.o.ready
            )
            p.m.d.comb += taken.eq(takes)
        else:
            flow, soft = detect(p, detector, flow, symbols)
            valid, last, soft = queued(flow, soft, self.o.ready)
        self.give(p, valid, last, soft_bytes(detector, soft))

    def _filter(
        self, p: Pipeline, words: list[Value], valid: Value, framed: Value
    ) -> tuple[list[Value], int]:
        """The outputs of a frame, and the clocks that they take."""
        matched, tail_samples = self._rx.filter, self._tail * self._width
        if self._clocks_per_beat > 1:
            p = p.block("matched_filter", "Samples in RAM, and a few multipliers that take turns.")
            outputs, clocks = folded_filter(p, matched, words, valid, framed, self._clocks_per_beat)
        else:
            p, oldest = filter_block(p), tail_samples + self._frame * self._width - 1
            starts = range(oldest, tail_samples - 1, -matched.sps)
            outputs, clocks = matched_filter(p, matched, words, valid, framed, starts, self._frame)
        if matched.sums_pairs:
            outputs = [_below_top(p.rail(n, len(outputs)), word) for n, word in enumerate(outputs)]
        probe(p, "filter_output", [framed], outputs, lag=clocks)
        return outputs, clocks

    def _inner_words(self, bursts: list[Array]) -> Iterator[InnerWords]:
        """A short burst is padded. The detector gets only whole beats."""
        matched, detector = self._rx.filter, self._rx.detector
        for beats in bursts:
            lacking = max(self._tail + self._output - len(beats), 0)
            codes = np.pad(beats, ((0, lacking), (0, 0))).reshape(-1, 2)
            samples = codes << PORT_BITS - matched.input.bits
            words, symbols = (
                FilterBlock(matched).inner_words(samples),
                FilterBlock(matched)(samples),
            )
            pairs = len(symbols) // (detector.symbols * detector.lanes) * detector.lanes
            outputs = words[matched.output_name]
            yield {
                "sample": words["sample"],
                "filter_output": outputs,
                "detector_input": outputs[: pairs * matched.outputs_a_pair],
            } | detector.inner_words(symbols[: pairs * detector.symbols])

    def _admit(
        self, p: Pipeline, room: Value, words: list[Value]
    ) -> tuple[Value, Value, list[Value]]:
        """The input a clock later, with each burst padded until it makes an output beat."""
        m, padding, step = p.m, p.signal(1, "padding", init=0), p.signal(1, "step")
        if self._clocks_per_beat > 1:
            room = p.wire(room & _is_rested(p, step, self._clocks_per_beat), "may_step")
        m.d.comb += [self.i.ready.eq(room & ~padding), step.eq(room & (self.i.valid | padding))]
        closing, ends = p.wire(self.i.payload.last | padding, "closing"), p.signal(1, "ends")
        enough = p.countdown(step, self._tail + self._output, 1, "until_enough", restart=ends)
        m.d.comb += ends.eq(closing & enough)
        p.update(padding.eq(closing & ~enough), when=step)
        taken, last = p.register(step, "taken", reset=True), p.register(ends, "last")
        return taken, last, _registered(p, words, is_zero=padding)


def _registered(p: Pipeline, words: list[Value], is_zero: Value) -> list[Value]:
    """A wide beat is made zero after its register, which leaves time to copy the flag."""
    rails = [p.rail(n, len(words)) for n in range(len(words))]
    if not is_wide(words):
        return [q.register(Mux(is_zero, 0, w), "sample") for q, w in zip(rails, words, strict=True)]
    copies = [q.register(is_zero, "was_padding", keep=True) for q in rails[::_WORDS_A_COPY]]
    return [
        q.wire(Mux(copies[n // _WORDS_A_COPY], 0, q.register(word, "taken_sample")), "sample")
        for n, (q, word) in enumerate(zip(rails, words, strict=True))
    ]


def _is_rested(p: Pipeline, step: Value, clocks: int) -> Value:
    """Low for `clocks` - 1 clocks after each `step`."""
    rest = p.signal(signed(clocks.bit_length()), "rest", init=-1)
    p.update(rest.eq(Mux(step, clocks - 2, rest - 1)), when=step | ~rest[-1])
    return rest[-1]


def _below_top(p: Pipeline, code: Value) -> Value:
    """The highest code is no sum of two symbols' codes, so it becomes the one below."""
    is_at_top = ~code[-1] & code[1:-1].all()
    return p.wire(Cat(code[0] & ~is_at_top, code[1:]).as_signed(), "limited_sum")


def _mark_last(
    p: Pipeline, beat: Value, stage: int, completes: Value, ends: Value
) -> tuple[Flow, Value]:
    """Hold each beat until the next is complete or the burst ends: only then is `last` known.

    Those two events are given a clock before `beat`.
    """
    held, holding = p.signal(len(beat), "held_symbols"), p.beat(p.signal(1, "holding", init=0))
    p.load(held, beat, completes, "holds")
    p.update(holding.eq((holding | completes) & ~ends))
    # When both come at once, two beats are due. A burst lasts two clocks or more, so there is time.
    flush = p.beat(p.register(completes & ends, "flush", reset=True))
    valid = p.beat(p.register(holding & (completes | ends) | flush, "symbols_valid", reset=True))
    last = p.register(flush | ~completes, "symbols_last")
    return Flow(valid, last, stage + 1, held=1), held
