"""The detector core, whichever algorithm the spec names."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Value

from ciftn import Design, Spec
from ciftn.beats import detector_model
from ciftn.design import as_design
from ciftn.fixed.formats import PORT_BITS
from ciftn.link.detectors.base import DetectorDesign

from ..parts.arithmetic import narrow
from ..parts.core import Core, msb_aligned, split, top_bits
from ..parts.outbox import outbox
from ..parts.pipeline import Flow, Pipeline
from .detectors import DETECTORS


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
    stage = max(soft.stage for soft in softs)
    return p.flow_at(flow, stage), Cat(soft.at(p, stage).value for soft in softs)


def soft_bytes(design: DetectorDesign, packed: Value) -> Value:
    return msb_aligned(split(packed, design.soft.bits), 8)


class DetectorCore(Core):
    """Matched-filter samples in, soft bits out. Formats are `Design.detector`'s.

    The samples of `lanes` pairs go in, and their soft bits come out, at every
    clock, across the ends of bursts too.
    """

    def __init__(self, design: Design | Spec) -> None:
        design = as_design(design)
        super().__init__(detector_model(design))
        self._detector = design.detector

    def build(self, p: Pipeline) -> None:
        detector, room = self._detector, p.signal(1, "room", init=0)
        p.m.d.comb += self.i.ready.eq(room)
        inbox = p.block("inbox", "Registers each beat that is taken.")
        taken = p.beat(inbox.register(self.i.valid & room, "taken", reset=True))
        flow = Flow(taken, inbox.register(self.i.payload.last, "last"), 1)
        words = top_bits(self.i.payload.data, detector.input.bits, PORT_BITS)
        words = [inbox.rail(n, len(words)).register(w, "symbol") for n, w in enumerate(words)]
        flow, soft = detect(p, detector, flow, words)
        valid, last, soft = outbox(p, room, taken, flow, soft, self.o.ready)
        self.give(p, valid, last, soft_bytes(detector, soft))
