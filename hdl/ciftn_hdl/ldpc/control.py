"""The Reads and Writes of the model's `schedule`, as signals that travel beside their data.

Each knows its `stage`: the clocks since the program issued it. A block takes one with its input,
moves it on with each register of its own, and gives it out with its result. So no block needs to
know how deep the others are.
"""

from dataclasses import dataclass, fields, replace
from typing import ClassVar, Self

from amaranth.hdl import Cat, Mux, Value

from ..parts.pipeline import Pipeline


@dataclass(frozen=True, kw_only=True)
class _Control:
    stage: int = 0
    _RESET: ClassVar[tuple[str, ...]]
    """The fields that change what is stored, and so must be low after a reset."""

    def later(self, p: Pipeline, clocks: int = 1) -> Self:
        """Every field, delayed. The Verilog has only the registers that something reads."""
        delayed = {
            name: p.delay(getattr(self, name), clocks, reset=name in self._RESET)
            for name in (field.name for field in fields(self))
            if name != "stage"
        }
        return replace(self, stage=self.stage + clocks, **delayed)

    def at(self, p: Pipeline, stage: int) -> Self:
        return self.later(p, stage - self.stage)

    def expect(self, since: Self, latency: int) -> None:
        """Hold a block to the depth that the schedule was planned for."""
        built = self.stage - since.stage
        assert built == latency, f"this block takes {built} clocks; ldpc/latency.py says {latency}"


@dataclass(frozen=True, kw_only=True)
class Read(_Control):
    valid: Value
    valid_check: Value
    """It is valid, and of one of the code's layers."""
    valid_isi: Value
    """It is valid, and of an ISI layer."""
    column: Value
    rotation: Value
    message_address: Value
    opens: Value
    closes: Value
    tap: Value
    part: Value
    slot: Value
    first_iteration: Value
    """There are no old messages yet."""

    _RESET = ("valid", "valid_check", "valid_isi")


@dataclass(frozen=True, kw_only=True)
class Write(_Control):
    valid: Value
    column: Value
    message_address: Value
    isi: Value
    """It is valid, and of an ISI layer."""
    decides: Value
    """It is valid, and its signs become the column's decisions."""
    rotation: Value
    judged: Value
    """It is valid, and the last of a layer after which the syndrome is tested."""
    ends_iteration: Value
    slot: Value
    opens: Value
    closes: Value
    """It is valid, and the last of one of a long code's layers."""
    load: Value
    """It is no part of the program, and stores a column of input as the first posteriors."""

    _RESET = ("valid", "decides", "judged", "closes")


@dataclass(frozen=True)
class Column:
    """A signed word for each node, at the stage of `read`."""

    read: Read
    words: list[Value]


@dataclass(frozen=True)
class Update:
    """A circulant's new messages and posteriors, at the stage of `write`."""

    write: Write
    messages: list[Value]
    posteriors: list[Value]


def still_iterating(p: Pipeline, name: str, iterating: Value, clocks: int) -> Value:
    """It rises `clocks` after `iterating`, but falls in one, which cuts off a dropped iteration."""
    history = p.signal(clocks, name, init=0)
    p.update(history.eq(Mux(iterating, Cat(1, history), 0)))
    return history[-1]


def node(p: Pipeline, number: int) -> Pipeline:
    """For one node's copy of a circuit."""
    return p.tagged(f"node{number}")
