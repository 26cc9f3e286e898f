"""A frame's life in the decoder: load, iterate until the syndrome is zero, offer the decisions.

    frame    IDLE |LOADING|                 ITERATING                | OFFERING | IDLE
    pop           |  columns  |
    program               | layer 1 | layer 2 | layer 3 | 4, cut off
    verdict                             ^ fails   ^ fails   ^ holds

The syndrome after one layer is worked out while the next has already begun. If it is zero, or the
budget of iterations is spent, that next layer is cut off. It may have written posteriors and
messages, which the next frame overwrites or ignores. It has not yet changed the decisions.

A long code's verdict on one iteration comes at the end of the next. So its first is on nothing, and
is passed over.
"""

from dataclasses import dataclass
from enum import Enum, auto

from amaranth.hdl import Mux, Signal, Value

from ciftn.ldpc.schedule import Schedule

from ..parts.arithmetic import lookup
from ..parts.pipeline import Pipeline
from ..parts.states import StateMachine
from .inbox import Inbox
from .syndrome import Verdict


class _Frame(Enum):
    IDLE = auto()
    LOADING = auto()
    """Until enough columns are on their way. The rest load during the first iteration."""
    ITERATING = auto()
    OFFERING = auto()
    """The decisions wait to be taken."""


class _Loader(Enum):
    RESTING = auto()
    POPPING = auto()
    """A column is loaded at every clock."""


@dataclass(frozen=True)
class Sequencer:
    loading: Value
    popping: Value
    """The column that is being loaded was sent, and so is taken from the inbox."""
    popped_column: Value
    """The number, in its frame, of the column that is being loaded."""
    iterating: Value
    step: Value
    """The clock of the iteration, and so the program's address."""
    first_iteration: Value
    """Of the program: `step` has not yet wrapped."""
    iterations_run: Value
    """The number of the iteration that the next verdict is on, or that the frame stopped in."""
    offering: Value
    damaged: Value
    """The frame on offer still fails its checks."""
    ends_burst: Value
    """The frame is its burst's last. This is known from the end of the load."""


def sequencer(
    p: Pipeline,
    plan: Schedule,
    inbox: Inbox,
    verdict: Verdict,
    taken: Value,
    iterations: int,
    earned: int | None,
) -> Sequencer:
    """`taken` may come only while a frame is on offer.

    `iterations` and `earned` are the `most` and `earned` of the model's `Budget`. With None for
    `earned`, every frame may run `iterations`.
    """
    p = p.block("sequencer", "Loads a frame, steps through its iterations, and judges each.")
    frame = StateMachine(p, "frame", _Frame)
    starts = frame.transition(_Frame.IDLE, _Frame.LOADING, when=inbox.frame_waits)
    starts |= frame.transition(_Frame.OFFERING, _Frame.LOADING, when=taken & inbox.frame_waits)
    loading, column = _load(p, starts, plan.code.columns)
    popping: Value = loading
    if plan.code.matrix.unsent:
        is_sent = [int(each in plan.code.sent) for each in range(1 << len(column))]
        popping = p.wire(loading & lookup(column, is_sent)[0], "loads_sent_column")
    assert 0 <= plan.launch_column < plan.code.columns
    launches = frame.transition(_Frame.LOADING, _Frame.ITERATING, when=column == plan.launch_column)

    iterating = frame[_Frame.ITERATING]
    step, first_iteration = _step(p, plan.period, launches, iterating)

    iterations_run = p.signal(range(iterations + 1), "iterations_run")
    in_hand = _iterations_in_hand(p, iterations_run, taken, iterations, earned)
    is_last_iteration = p.register(iterations_run == in_hand, "is_last_iteration")
    stop = verdict.is_due & (verdict.is_codeword | verdict.ends_iteration & is_last_iteration)
    if not plan.code.is_short:
        stop &= p.register(iterations_run != 0, "has_run_an_iteration")
    stops = frame.transition(_Frame.ITERATING, _Frame.OFFERING, when=stop)
    frame.transition(_Frame.OFFERING, _Frame.IDLE, when=taken)
    goes_on = iterating & verdict.is_due & verdict.ends_iteration & ~stop
    p.update(iterations_run.eq(Mux(launches, int(plan.code.is_short), iterations_run + goes_on)))

    damaged = p.signal(1, "frame_damaged")
    p.update(damaged.eq(~verdict.is_codeword), when=stops)
    # Each popped column overwrites this, so it ends as the flag of the frame's last column.
    ends_burst = p.signal(1, "frame_ends_burst")
    p.update(ends_burst.eq(inbox.ends_burst), when=inbox.popped)
    return Sequencer(
        loading=loading,
        popping=popping,
        popped_column=column,
        iterating=iterating,
        step=step,
        first_iteration=first_iteration,
        iterations_run=iterations_run,
        offering=frame[_Frame.OFFERING],
        damaged=damaged,
        ends_burst=ends_burst,
    )


def _step(p: Pipeline, period: int, launches: Value, iterating: Value) -> tuple[Signal, Signal]:
    """The program's address, and whether it has yet to wrap."""
    step = p.signal(range(period), "program_step")
    first_iteration = p.signal(1, "first_iteration")
    wraps = step == period - 1
    with p.m.If(launches):
        p.m.d.sync += step.eq(0)
        p.m.d.sync += first_iteration.eq(1)
    with p.m.Elif(iterating):
        p.m.d.sync += step.eq(Mux(wraps, 0, step + 1))
        p.m.d.sync += first_iteration.eq(first_iteration & ~wraps)
    return step, first_iteration


def _load(p: Pipeline, starts: Value, columns: int) -> tuple[Signal, Signal]:
    """High for so many clocks after `starts`, and the count of those."""
    loader = StateMachine(p, "loader", _Loader)
    column = p.signal(range(columns), "popped_column", init=0)
    loader.transition(_Loader.RESTING, _Loader.POPPING, when=starts)
    ends = loader.transition(_Loader.POPPING, _Loader.RESTING, when=column == columns - 1)
    p.update(column.eq(Mux(ends, 0, column + 1)), when=loader[_Loader.POPPING])
    return loader[_Loader.POPPING], column


def _iterations_in_hand(
    p: Pipeline, iterations_run: Value, taken: Value, most: int, earned: int | None
) -> Value | int:
    """The model's `after_frame`: in_hand = min(in_hand - iterations_run + earned, most)."""
    if earned is None or earned >= most:
        return most
    assert earned >= 1, "every frame runs an iteration"
    in_hand = p.signal(range(most + 1), "iterations_in_hand", init=most)
    unspent = p.wire(in_hand - iterations_run + earned, "iterations_unspent")
    p.update(in_hand.eq(Mux(unspent > most, most, unspent)), when=taken)
    return in_hand
