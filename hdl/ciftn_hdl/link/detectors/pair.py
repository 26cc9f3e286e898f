"""The `pair` detector. With no feedback, a wider beat is only more copies of one lane."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Value

from ciftn.link.detectors.slicing import Slicing

from ...parts.arithmetic import Term
from ...parts.pipeline import Flow, Pipeline
from ...parts.probes import probe_terms
from .slicing import ABOUT, cancel, slicer


def pair(
    p: Pipeline, detector: Slicing, flow: Flow, words: Sequence[Value]
) -> tuple[Flow, list[Term]]:
    flow, sums, bits = slicer(p, detector, flow, words)
    for n in range(1, detector.passes + 1):
        q = p.tagged(f"pass{n}").block("cancel", ABOUT)
        flow, sums, metrics = cancel(q, detector, flow, sums, bits)
        probe_terms(q, f"metric_pass{n}", flow, metrics)
        if n < detector.passes:
            stage = max(metric.stage for metric in metrics)
            bits = q.wire(Cat(metric.at(q, stage).value[-1] for metric in metrics), "decisions")
            sums = q.delay(sums, stage - flow.stage, name="sums")
            flow = q.flow_at(flow, stage)
    return flow, metrics
