"""The decision feedback loop of one rail.

    bit[m] = partial[m] + sum over j of weights[j] bit[m - 1 - j] < 0

Written down as it stands, the loop holds an adder and a comparison for each lane. So, when the
history is short enough, the pipeline works out a whole beat's decisions for every history that the
beat might start with, and the loop only picks one: a single selection, however wide the beat is.
"""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, Mux, Value

from ...parts.arithmetic import Term, is_below, lookup, select
from ...parts.pipeline import Flow, Pipeline
from ...parts.probes import probe

History = list[Value]
"""Decisions, the newest first."""


def decision_histories(
    p: Pipeline, flow: Flow, partial: Sequence[Term], weights: Sequence[int]
) -> tuple[list[History], int]:
    """The decisions before each lane's, and the stage at which they are ready."""
    depth, lanes = len(weights), len(partial)
    p = p.block("feedback", "The decision feedback loop of one rail.")
    state = p.signal(depth, "decision_history", init=0)
    # Speculating costs 2^depth comparisons a lane, and from the second lane 4^depth selections.
    is_direct = depth > (6 if lanes == 1 else 4)
    in_two_steps = not is_direct and depth > 4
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
        decisions = [select(row, list(state[: len(row).bit_length() - 1])) for row in outcomes]
    newest_first = p.wire(Cat(*reversed(decisions), state), "decisions")
    flow = p.flow_at(flow, stage)
    probe(p, f"decisions{p.suffix[-2:]}", [flow.valid], list(newest_first[:lanes])[::-1])
    following = Mux(flow.last, 0, newest_first[:depth])
    with p.m.If(flow.valid):
        p.m.d.sync += state.eq(following)
    if in_two_steps:
        with p.m.If(early.valid):
            p.m.d.sync += older.eq(Mux(early.last, 0, Mux(flow.valid, following, state)))
    known = list(p.register(newest_first[1:], "decided"))
    return [known[lanes - 1 - lane :][:depth] for lane in range(lanes)], stage + 1


def _feedback(weights: Sequence[int]) -> list[int]:
    """The sum of the weights for each history."""
    histories = range(1 << len(weights))
    return [sum(w for age, w in enumerate(weights) if history >> age & 1) for history in histories]


def _speculate(
    p: Pipeline, partial: Sequence[Term], weights: Sequence[int]
) -> tuple[list[list[Value]], int]:
    """Each lane's decision after each starting history, and the stage of those."""
    depth, feedback = len(weights), _feedback(weights)
    stage = max(term.stage for term in partial)
    # One path for each starting history: this beat's decisions so far, then that history.
    paths = [[Const(start >> age & 1, 1) for age in range(depth)] for start in range(1 << depth)]
    wide = len(partial) > 1  # with one lane the paths are wiring alone, and need no register
    for lane, term in enumerate(partial):
        q = p.tagged(f"lane{lane}") if wide else p
        value = q.wire(term.at(p, stage).number, "undecided")
        # Histories with equal sums share a comparison, which is named after the first of them.
        below = {
            f: q.register(
                is_below(value, -f),
                f"decision_after{feedback.index(f)}",
                note=f"{value.name} < {-f}",
            )
            for f in dict.fromkeys(feedback)
        }
        outcomes = [below[f] for f in feedback]
        stage += 1
        paths = [[select(outcomes, path[:depth]), *path] for path in paths]
        if wide:
            paths = [_registered(q, path, start) for start, path in enumerate(paths)]
    return [[path[n] for path in paths] for n in reversed(range(len(partial)))], stage + wide


def _registered(p: Pipeline, path: History, start: int) -> History:
    guessed = [bit for bit in path if not isinstance(bit, Const)]
    return [*p.register(Cat(guessed), f"guesses_from{start}"), *path[len(guessed) :]]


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
