"""Pipelines that never stall: registers, delays, and the flags that travel beside the data.

A *stage* is a clock; or, in a pipeline with an `enable`, a clock in which that is high. Data moves
on at every stage, and `valid` says which of it counts. No stall signal reaches a pipeline. Instead,
a core admits a *beat*, one transfer of a stream, only if its output FIFO has a place for it.
"""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from amaranth.hdl import Const, DomainRenamer, Module, Mux, Shape, Signal, Value, signed

if TYPE_CHECKING:
    from .probes import Watch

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


@dataclass(frozen=True)
class _Delayed:
    """A register that holds `source` a stage later. A stage is a clock with `enable` high."""

    source: Value
    enable: Value | None
    register: Signal


@dataclass
class Ledger:
    """What a core's blocks say of themselves, for its Verilog, its datasheet and its proofs."""

    about: dict[str, str] = field(default_factory=dict)
    """One line on each block."""
    beats: dict[int, Signal] = field(default_factory=dict)
    """The flags that each stand for a beat on its way to the FIFO, in the order of passing."""
    lasts: dict[int, Value] = field(default_factory=dict)
    """By the `id` of such a flag: whether its beat is the last of a burst."""
    facts: list[Value] = field(default_factory=list)
    """What holds in every state after a reset. The proofs check these, and lean on them."""
    watches: list["Watch"] = field(default_factory=list)
    """What co-simulation may compare with the model."""
    restarts: list[Signal] = field(default_factory=list)
    """Each resets all that is watched, besides the core's own reset."""
    names: Counter[str] = field(default_factory=Counter)
    delays: dict[int, list[_Delayed]] = field(default_factory=dict)
    """The registers that hold a value a stage later, by the `id` of that value."""
    ages: dict[int, tuple[str, int]] = field(default_factory=dict)
    """By the `id` of such a register: the name of the first value, and the stages since it."""


