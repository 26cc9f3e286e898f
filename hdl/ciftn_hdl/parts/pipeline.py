"""Free-running pipelines: registers, delays, and the flags that travel beside the data.

No stall signal reaches a pipeline. Data moves on at every clock, `valid` says which of it counts,
and `outbox` makes sure that whatever goes in has a place to land.
"""

from dataclasses import dataclass, replace

from amaranth.hdl import Const, Module, Mux, Signal, Value, signed

FAN_OUT = 40
"""About as many registers as one can enable at the full clock rate."""
KEEP = {"keep": "true"}
"""Stops synthesis from merging a register with its twins, so that they can share a load."""


@dataclass(frozen=True)
class Flow:
    """The flags of the beats at one stage of a pipeline."""

    valid: Value
    last: Value
    stage: int
    """Clocks since the input port, when a beat comes at every clock."""
    held: int = 0
    """Beats that wait upstream for later beats of their burst, however slowly those come."""


class Pipeline:
    """Adds registers to a module. Only `valid` and state are reset; data never is."""

    def __init__(self, m: Module) -> None:
        self.m = m
        self._chains: dict[int, tuple[list[Value], int]] = {}

    def register(self, value: Value, name: str, *, reset: bool = False) -> Signal:
        value = Value.cast(value)
        held = Signal(value.shape(), name=name, reset_less=not reset)
        self.m.d.sync += held.eq(value)
        return held

    def copy(self, value: Value, name: str) -> Signal:
        """A register that stays apart from its twins."""
        held = Signal(len(value), name=name, reset_less=True, attrs=KEEP)
        self.m.d.sync += held.eq(value)
        return held

    def wire(self, value: Value, name: str) -> Signal:
        """Name a value. Amaranth would otherwise repeat its logic at each use."""
        value = Value.cast(value)
        named = Signal(value.shape(), name=name)
        self.m.d.comb += named.eq(value)
        return named

    def delay(self, value: Value, clocks: int, *, reset: bool = False) -> Value:
        """`value`, later. All delays of one value share one chain of registers."""
        assert clocks >= 0
        if isinstance(value, Const):
            return value
        chain, at = self._chains.setdefault(id(value), ([value], 0))
        while len(chain) <= at + clocks:
            name = f"{getattr(chain[0], 'name', 'delayed')}_d{len(chain)}"
            chain.append(self.register(chain[-1], name, reset=reset))
            self._chains[id(chain[-1])] = chain, len(chain) - 1
        return chain[at + clocks]

    def flow_at(self, flow: Flow, stage: int) -> Flow:
        clocks = stage - flow.stage
        valid, last = self.delay(flow.valid, clocks, reset=True), self.delay(flow.last, clocks)
        return replace(flow, valid=valid, last=last, stage=stage)

    def countdown(self, step: Value, restart: Value, first: int, period: int, name: str) -> Value:
        """High on step `first` (from 1), then on every `period`th, until a `restart` step."""
        # Offset so that the flag is the sign bit, with no comparison after the register.
        count = Signal(signed(max(first, period).bit_length() + 1), init=first - 2, name=name)
        with self.m.If(step):
            self.m.d.sync += count.eq(
                Mux(restart, first - 2, Mux(count[-1], period - 2, count - 1))
            )
        return count[-1]
