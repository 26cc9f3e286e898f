"""Free-running pipelines: registers, delays, and the flags that travel beside the data.

No stall signal reaches a pipeline. Data moves on at every clock, `valid` says which of it counts,
and `outbox` makes sure that whatever goes in has a place to land.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import and_
from typing import Any

from amaranth.hdl import Const, Module, Mux, Shape, Signal, Value, signed

FAN_OUT = 40
"""About as many registers as one can enable at the full clock rate."""


@dataclass(frozen=True)
class Flow:
    """The flags of the beats at one stage of a pipeline."""

    valid: Value
    last: Value
    stage: int
    """Clocks since the input port, when a beat comes at every clock."""
    held: int = 0
    """Beats that wait upstream for later beats of their burst, however slowly those come."""


@dataclass
class Ledger:
    """What a core's blocks say of themselves, for its Verilog, its datasheet and its proofs."""

    about: dict[str, str] = field(default_factory=dict)
    """One line on each block."""
    beats: dict[int, Signal] = field(default_factory=dict)
    """The flags that each stand for a beat on its way to the FIFO, in the order of passing."""
    facts: list[Value] = field(default_factory=list)
    """What holds in every state after a reset. The proofs check these, and lean on them."""
    names: Counter[str] = field(default_factory=Counter)
    chains: dict[int, tuple[list[Value], int]] = field(default_factory=dict)


@dataclass(frozen=True)
class Pipeline:
    """Adds named logic to a module. Only `valid` and state are reset; data never is."""

    m: Module
    ledger: Ledger = field(default_factory=Ledger)
    suffix: str = ""
    """Ends each name, to tell apart the copies of one circuit."""
    enable: Value | None = None
    """If given, registers move only when it is high, and a stage is such a clock."""

    def enabled(self, enable: Value) -> "Pipeline":
        return replace(self, enable=enable)

    def update(self, *assignments: Any, when: Value | None = None) -> None:
        """Assign to registers, at each stage or at those in which `when` is high."""
        if conditions := [c for c in (self.enable, when) if c is not None]:
            with self.m.If(reduce(and_, conditions)):
                self.m.d.sync += assignments
        else:
            self.m.d.sync += assignments

    def block(self, name: str, about: str) -> "Pipeline":
        """A module inside this one. It gets a port for each signal that crosses its edge."""
        name = self.name(name)
        self.ledger.about[name], self.m.submodules[name] = about, (inner := Module())
        return replace(self, m=inner)

    def tagged(self, tag: str) -> "Pipeline":
        return replace(self, suffix=f"{self.suffix}_{tag}")

    def rail(self, n: int, count: int = 2) -> "Pipeline":
        """For the nth of a beat's `count` words, in which I and Q alternate."""
        return self.tagged("iq"[n % 2] + str(n // 2) * (count > 2))

    def name(self, name: str) -> str:
        """With the suffix; and with a number, from its second use in the core."""
        self.ledger.names[name := name + self.suffix] += 1
        return name if (uses := self.ledger.names[name]) == 1 else f"{name}_{uses}"

    def signal(
        self, shape: Shape | range | int, name: str, *, init: int | None = None, **attrs: Any
    ) -> Signal:
        """As a register, it is reset only if it has an `init`."""
        return Signal(
            shape, name=self.name(name), init=init or 0, reset_less=init is None, attrs=attrs
        )

    def register(self, value: Value, name: str, *, reset: bool = False, **attrs: Any) -> Signal:
        """With `keep`, synthesis leaves it apart from its twins; a `note` becomes a comment."""
        assert not self.m.d._depth, "inside an If, this register would not run freely"
        value = Value.cast(value)
        held = self.signal(value.shape(), name, init=0 if reset else None, **attrs)
        self.update(held.eq(value))
        return held

    def wire(self, value: Value, name: str, shape: Shape | int | None = None) -> Signal:
        """Name a value. Amaranth would otherwise repeat its logic at each use."""
        value = Value.cast(value)
        named = self.signal(value.shape() if shape is None else shape, name)
        self.m.d.comb += named.eq(value)
        return named

    def delay(self, value: Value, clocks: int, *, reset: bool = False, name: str = "") -> Value:
        """`value`, later. All delays of one value share one chain of registers.

        A value that is no signal needs a `name`.
        """
        assert clocks >= 0
        if isinstance(value, Const):
            return value
        chain, at = self.ledger.chains.setdefault(id(value), ([value], 0))
        while len(chain) <= at + clocks:
            stem = chain[0].name if isinstance(chain[0], Signal) else name + self.suffix
            assert stem != self.suffix
            later = replace(self, suffix="").register(
                chain[-1], f"{stem}_d{len(chain)}", reset=reset
            )
            chain.append(later)
            self.ledger.chains[id(later)] = chain, len(chain) - 1
        return chain[at + clocks]

    def beat(self, flag: Signal) -> Signal:
        """Enter a flag in the ledger, as one that stands for a beat."""
        return self.ledger.beats.setdefault(id(flag), flag)

    def carry(self, valid: Value, clocks: int) -> Value:
        """`delay` for such a flag."""
        for _ in range(clocks):
            valid = self.beat(self.delay(valid, 1, reset=True))
        return valid

    def flow_at(self, flow: Flow, stage: int) -> Flow:
        clocks = stage - flow.stage
        valid, last = self.carry(flow.valid, clocks), self.delay(flow.last, clocks)
        return replace(flow, valid=valid, last=last, stage=stage)

    def countdown(self, step: Value, restart: Value, first: int, period: int, name: str) -> Value:
        """High on step `first` (from 1), then on every `period`th, until a `restart` step."""
        # Offset so that the flag is the sign bit, with no comparison after the register.
        count = self.signal(signed(max(first, period).bit_length() + 1), name, init=first - 2)
        with self.m.If(step):
            self.m.d.sync += count.eq(
                Mux(restart, first - 2, Mux(count[-1], period - 2, count - 1))
            )
        return count[-1]
