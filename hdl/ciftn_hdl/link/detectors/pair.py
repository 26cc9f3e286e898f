"""The `pair` detector. With no feedback, a wider beat is only more copies of one lane."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Value

from ciftn.link.detectors.pair import Pair

from ...parts.arithmetic import Term
from ...parts.pipeline import Flow, Pipeline
from .base import pair_sums
from .slicing import cancel


def pair(
    p: Pipeline, detector: Pair, flow: Flow, words: Sequence[Value]
) -> tuple[Flow, list[Term]]:
    codes = pair_sums(p, words)
    flow, sums = p.flow_at(flow, flow.stage + 1), Cat(codes)
    # A pair sum is the sum of the codes plus one, so it is negative below -1.
    bits = Cat(code[-1] & ~code.all() for code in codes)
    flow, sums, metrics = cancel(p, detector, flow, sums, p.wire(bits, "sliced"))
    for _ in range(detector.passes - 1):
        stage = max(metric.stage for metric in metrics)
        bits = p.wire(Cat(metric.at(p, stage).value[-1] for metric in metrics), "sliced")
        sums = p.delay(sums, stage - flow.stage)
        flow, sums, metrics = cancel(p, detector, p.flow_at(flow, stage), sums, bits)
    return flow, metrics
