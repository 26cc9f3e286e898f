"""A pass of cancellation, which `pair` and `trellis` share. The model's file gives the formula."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Value

from ciftn.link.detectors.slicing import Slicing

from ...parts.arithmetic import Term, Weighted
from ...parts.pipeline import Flow, Pipeline
from ...parts.window import look_ahead, look_behind
from .base import cancelled, negative, pair_sums, sum_terms

ABOUT = "Takes the ISI of the neighbours' decisions off each pair sum."


def slicer(
    p: Pipeline, detector: Slicing, flow: Flow, words: Sequence[Value]
) -> tuple[Flow, Value, Value]:
    """A beat's packed pair sums, and their signs."""
    p = p.block("slicer", "Sums each pair, and takes the signs as first decisions.")
    codes = pair_sums(p, detector, flow, words)
    bits = p.wire(Cat(negative(detector, code) for code in codes), "first_decisions")
    return p.flow_at(flow, flow.stage + 1), Cat(codes), bits


def cancel(
    p: Pipeline,
    detector: Slicing,
    flow: Flow,
    sums: Value,
    bits: Value,
    taps: Sequence[int] | None = None,
    given_back: Sequence[int] = (),
) -> tuple[Flow, Value, list[Term]]:
    """From a beat's packed pair sums and decisions, to its metrics; and the sums, delayed.

    A neighbour is `present - 2 bit`, with both flags clear outside the burst. `taps` are the
    detector's by default. `given_back` is added for each earlier neighbour that is absent.
    """
    lanes, taps = detector.lanes, detector.cancel if taps is None else taps
    beats = -(-max(len(taps), len(given_back)) // lanes)
    ahead = look_ahead(p, flow, sums, bits, beats, "decisions")
    flow, terms = ahead.flow, sum_terms(detector, ahead.payload, ahead.flow.stage)
    earlier = look_behind(p, flow, ahead.marks[0], beats, "decisions")
    began = look_behind(p, flow, Const(1), beats, "present")
    decisions: Sequence[Value] = Cat(*reversed(earlier), *ahead.marks)
    present = [*reversed(began), *ahead.present]

    metrics = []
    for lane in range(lanes):
        by_beat = [0] * len(present)
        rails: list[list[Weighted]] = [[], []]
        for distance, coefficient in enumerate(taps, start=1):
            for pair in (beats * lanes + lane - distance, beats * lanes + lane + distance):
                by_beat[pair // lanes] -= coefficient
                for rail in range(2):
                    rails[rail].append((decisions[2 * pair + rail], [2 * coefficient]))
        for distance, coefficient in enumerate(given_back, start=1):
            by_beat[beats + (lane - distance) // lanes] -= coefficient
        constant, by_beat[beats] = detector.half_steps + sum(given_back) + by_beat[beats], 0
        shared: list[Weighted] = [(flag, [w]) for flag, w in zip(present, by_beat, strict=True)]
        metrics += cancelled(p, terms, lane, rails, shared, constant, "metric")
    return flow, ahead.payload, metrics
