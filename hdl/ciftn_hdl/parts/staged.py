"""Signals that know their stage in a pipeline, so that no block counts another's latency.

A block takes `Staged` signals, and gives others. Its latency is the difference of their stages, and
so it is always up to date. Where signals meet, a `Stage` delays the earlier ones to the latest. A
register that is added on a forward path therefore moves all that follows it, with no edit there.
Within itself, a block still counts its own feedback and its RAMs' latency. Stages of two pipelines
with different enables mean different things, and must not meet.

    now = Stage(p, a, b)
    total = now.register(now[a] + now[b], "total")     # one stage after the later of a and b
    double = total.then(p, 2 * total.value, "double")  # the short form, for logic with one input
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from amaranth.hdl import Shape, Signal, Value

from .pipeline import Pipeline
from .storage import rom


@dataclass(frozen=True)
class Staged:
    """While item n of a stream is at stage 0, `value` is that of item n - `stage`."""

    value: Value
    stage: int
    reset: bool = False
    """Whether it is reset, so that its delays must be too."""

    def neighbour(self, offset: int) -> "Staged":
        """The value for item n + `offset`, as one that belongs to item n. It takes no logic."""
        return replace(self, stage=self.stage + offset)

    def at(self, p: Pipeline, stage: int) -> Value:
        """The value, delayed until that stage."""
        assert self.stage <= stage, f"{self.value!r} is not ready at stage {stage}"
        return p.delay(self.value, stage - self.stage, reset=self.reset)

    def then(self, p: Pipeline, value: Value, name: str, *, reset: bool = False) -> "Staged":
        """A register for `value`, which is worked out at this one's stage."""
        return Stage(p, self).register(value, name, reset=reset)

    def held_in(self, register: Value) -> "Staged":
        """For a register of the caller's own, which is assigned at this one's stage."""
        return Staged(register, self.stage + 1)


class Stage:
    """The first stage of a pipeline at which all of `inputs` are ready.

    With `ready_by`, it is as late as it can be for its registers to be ready with that signal.
    """

    def __init__(self, p: Pipeline, *inputs: Staged, ready_by: Staged | None = None) -> None:
        self._p = p
        self.number: int = max(each.stage for each in inputs)
        if ready_by:
            self.number = max(self.number, ready_by.stage - 1)

    def __getitem__(self, staged: Staged) -> Value:
        """The signal, delayed to this stage."""
        return staged.at(self._p, self.number)

    def wire(
        self, value: Value, name: str, shape: Shape | int | None = None, *, reset: bool = False
    ) -> Staged:
        """Logic of this stage. `reset` says that it is made of signals that are reset."""
        return Staged(self._p.wire(value, name, shape), self.number, reset)

    def register(self, value: Value, name: str, *, reset: bool = False, **attrs: Any) -> Staged:
        return Staged(self._p.register(value, name, reset=reset, **attrs), self.number + 1, reset)

    def update(self, state: Signal, value: Value, *, when: Value | None = None) -> Staged:
        """Drive a register that is state. Gives it as it is once this stage's item is in it."""
        self._p.update(state.eq(value), when=when)
        return Staged(state, self.number + 1)

    def rom(self, name: str, words: Sequence[int], width: int, address: Value) -> Staged:
        """A block RAM's output is slow, so this is it after a register."""
        read = Staged(rom(self._p, f"{name}_table", words, width, address), self.number + 1)
        return read.then(self._p, read.value, name)


def product(p: Pipeline, a: Staged, b: Staged, name: str, *, relayed: bool = False) -> Staged:
    """a x b, in a multiplier block.

    A multiplier cannot move, so it needs operand registers of its own. A vendor's tool takes those
    into the DSP block, unless they are kept. On ECP5, Yosys leaves them outside, and would merge
    those of two multipliers that share an operand.

    The block may also lie across the chip from its logic. A *relay* is a register that does nothing
    but shorten that way. `relayed` spends a stage on one at each end.
    """
    now = Stage(p, a, b)
    if relayed:
        a = now.register(now[a], f"{name}_far_value")
        b = now.register(now[b], f"{name}_far_factor")
        now = Stage(p, a, b)
    value = now.register(now[a], f"{name}_value", keep_in_yosys=True)
    factor = now.register(now[b], f"{name}_factor", keep_in_yosys=True)
    result = small_product(p, value, factor, name)
    return result.then(p, result.value, f"{name}_relayed") if relayed else result


def small_product(p: Pipeline, a: Staged, b: Staged, name: str) -> Staged:
    """In one stage. It spends the pipeline's spare clocks on relays, which then cost no stage.

    So with spare clocks, its operands must be steady from one stage until the next.
    """
    now, every_clock = Stage(p, a, b), p.free_running()
    value, factor = now[a], now[b]
    if p.spare_clocks >= 2:
        value = every_clock.register(value, f"{name}_near_value", keep_in_yosys=True)
        factor = every_clock.register(factor, f"{name}_near_factor", keep_in_yosys=True)
    result = value * factor
    if p.spare_clocks >= 1:
        result = every_clock.register(result, f"{name}_near")
    return now.register(result, name)


def sum_of(p: Pipeline, a: Staged, b: Staged, name: str) -> Staged:
    now = Stage(p, a, b)
    return now.register(now[a] + now[b], name)


def sum_of_all(p: Pipeline, terms: Sequence[Staged], name: str) -> Staged:
    """By a tree with one adder a stage."""
    terms = list(terms)
    for part in range(1, len(terms)):
        a, b, *others = sorted(terms, key=lambda term: term.stage)
        terms = [*others, sum_of(p, a, b, f"{name}_part{part}")]
    return terms[0]


def difference(p: Pipeline, a: Staged, b: Staged, name: str) -> Staged:
    now = Stage(p, a, b)
    return now.register(now[a] - now[b], name)
