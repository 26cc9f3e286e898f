"""The paper's detector, equation (13), in three parts: upcoming ISI, decisions, past ISI.

A neighbour is +1, -1, or 0 outside the burst, so it is `present - 2 bit`, with `bit` clear when it
is absent. The `present` part of both sums is known ahead of the decisions, and is taken off with
the upcoming ISI. That leaves the loop with a history of plain bits, clear at a burst's start.
"""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Value

from ciftn.link.detectors.paper import Paper

from ...parts.arithmetic import Term, Weighted, tables, total
from ...parts.pipeline import Flow, Pipeline
from ...parts.probes import probe_terms
from ...parts.window import look_ahead, look_behind
from .base import cancelled, pair_sums, sum_terms
from .feedback import decision_histories


def paper(
    p: Pipeline, detector: Paper, flow: Flow, words: Sequence[Value]
) -> tuple[Flow, list[Term]]:
    flow, partial = _cancel_upcoming(p, detector, flow, words)
    if not detector.past:
        return flow, partial
    weights = [2 * coefficient for coefficient in detector.past]
    loops = [decision_histories(p.rail(rail), flow, partial[rail::2], weights) for rail in range(2)]
    p = p.block("cancel_past", "Takes the ISI of the past decisions off each partial metric.")
    metrics = []
    for n, term in enumerate(partial):
        (histories, stage), q = loops[n % 2], p.rail(n, len(partial))
        bits = [(bit, [weight]) for bit, weight in zip(histories[n // 2], weights, strict=True)]
        metrics.append(total(q, [term, *tables(q, bits, stage, "past_isi")], "metric"))
    probe_terms(p, "metric", flow, metrics)
    return flow, metrics


def _cancel_upcoming(
    p: Pipeline, detector: Paper, flow: Flow, words: Sequence[Value]
) -> tuple[Flow, list[Term]]:
    """Each bit's metric as it would be if every past decision were +1."""
    p = p.block("cancel_upcoming", "Sums each pair, and takes off the ISI of the upcoming signs.")
    lanes, symbols = detector.lanes, detector.symbols
    ahead = look_ahead(
        p,
        p.flow_at(flow, flow.stage + 1),
        Cat(pair_sums(p, detector, flow, words)),
        p.register(Cat(word[-1] for word in words), "signs"),
        -(-detector.lookahead // lanes),
        "signs",
    )
    flow, signs = ahead.flow, Cat(ahead.marks)
    before = look_behind(p, flow, Const(1), -(-len(detector.past) // lanes), "present")
    present = dict(enumerate([*reversed(before), *ahead.present], start=-len(before)))
    sums = sum_terms(detector, ahead.payload, flow.stage)

    partial = []
    for lane in range(lanes):
        by_beat = dict.fromkeys(present, 0)
        rails: list[list[Weighted]] = [[], []]
        for symbol, coefficient in enumerate(detector.upcoming, start=symbols * (lane + 1)):
            by_beat[symbol // (symbols * lanes)] -= coefficient
            for rail in range(2):
                rails[rail].append((signs[2 * symbol + rail], [2 * coefficient]))
        for age, coefficient in enumerate(detector.past, start=1):
            by_beat[(lane - age) // lanes] -= coefficient
        constant = detector.half_steps + by_beat.pop(0)
        shared: list[Weighted] = [(present[beat], [weight]) for beat, weight in by_beat.items()]
        partial += cancelled(p, sums, lane, rails, shared, constant, "partial_metric")
    probe_terms(p, "partial_metric", flow, partial)
    return flow, partial
