"""The `trellis` detector: a Viterbi step at every clock, with survivors by register exchange.

Path metrics wrap, and are compared by the sign of their difference; the model's `Trellis` shows
that `path_bits` is enough for that. The best survivor is found afresh after every step, so the end
of a burst needs no flushing: its last step already gives all the bits that are left.
"""

from collections.abc import Sequence

import numpy as np
from amaranth.hdl import Cat, Const, Mux, Signal, Value

from ciftn.detectors.base import sums_by_signs
from ciftn.detectors.trellis import DEPTH, Trellis

from ..arithmetic import Term, lookup, tables, total
from ..core import split
from ..pipeline import Flow, Pipeline
from ..window import hold, look_behind
from .base import half_steps, pair_sums, sum_terms
from .slicing import cancel

Path = tuple[Value, Value]
"""A metric, and a survivor with its newest bit lowest."""


def trellis(
    p: Pipeline, detector: Trellis, flow: Flow, words: Sequence[Value]
) -> tuple[Flow, list[Term]]:
    sums = p.wire(Cat(pair_sums(p, words)), "sums")
    flow = p.flow_at(flow, flow.stage + 1)
    # The survivors read as +1 where there was silence, before the burst: give that ISI back.
    began = look_behind(p, flow, Const(1), len(detector.isi), "began")
    given_back = tables(
        p,
        [(flag, [-tap]) for flag, tap in zip(began, detector.isi, strict=True)],
        flow.stage,
        "silence",
        constant=sum(detector.isi) + half_steps(detector),
    )
    edge = total(p, given_back, "silence_sum")
    inputs = [total(p, [term, edge], "branch") for term in sum_terms(detector, sums, flow.stage)]

    best = []
    for term in inputs:
        paths = _step(p, detector, p.flow_at(flow, term.stage), term.number)
        best.append(_best(p, paths))
    stage = inputs[0].stage + detector.states.bit_length()
    # Each step revises the decisions of the pairs that still wait, by their age.
    by_age = split(p.wire(Cat(Cat(i, q) for i, q in zip(*best, strict=True)), "by_age"), 2)
    payload = Cat(by_age[0], p.delay(sums, stage - flow.stage))
    flow, decided, _ = hold(p, p.flow_at(flow, stage), payload, DEPTH - 1, revised=by_age[1:])
    flow, _, metrics = cancel(p, detector, flow, decided[2:], decided[:2])
    return flow, metrics


def _beats(p: Pipeline, challenger: Value, holder: Value) -> Value:
    return p.wire((holder - challenger)[len(holder) - 1], "beats")


def _step(p: Pipeline, detector: Trellis, flow: Flow, u: Value) -> list[Path]:
    """Add, compare and select. Gives each state's path after the step, a clock later."""
    states, width = detector.states, detector.path_bits
    memory, by_history = states.bit_length() - 1, sums_by_signs(np.array(detector.isi)).tolist()
    metrics = [
        Signal(width, init=-detector.handicap * (s > 0) % (1 << width), name=f"path{s}")
        for s in range(states)
    ]
    older = [Signal(DEPTH - memory, name=f"survivor{s}") for s in range(states)]
    tails = len(detector.isi) - memory
    isi = [p.wire(lookup(older[s][:tails], by_history[s::states]), "isi") for s in range(states)]

    paths = []
    for state in range(states):
        bit, low, high = state & 1, state >> 1, state >> 1 | states >> 1
        # A branch adds a (u - isi). Taking u off all of them leaves -isi for +1 and isi - 2u for
        # -1; and u, being the same for both candidates, stays out of the comparison.
        a, b = (
            p.wire((metrics[s] + isi[s] if bit else metrics[s] - isi[s])[:width], "candidate")
            for s in (low, high)
        )
        dropped = _beats(p, b, a)
        if bit:
            a, b = ((candidate - u.shift_left(1))[:width] for candidate in (a, b))
        metric = p.wire(Mux(dropped, b, a), "selected")
        survivor = p.wire(
            Cat(dropped, Mux(dropped, older[high], older[low]))[: DEPTH - memory], "extended"
        )
        with p.m.If(flow.valid):
            p.m.d.sync += metrics[state].eq(Mux(flow.last, metrics[state].init, metric))
            p.m.d.sync += older[state].eq(Mux(flow.last, 0, survivor))
        # The loop's own registers start over after a burst's last step, so these are copies.
        paths.append(
            (p.register(metric, "metric"), Cat(Const(state, memory), p.register(survivor, "bits")))
        )
    return paths


def _best(p: Pipeline, paths: list[Path]) -> Value:
    """The survivor with the largest metric, by a knock-out with one round a clock."""
    while len(paths) > 1:
        rounds = [
            (_beats(p, b[0], a[0]), a, b) for a, b in zip(paths[0::2], paths[1::2], strict=True)
        ]
        paths = [
            (
                p.register(Mux(wins, b[0], a[0]), "best_metric"),
                p.register(Mux(wins, b[1], a[1]), "best_bits"),
            )
            for wins, a, b in rounds
        ]
    return paths[0][1]
