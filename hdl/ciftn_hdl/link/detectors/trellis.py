"""The `trellis` detector: a search, then its decisions once they are final, then cancellation.

The best survivor is found afresh after every beat, so the end of a burst needs no flushing: its
last beat already gives all the bits that are left.
"""

from collections.abc import Sequence
from dataclasses import replace

from amaranth.hdl import Cat, Value

from ciftn.link.detectors.trellis import Trellis

from ...parts.arithmetic import Term
from ...parts.core import split
from ...parts.pipeline import Flow, Pipeline
from ...parts.probes import probe, probe_terms
from ...parts.window import hold
from .beat_search import beat_search
from .pair import pair
from .paths import best_path
from .slicing import ABOUT, cancel
from .step_search import step_search


def trellis(
    p: Pipeline, detector: Trellis, flow: Flow, words: Sequence[Value]
) -> tuple[Flow, list[Term]]:
    if not detector.cancel:  # nothing would read the search's decisions
        return pair(p, detector, flow, words)
    search = beat_search if detector.lanes > 1 else step_search
    flow, sums, rails, stage = search(p, detector, flow, words)
    best = [best_path(p.rail(n), paths) for n, paths in enumerate(rails)]
    stage += detector.memory
    # Each beat revises the decisions of those that still wait, by their age.
    q, bits = (
        p.block("decide", "Holds each beat until its decisions are final."),
        2 * detector.lanes,
    )
    pairs = [Cat(both) for both in zip(*best, strict=True)]
    beats = (reversed(pairs[n : n + detector.lanes]) for n in range(0, len(pairs), detector.lanes))
    by_age = split(q.wire(Cat(Cat(beat) for beat in beats), "by_age"), bits)
    payload = Cat(by_age[0], q.delay(sums, stage - flow.stage, name="sums"))
    flow = q.flow_at(flow, stage)
    flow, decided, _ = hold(q, flow, payload, detector.waiting_beats, "waiting", by_age[1:])
    searching = replace(p, block_name="the search, or decide")
    probe(searching, "decisions", [flow.valid], list(decided[:bits]))
    q = p.block("cancel", ABOUT)
    flow, _, metrics = cancel(q, detector, flow, decided[bits:], decided[:bits])
    probe_terms(q, "metric", flow, metrics)
    return flow, metrics
