"""The trellis on one lane: a Viterbi step at every clock, with survivors by register exchange."""

from collections.abc import Sequence

import numpy as np
from amaranth.hdl import Cat, Const, Mux, Value, signed

from ciftn.fixed.formats import signed_bits
from ciftn.link.detectors.base import sums_by_signs
from ciftn.link.detectors.trellis import Trellis
from ciftn.link.detectors.viterbi import DEPTH

from ...parts.arithmetic import lookup, select, tables, total
from ...parts.pipeline import Flow, Pipeline
from ...parts.window import look_behind
from .base import pair_sums, sum_terms
from .paths import Path, is_larger, path_metrics


def step_search(
    p: Pipeline, detector: Trellis, flow: Flow, words: Sequence[Value]
) -> tuple[Flow, Value, list[list[Path]], int]:
    """The pair sums with their flow; and each rail's paths, with the stage of those."""
    q = p.block("branches", "Sums each pair, and corrects for the silence before the burst.")
    sums = q.wire(Cat(pair_sums(q, detector, flow, words)), "sums")
    flow = q.flow_at(flow, flow.stage + 1)
    # The survivors read as +1 where there was silence, before the burst: give that ISI back.
    began = look_behind(q, flow, Const(1), len(detector.isi), "begun")
    given_back = tables(
        q,
        [(flag, [-tap]) for flag, tap in zip(began, detector.isi, strict=True)],
        flow.stage,
        "silence",
        constant=sum(detector.isi) + detector.half_steps,
    )
    edge, terms = (
        total(q, given_back, "silence_sum"),
        sum_terms(detector, sums, flow.stage, "new_sum"),
    )
    inputs = [total(q.rail(n), [term, edge], "branch") for n, term in enumerate(terms)]
    stepping = q.flow_at(flow, inputs[0].stage)

    about = "Adds, compares and selects, and keeps the survivors."
    rails = [
        _step(p.rail(n).block("search", about), detector, stepping, term.number)
        for n, term in enumerate(inputs)
    ]
    return flow, sums, rails, stepping.stage + 2


def _step(p: Pipeline, detector: Trellis, flow: Flow, u: Value) -> list[Path]:
    """Add, compare and select. Gives each state's path after the step, two clocks later."""
    m, states, width = p.m, detector.states, detector.path_bits
    memory, by_history = detector.memory, sums_by_signs(np.array(detector.isi)).tolist()
    # The loop holds only what the next step needs: a metric, its survivor's ISI, and the few bits
    # beyond the state that the ISI after that will depend on.
    metrics = path_metrics(p, detector)
    shape = signed(signed_bits(min(by_history), max(by_history)))
    isi = [p.signal(shape, f"path_isi{s}", init=by_history[s]) for s in range(states)]
    tails = [
        p.signal(len(detector.isi) - memory - 1, f"path_tail{s}", init=0) for s in range(states)
    ]
    # The rest of each survivor follows a clock behind. Its bits from earlier bursts go unread.
    older = [p.signal(DEPTH - memory, f"survivor{s}") for s in range(states)]

    paths = []
    for state in range(states):
        bit, sources = state & 1, (state >> 1, state >> 1 | states >> 1)
        # A branch adds a (u - isi). Taking u off all of them leaves -isi for +1 and isi - 2u for
        # -1; and u, being the same for both candidates, stays out of the comparison.
        sums = (metrics[s] + isi[s] if bit else metrics[s] - isi[s] for s in sources)
        candidates = [
            p.wire(x, f"from{s}_to{state}", width) for s, x in zip(sources, sums, strict=True)
        ]
        dropped = is_larger(p, candidates[1], candidates[0], f"margin{state}")
        if bit:
            candidates = [(value - u.shift_left(1))[:width] for value in candidates]
        metric = p.wire(select(candidates, [dropped]), f"selected{state}")
        isi_after = [
            lookup(tails[s], by_history[state + n * states :: 2 * states])
            for n, s in enumerate(sources)
        ]
        tail = Cat(dropped, select([tails[s] for s in sources], [dropped]))
        with m.If(flow.valid):
            for register, value in (
                (metrics[state], metric),
                (isi[state], select(isi_after, [dropped])),
                (tails[state], tail),
            ):
                m.d.sync += register.eq(Mux(flow.last, register.init, value))
        late = p.register(dropped, f"dropped{state}")
        with m.If(p.delay(flow.valid, 1, reset=True)):
            m.d.sync += older[state].eq(Cat(late, select([older[s] for s in sources], [late])))
        # The loop's metric starts over after a burst's last step, so this is a copy.
        paths.append((p.delay(metric, 2), Cat(Const(state, memory), older[state])))
    return paths
