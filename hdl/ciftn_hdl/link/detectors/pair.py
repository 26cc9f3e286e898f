"""The `pair` detector. With no feedback, a wider beat is only more copies of one lane."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Value

from ciftn.link.detectors.pair import Pair

from ...parts.arithmetic import Term
from ...parts.pipeline import Flow, Pipeline
from .base import pair_sums
from .slicing import ABOUT, cancel


def pair(
    p: Pipeline, detector: Pair, flow: Flow, words: Sequence[Value]
) -> tuple[Flow, list[Term]]:
    q = p.block("slicer", "Sums each pair, and takes the signs as first decisions.")
    codes = pair_sums(q, words)
    flow, sums = q.flow_at(flow, flow.stage + 1), Cat(codes)
    # A pair sum is the sum of the codes plus one, so it is negative below -1.
    bits = q.wire(Cat(code[-1] & ~code.all() for code in codes), "first_decisions")
    for n in range(1, detector.passes + 1):
        q = p.tagged(f"pass{n}").block("cancel", ABOUT)
        flow, sums, metrics = cancel(q, detector, flow, sums, bits)
        if n < detector.passes:
            stage = max(metric.stage for metric in metrics)
            bits = q.wire(Cat(metric.at(q, stage).value[-1] for metric in metrics), "decisions")
            sums = q.delay(sums, stage - flow.stage, name="sums")
            flow = q.flow_at(flow, stage)
    return flow, metrics