@dataclass(frozen=True)
class Pipeline:
    """Adds named logic to a module. A register is reset only if it asks to be; most data is not."""

    module: Module
    ledger: Ledger = field(default_factory=Ledger)
    suffix: str = ""
    """Ends each name, to tell apart the copies of one circuit."""
    enable: Value | None = None
    """If given, registers move only when it is high, and a stage is such a clock."""
    spare_clocks: int = 0
    """At least so many pass between one stage and the next."""
    block_name: str = ""
    watch: "Watch | None" = None
    """That to which probes are added."""

    @property
    def m(self) -> Module:
        """The module, for logic that runs at every clock. That would ignore an `enable`."""
        if self.enable is not None:
            raise TypeError("this logic runs at every clock, so its pipeline may have no enable")
        return self.module

    def enabled(self, enable: Value, spare_clocks: int = 0) -> "Pipeline":
        """The pipeline whose stages are those of this one in which `enable` is high."""
        return replace(self, enable=self.moves(enable), spare_clocks=spare_clocks)

    def free_running(self) -> "Pipeline":
        """The pipeline whose stage is every clock, whatever this one's is."""
        return replace(self, enable=None, spare_clocks=0)

    def moves(self, when: Value | None) -> Value | None:
        """High in each clock that is a stage and in which `when` is high. None is every clock."""
        if self.enable is None:
            return when
        return self.enable if when is None else self.enable & when

    def update(self, *assignments: Any, when: Value | None = None) -> None:
        """Assign to registers, at each stage or at those in which `when` is high."""
        condition = self.moves(when)
        if condition is None:
            self.module.d.sync += assignments
        else:
            with self.module.If(condition):
                self.module.d.sync += assignments

    def block(self, name: str, about: str, domain: str = "") -> "Pipeline":
        """A module inside this one. It gets a port for each signal that crosses its edge.

        With a `domain`, its registers have that one's clock and reset.
        """
        name = self.name(name)
        inner = Module()
        self.module.submodules[name] = DomainRenamer(domain)(inner) if domain else inner
        self.ledger.about[name] = about
        return replace(self, module=inner, block_name=name)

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
        """`value`, a stage later.

        With `keep`, every synthesis tool leaves it apart from its twins; with `keep_in_yosys`,
        only Yosys does. A `note` becomes a comment.
        """
        assert not self.module.d._depth, "inside an If, this register would not run freely"
        value = Value.cast(value)
        held = self.signal(value.shape(), name, init=0 if reset else None, **attrs)
        self.update(held.eq(value))
        return held

    def load(self, register: Signal, value: Value, soon: Value, name: str) -> None:
        """Assign to a register of any width, in each stage that follows one with `soon` high.

        A wide one is loaded in parts, each with a copy of the enable. `name` is the copies'.
        """
        if len(register) <= 2 * FAN_OUT:
            self.update(register.eq(value), when=self.delay(soon, 1, reset=True))
            return
        for start in range(0, len(register), FAN_OUT):
            part = slice(start, start + FAN_OUT)
            loads = self.register(soon, f"{name}{start // FAN_OUT}", keep=True)
            self.update(register[part].eq(value[part]), when=loads)

    def wire(self, value: Value, name: str, shape: Shape | int | None = None) -> Signal:
        """Name a value. Amaranth would otherwise repeat its logic at each use."""
        value = Value.cast(value)
        named = self.signal(value.shape() if shape is None else shape, name)
        self.module.d.comb += named.eq(value)
        return named

    def delay(self, value: Value, clocks: int, *, reset: bool = False, name: str = "") -> Value:
        """`value`, this many stages later. A value that is no signal needs a `name`.

        Delays of one value share their registers, where those have the same enable and any reset
        that is asked for.
        """
        assert clocks >= 0
        if isinstance(value, Const):
            return value
        for _ in range(clocks):
            value = self._next_stage(value, reset, name)
        return value

    def _next_stage(self, value: Value, reset: bool, name: str) -> Signal:
        copies = self.ledger.delays.setdefault(id(value), [])
        for copy in copies:
            lacks_reset = reset and copy.register.reset_less
            if copy.enable is self.enable and not lacks_reset:
                return copy.register
        own_name = value.name if isinstance(value, Signal) else name + self.suffix
        stem, age = self.ledger.ages.get(id(value), (own_name, 0))
        assert stem != self.suffix, "a value that is no signal needs a name"
        later = replace(self, suffix="").register(value, f"{stem}_d{age + 1}", reset=reset)
        copies.append(_Delayed(value, self.enable, later))
        self.ledger.ages[id(later)] = stem, age + 1
        return later

    def beat(self, flag: Signal) -> Signal:
        """Enter a flag in the ledger, as one that stands for a beat."""
        return self.ledger.beats.setdefault(id(flag), flag)

    def note_last(self, flag: Value, last: Value) -> None:
        """Enter in the ledger what says that the beat of `flag` is the last of its burst."""
        self.ledger.lasts[id(flag)] = last

    def carry(self, valid: Value, clocks: int) -> Value:
        """`delay` for such a flag."""
        for _ in range(clocks):
            valid = self.beat(self.delay(valid, 1, reset=True))
        return valid

    def flow_at(self, flow: Flow, stage: int) -> Flow:
        clocks = stage - flow.stage
        valid, last = self.carry(flow.valid, clocks), self.delay(flow.last, clocks)
        for age in range(clocks + 1):
            self.note_last(self.carry(flow.valid, age), self.delay(flow.last, age))
        return replace(flow, valid=valid, last=last, stage=stage)

    def countdown(
        self,
        step: Value,
        first: int,
        period: int,
        name: str,
        restart: Value | int = 0,
        stride: int = 1,
    ) -> Value:
        """High on the step that reaches `first` (from 1), and then each further `period`.

        A step counts as `stride`. After a `restart` step, the count starts again.
        """
        # Offset so that the flag is the sign bit, with no comparison after the register.
        start = first - stride - 1
        count = self.signal(signed(max(first, period).bit_length() + 1), name, init=start)
        stepped = Mux(count[-1], period - 2, count - 1)
        if stride > 1:
            stepped = count + Mux(count[-1], period - stride, -stride)
        following = Mux(restart, start, stepped)
        self.update(count.eq(following), when=step)
        return count[-1]
