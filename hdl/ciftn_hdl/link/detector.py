"""The detector core, whichever algorithm the spec names."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Value
from amaranth.lib import wiring

from ciftn import Design, Spec
from ciftn.beats import detector_model
from ciftn.design import as_design
from ciftn.fixed.block import InnerWords
from ciftn.fixed.formats import PORT_BITS
from ciftn.link.detectors.base import DetectorDesign
from ciftn.link.detectors.plugin import Plugin
from ciftn.support.arrays import Array

from ..parts.arithmetic import narrow
from ..parts.core import Core, msb_aligned, split, top_bits
from ..parts.outbox import outbox
from ..parts.pipeline import Flow, Pipeline
from ..parts.probes import probe, probe_terms
from ..parts.register_slice import register_slice
from .detector_streams import detector_streams
from .detectors import DETECTORS
from .plugin import plugged_in


def detect(
    p: Pipeline, design: DetectorDesign, flow: Flow, words: Sequence[Value]
) -> tuple[Flow, Value]:
    """A beat of input words (I, Q, I, Q, ...) to its soft bits, packed with no padding."""
    flow, metrics = DETECTORS[type(design)](p, design, flow, words)
    p = p.block("soft_output", "Floors and saturates each metric to a soft bit.")
    softs = [
        narrow(p.rail(n, len(metrics)), metric, design.soft_drop, design.soft.bits, "soft_bit")
        for n, metric in enumerate(metrics)
    ]
    probe_terms(p, "soft_bit", flow, softs)
    stage = max(soft.stage for soft in softs)
    return p.flow_at(flow, stage), Cat(soft.at(p, stage).value for soft in softs)


def soft_bytes(design: DetectorDesign, packed: Value) -> Value:
    return msb_aligned(split(packed, design.soft.bits), 8)


def _inner_words(detector: DetectorDesign, codes: Array) -> InnerWords:
    """The model's, for a burst of the input's codes."""
    samples = (codes << PORT_BITS - detector.input.bits).astype(np.int16).reshape(-1, 2)
    return detector.inner_words(samples)


class DetectorCore(Core):
    """Matched-filter samples in, soft bits out. Formats are `Design.detector`'s.

    The samples of `lanes` pairs go in, and their soft bits come out, at every
    clock, across the ends of bursts too.
    """

    def __init__(self, design: Design | Spec) -> None:
        design = as_design(design)
        design.require_form("core")
        super().__init__(detector_model(design))
        self._detector = design.detector

    def build(self, p: Pipeline) -> None:
        detector = self._detector
        words = top_bits(self.i.payload.data, detector.input.bits, PORT_BITS)
        p = self.watched(p, words, lambda bursts: map(partial(_inner_words, detector), bursts))
        between = _around_plugin if isinstance(detector, Plugin) else _between_streams
        valid, last, soft = between(p, detector, self.i, words, self.o.ready)
        self.give(p, valid, last, soft_bytes(detector, soft))


class WordCore(wiring.Component):
    """The same on bare words, which is the core of our own detectors' `DetectorForms`."""

    def __init__(self, detector: DetectorDesign) -> None:
        super().__init__(detector_streams(detector.link))
        self._detector = detector

    def elaborate(self, platform: Any) -> Module:
        p, words = Pipeline(Module()), list(self.i.payload.data)
        valid, last, soft = _between_streams(p, self._detector, self.i, words, self.o.ready)
        p.m.d.comb += [self.o.valid.eq(valid), self.o.payload.eq(Cat(soft, last))]
        return p.m


def _between_streams(
    p: Pipeline, detector: DetectorDesign, input: Any, words: Sequence[Value], ready: Value
) -> tuple[Value, Value, Value]:
    """From the stream whose payload holds `words`, to the output's valid, last and soft bits."""
    room = p.signal(1, "room", init=0)
    p.m.d.comb += input.ready.eq(room)
    inbox = p.block("inbox", "Registers each beat that is taken.")
    taken = p.beat(inbox.register(input.valid & room, "taken", reset=True))
    flow = Flow(taken, inbox.register(input.payload.last, "last"), 1)
    words = [inbox.rail(n, len(words)).register(w, "symbol") for n, w in enumerate(words)]
    probe(inbox, "symbol", [taken], words)
    flow, soft = detect(p, detector, flow, words)
    return outbox(p, room, taken, flow, soft, ready)


def _around_plugin(
    p: Pipeline, detector: DetectorDesign, input: Any, words: Sequence[Value], ready: Value
) -> tuple[Value, Value, Value]:
    """The same for a user's core. With a register on each side, all its paths are timed."""
    assert isinstance(detector, Plugin)
    before = p.tagged("of_symbols").block("slice", "Registers the plug-in's input.")
    taken, beat = p.signal(1, "plugin_takes"), Cat(*words, input.payload.last)
    has_room, offering, offered = register_slice(before, input.valid, beat, taken)
    probe(
        before,
        "symbol",
        [offering, taken],
        [w.as_signed() for w in split(offered[:-1], len(words[0]))],
    )
    takes, valid, last, soft = plugged_in(p, detector, offering, offered[-1], offered[:-1], ready)
    p.m.d.comb += [input.ready.eq(has_room), taken.eq(takes)]
    return valid, last, soft
