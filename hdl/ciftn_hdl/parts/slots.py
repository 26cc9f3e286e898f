"""Sharing one circuit among several values, where a stage of a pipeline lasts for several steps.

The slow pipeline moves once for every `count` moves of a fast one, and together with the last of
them. Those fast moves are the stage's *slots*. The slow signals are steady through them, so one
multiplier can take a different pair of them in each slot. Both pipelines move only by their
enables, so the result and its latency do not depend on when those come.

    a, b = slots.in_turn(p, values, "a"), slots.in_turn(p, factors, "b")
    total = slots.sum(p, product(slots.fast(p), a, b, "term"), "total")
    result = slots.hand_back(p, total, stage_of_the_values, "result")
"""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth.hdl import Mux, Signal, Value, signed

from .arithmetic import select
from .pipeline import Pipeline
from .staged import Stage, Staged


@dataclass(frozen=True)
class Slots:
    count: int
    number: Signal
    """Of the slot that is at the fast pipeline's stage 0."""
    is_step: Signal
    """The fast pipeline's enable."""

    def fast(self, p: Pipeline) -> Pipeline:
        """In the same block as the slow pipeline `p`."""
        return p.free_running().enabled(self.is_step)

    def in_turn(self, p: Pipeline, values: Sequence[Value], name: str) -> Staged:
        """The nth of these slow signals in the nth slot, at the fast pipeline's stage 0."""
        assert len(values) == self.count
        return Staged(p.wire(select(values, list(self.number)), name), 0)

    def is_slot(self, slot: int, stage: int) -> Value:
        """Whether that slot is at this stage of the fast pipeline."""
        return self.number == (slot + stage) % self.count

    def sum(self, p: Pipeline, terms: Staged, name: str, *, first: Staged | None = None) -> Staged:
        """A running sum over a stage's slots. It starts from `first` as that is in slot 0."""
        fast = self.fast(p)
        now = Stage(fast, terms, first or terms)
        start = now[first] if first else 0
        width = len(terms.value) + (self.count - 1).bit_length() + bool(first)
        total = fast.signal(signed(width), name)
        return now.update(total, Mux(self.is_slot(0, now.number), start, total) + now[terms])

    def hand_back(self, p: Pipeline, result: Staged, stage: int, name: str) -> Staged:
        """`result` as it is in the last slot, for the slow pipeline. Its inputs were at `stage`.

        The value is right when the slow pipeline moves, but may change between those moves.
        """
        held = p.signal(result.value.shape(), name)
        last = self.count - 1
        self.fast(p).update(held.eq(result.value), when=self.is_slot(last, result.stage))
        first_step_held = last + result.stage + 1
        return Staged(held, stage + first_step_held // self.count)


def slots_of(p: Pipeline, count: int, is_step: Signal, is_stage: Value) -> Slots:
    """`is_stage` is high with every `count`th `is_step`."""
    number = p.signal(range(count), "slot", init=0)
    p.update(number.eq(Mux(is_stage, 0, number + 1)), when=is_step)
    return Slots(count, number, is_step)


def slots_for(p: Pipeline, early: Slots, work: int, is_stage: Value) -> Slots:
    """As many of `early`'s as divide the pieces of `work` evenly, and a clock later.

    They are the last of a stage. `is_stage` is the slow pipeline's enable, which is that late too.
    """
    count = max(n for n in range(1, early.count + 1) if work % n == 0)
    unused = early.count - count
    is_used = early.is_step & (early.number >= unused) if unused else early.is_step
    return slots_of(p, count, p.register(is_used, "is_slot", reset=True), is_stage)
