"""Amaranth's statements, sorted by the signal that they drive."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from amaranth.hdl import ClockDomain, ClockSignal, Const, ResetSignal, Signal, Value
from amaranth.hdl._ast import Assign, Operator, SignalDict, SignalSet, Slice

Domains = Mapping[str, ClockDomain]


@dataclass(frozen=True)
class Store:
    """Bits `start` to `stop` of the signal get `value`."""

    start: int
    stop: int
    value: Value


@dataclass(frozen=True)
class Choice:
    """The steps of the first branch whose condition holds. None always does."""

    branches: list[tuple[Value | None, list["Store | Choice"]]]


Step = Store | Choice


def matches(test: Value, patterns: tuple[str, ...]) -> Value:
    """Whether `test` fits any of Amaranth's patterns, whose highest bit comes first."""
    if len(patterns) == 1 and patterns[0].replace("-", "") == "1":
        return test[patterns[0][::-1].index("1")]
    return test.matches(*patterns)


def _target(lhs: Value) -> tuple[Signal, int, int]:
    if isinstance(lhs, Slice):
        signal, start, _ = _target(lhs.value)
        return signal, start + lhs.start, start + lhs.stop
    if isinstance(lhs, Operator):  # a change of signedness
        return _target(lhs.operands[0])
    assert isinstance(lhs, Signal), f"cannot assign to {lhs!r}"
    return lhs, 0, len(lhs)


def _concrete(value: Value, domains: Domains) -> Value:
    """A domain's clock or reset, as a signal. It must be one whole side of an assignment."""
    if isinstance(value, ClockSignal):
        return domains[value.domain].clk
    return domains[value.domain].rst if isinstance(value, ResetSignal) else value


def steps_by_signal(statements: Any, domains: Domains) -> Any:
    """The steps that drive each signal."""
    steps = SignalDict()
    for statement in statements:
        if isinstance(statement, Assign):
            signal, start, stop = _target(_concrete(statement.lhs, domains))
            if stop > start:
                store = Store(start, stop, _concrete(statement.rhs, domains))
                steps.setdefault(signal, []).append(store)
            continue
        cases = [
            (
                None if patterns is None else matches(statement.test, patterns),
                steps_by_signal(body, domains),
            )
            for patterns, body, _ in statement.cases
        ]
        for signal in SignalDict((signal, None) for _, body in cases for signal in body):
            branches = [(condition, body.get(signal, [])) for condition, body in cases]
            while not branches[-1][1]:
                branches.pop()
            steps.setdefault(signal, []).append(Choice(branches))
    return steps


def values_in(steps: list[Step]) -> Iterator[Value]:
    for step in steps:
        if isinstance(step, Store):
            yield step.value
            continue
        for condition, body in step.branches:
            yield Const(0) if condition is None else condition
            yield from values_in(body)


def signals_in(values: Iterable[Value]) -> Any:
    return SignalSet(signal for value in values for signal in value._rhs_signals())
