"""The detector core, whichever algorithm the spec names."""

from collections.abc import Sequence
from typing import Any

from amaranth.hdl import Cat, Module, Value

from ciftn import Design
from ciftn.fixed.formats import PORT_BITS

from ..parts.arithmetic import narrow
from ..parts.core import Core, msb_aligned, split, top_bits
from ..parts.outbox import Outbox
from ..parts.pipeline import Flow, Pipeline
from .detectors import DETECTORS


def detect(p: Pipeline, design: Design, flow: Flow, words: Sequence[Value]) -> tuple[Flow, Value]:
    """A beat of input words (I, Q, I, Q, ...) to its soft bits, packed with no padding."""
    detector = design.detector
    flow, metrics = DETECTORS[design.spec.detector](p, detector, flow, words)
    softs = [
        narrow(p, metric, detector.soft_drop, detector.soft.bits, "soft") for metric in metrics
    ]
    stage = max(soft.stage for soft in softs)
    return p.flow_at(flow, stage), Cat(soft.at(p, stage).value for soft in softs)


def soft_bytes(design: Design, packed: Value) -> Value:
    return msb_aligned(split(packed, design.detector.soft.bits), 8)


class DetectorCore(Core):
    """Matched-filter samples in, soft bits out. Formats are `Design.detector`'s.

    One beat of 2 x `lanes` samples goes in, and one of as many soft bits comes out, at every
    clock, across the ends of bursts too.
    """

    role = "detector"

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        p, design = Pipeline(m), self._design
        outbox = Outbox(p)
        m.d.comb += self.i.ready.eq(outbox.room)
        taken = p.register(self.i.valid & self.i.ready, "taken", reset=True)
        flow = Flow(taken, p.register(self.i.payload.last, "last"), 1)
        words = top_bits(self.i.payload.data, design.detector.input.bits, PORT_BITS)
        flow, soft = detect(p, design, flow, [p.register(word, "sample") for word in words])
        out = outbox.connect(taken, flow, soft, self.o)
        m.d.comb += self.o.payload.data.eq(soft_bytes(design, out))
        return m
