"""The decision feedback loop of one rail.

    bit[m] = partial[m] + sum over j of weights[j] bit[m - 1 - j] < 0

Written down as it stands, the loop holds an adder and a comparison for each lane. So, when the
history is short enough, the pipeline works out a whole beat's decisions for every history that the
beat might start with, and the loop only picks one: a single selection, however wide the beat is.
"""

from collections.abc import Sequence

from amaranth.hdl import Cat, Mux, Value

from ...parts.arithmetic import Term, is_below, lookup, select
from ...parts.pipeline import Flow, Pipeline
from ...parts.probes import probe

History = list[Value]
"""Decisions, the newest first."""
_LANES_A_STAGE = 2
_LANES_A_HISTORY = 4
"""So many lanes share a copy of the loop's register."""


def decision_histories(
    p: Pipeline, flow: Flow, partial: Sequence[Term], weights: Sequence[int]
) -> tuple[list[History], int]:
    """The decisions before each lane's, and the stage at which they are ready."""
    depth, lanes = len(weights), len(partial)
    p = p.block("feedback", "The decision feedback loop of one rail.")
    state = p.signal(depth, "decision_history", init=0)
    states = [state]
    # Speculating costs 2^depth comparisons a lane, and as many selections for each lane after it.
    is_direct = depth > (6 if lanes == 1 else 4)
    in_two_steps = lanes == 1 and not is_direct and depth > 3
    if is_direct:
        decisions, stage = _direct(p, state, partial, weights)
    else:
        outcomes, stage = _speculate(p, partial, weights)
        if in_two_steps:
            # One selection among so many is slow. All but the newest decision are known a beat
            # sooner, so they narrow the choice to two.
            older, early = p.signal(depth - 1, "older_history", init=0), p.flow_at(flow, stage)
            both = (select(outcomes[0][newest::2], list(older)) for newest in range(2))
            outcomes, stage = [list(p.register(Cat(both), "decision_either_way"))], stage + 1
        while len(states) < lanes // _LANES_A_HISTORY:
            states.append(p.signal(depth, f"decision_history_copy{len(states)}", init=0, keep=True))
        by_lane = [states[(lanes - 1 - lane) // _LANES_A_HISTORY] for lane in range(lanes)]
        decisions = [
            select(row, list(history[: len(row).bit_length() - 1]))
            for row, history in zip(outcomes, by_lane, strict=True)
        ]
    newest_first = p.wire(Cat(*reversed(decisions), state), "decisions")
    flow = p.flow_at(flow, stage)
    probe(p, f"decisions{p.suffix[-2:]}", [flow.valid], list(newest_first[:lanes])[::-1])
    following = Mux(flow.last, 0, newest_first[:depth])
    with p.m.If(flow.valid):
        p.m.d.sync += [each.eq(following) for each in states]
    if in_two_steps:
        with p.m.If(early.valid):
            p.m.d.sync += older.eq(Mux(early.last, 0, Mux(flow.valid, following, state)))
    known = list(p.register(newest_first[1:], "decided"))
    return [known[lanes - 1 - lane :][:depth] for lane in range(lanes)], stage + 1


def _feedback(weights: Sequence[int]) -> list[int]:
    """The sum of the weights for each history."""
    histories = range(1 << len(weights))
    return [sum(w for age, w in enumerate(weights) if history >> age & 1) for history in histories]


def _outcomes(p: Pipeline, partial: Term, stage: int, feedback: Sequence[int]) -> list[Value]:
    """A lane's decision after each history, one clock after `stage`."""
    value = p.wire(partial.at(p, stage).number, "undecided")
    # Histories with equal sums share a comparison, which is named after the first of them.
    below = {
        f: p.register(
            is_below(value, -f), f"decision_after{feedback.index(f)}", note=f"{value.name} < {-f}"
        )
        for f in dict.fromkeys(feedback)
    }
    return [below[f] for f in feedback]


def _speculate(
    p: Pipeline, partial: Sequence[Term], weights: Sequence[int]
) -> tuple[list[list[Value]], int]:
    """Each lane's decision after each history that the beat may start with, and their stage.

    It works back from the last lane. A lane's decision leads to one of two histories, and all the
    decisions that follow either of those are already known.
    """
    feedback, stage = _feedback(weights), max(term.stage for term in partial)
    later: list[list[Value]] = [[] for _ in feedback]
    """By a lane's history: its decision, and those of the lanes after it."""
    for done, lane in enumerate(reversed(range(len(partial))), start=1):
        q = p.tagged(f"lane{lane}") if len(partial) > 1 else p
        following = []
        for history, decision in enumerate(_outcomes(q, partial[lane], stage, feedback)):
            after_0, after_1 = (later[(2 * history + bit) % len(later)] for bit in range(2))
            both = zip(after_0, after_1, strict=True)
            following.append([decision, *(Mux(decision, one, zero) for zero, one in both)])
        later = following
        if done > 1:
            is_stage = done % _LANES_A_STAGE == 0
            hold = q.register if is_stage else q.wire
            later = [list(hold(Cat(bits), f"decisions_after{n}")) for n, bits in enumerate(later)]
            stage += is_stage and lane > 0
    return [list(of_lane) for of_lane in zip(*later, strict=True)], stage + 1 + (len(partial) > 1)


def _direct(
    p: Pipeline, state: Value, partial: Sequence[Term], weights: Sequence[int]
) -> tuple[list[Value], int]:
    stage = max(term.stage for term in partial)
    history = list(state)
    for term in partial:
        metric = term.at(p, stage).number
        # The newest decisions come last, so that they pass through the fewest adders.
        for start in reversed(range(0, len(weights), 4)):
            group = weights[start : start + 4]
            address = p.wire(Cat(history[start : start + len(group)]), "recent_decisions")
            metric = metric + lookup(address, _feedback(group))
        history.insert(0, p.wire(metric[-1], "decision"))
    return history[: len(partial)][::-1], stage
