"""The `joint` detector: the pair sums, as they are."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Value

from ciftn.link.detectors.joint import Joint

from ...parts.arithmetic import Term, add
from ...parts.pipeline import Flow, Pipeline
from ...parts.probes import probe_terms
from .base import pair_sums, sum_terms


def joint(
    p: Pipeline, detector: Joint, flow: Flow, words: Sequence[Value]
) -> tuple[Flow, list[Term]]:
    p = p.block("sums", "Sums each pair. The decoder undoes the ISI.")
    sums = sum_terms(detector, Cat(pair_sums(p, detector, flow, words)), flow.stage + 1)
    halves = Term.constant(detector.half_steps, flow.stage + 1)
    metrics = [add(p.rail(n, len(sums)), u, halves, "metric") for n, u in enumerate(sums)]
    probe_terms(p, "metric", flow, metrics)
    return flow, metrics
