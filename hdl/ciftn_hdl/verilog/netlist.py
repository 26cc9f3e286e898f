"""An elaborated component as a tree of blocks: what drives each signal, its name, and the ports."""

from dataclasses import dataclass, field, replace
from typing import Any

from amaranth.hdl import ClockDomain, Fragment, MemoryInstance, Signal, Value
from amaranth.hdl._ast import SignalDict, SignalSet
from amaranth.lib import cdc, fifo, wiring

from ..parts.foreign import Foreign
from ..parts.pipeline import Ledger
from .foreign import ForeignModule
from .steps import Domains, Step, Store, signals_in, steps_by_signal, values_in

_SYNCHRONISERS = (cdc.FFSynchronizer, cdc.AsyncFFSynchronizer)
_LIBRARY_PARTS = (*_SYNCHRONISERS, cdc.PulseSynchronizer, fifo.AsyncFIFO)
"""These are no blocks of their own. Their signals join the block that holds them."""


@dataclass
class Block:
    """One Verilog module."""

    name: str
    about: str
    parent: "Block | None"
    children: list["Block"] = field(default_factory=list)
    drivers: list["Driver"] = field(default_factory=list)
    memories: dict[str, "Memory"] = field(default_factory=dict)
    inputs: Any = field(default_factory=SignalDict)
    outputs: Any = field(default_factory=SignalDict)
    inside: Any = field(default_factory=SignalDict)
    """The signals that it declares and that are no ports. All three are ordered sets."""
    foreign: ForeignModule | None = None
    """If it is a user's component, of which only the ports are known here."""

    @property
    def lineage(self) -> list["Block"]:
        """From the top down to this block."""
        return [*(self.parent.lineage if self.parent else []), self]

    @property
    def register_bits(self) -> int:
        if self.foreign:
            return self.foreign.register_bits
        return sum(len(driver.signal) for driver in self.drivers if driver.kind == "register")

    __eq__, __hash__ = object.__eq__, object.__hash__


@dataclass(frozen=True)
class Driver:
    signal: Signal
    block: Block
    kind: str
    """wire, register, a memory's read, or a foreign block's output."""
    steps: list[Step]
    reads: Any
    """The signals that it depends on, with its clock and its reset."""
    clock: Signal | None = None
    reset: Signal | None = None
    resets_at_once: bool = False
    """Its reset is asynchronous."""
    synchronises: bool = False
    """It is a stage of a synchroniser."""


@dataclass(frozen=True)
class Memory:
    instance: Any
    clocks: dict[str, Signal]
    """Those of its ports, by the names of their domains."""


def _present(*signals: Signal | None) -> list[Signal]:
    return [signal for signal in signals if signal is not None]


def _is_a(fragment: Any, parts: tuple[type, ...]) -> bool:
    return any(isinstance(origin, parts) for origin in fragment.origins or ())


def _as_register(driver: Driver, domain: ClockDomain, synchronises: bool) -> Driver:
    reset = None if driver.signal.reset_less else domain.rst
    return replace(
        driver,
        kind="register",
        reads=driver.reads | SignalSet(_present(domain.clk, reset)),
        clock=domain.clk,
        reset=reset,
        resets_at_once=domain.async_reset and reset is not None,
        synchronises=synchronises,
    )


class Netlist:
    """Logic that reaches no output is left out. A signal has one name, in every block."""

    def __init__(self, component: wiring.Component) -> None:
        self.drivers, self.names, self._given_names = SignalDict(), SignalDict(), SignalDict()
        self.blocks: list[Block] = []
        self._foreign: list[tuple[Block, Foreign, Any]] = []
        fragment = Fragment.get(component, None)
        self.ledger: Ledger = getattr(component, "ledger", Ledger())
        sync = ClockDomain("sync")
        self.clock: Signal = sync.clk
        self.reset: Signal = sync.rst
        self.top = self._new_block("", None)
        self._add(fragment, self.top, {"sync": sync})
        self._connect_clocks()
        self.top.inputs[self.clock] = self.top.inputs[self.reset] = None
        for _, member, value in component.signature.flatten(component):
            ports = self.top.inputs if member.flow == wiring.In else self.top.outputs
            ports[Value.cast(value)] = None
        live = self._live()
        self._taken = {block.name for block in self.blocks}
        self._taken |= {name for block in self.blocks for name in block.memories}
        for signal in (*self.top.inputs, *self.top.outputs, *self.drivers):
            if signal in live and signal not in self.names:
                self.names[signal] = self.unique(self._given_names.get(signal, signal.name))
        for driver in self.drivers.values():
            if driver.signal in live:
                driver.block.drivers.append(driver)
                driver.block.inside[driver.signal] = None
        for signal in self.top.outputs:
            self._route(signal, self.top)
        named = list(self.names)
        for block in self.blocks:
            reads = {id(signal) for driver in block.drivers for signal in driver.reads}
            for signal in named:
                if id(signal) in reads and self.home(signal) is not block:
                    self._route(signal, block)
        for block in self.blocks:
            for signal in block.outputs:
                block.inside.pop(signal, None)
            for driver in list(block.drivers):
                is_kept = driver.synchronises or driver.signal.attrs.get("keep")
                if is_kept and driver.signal in block.outputs:
                    self._move_off_port(driver)
        for block, foreign, fragment in self._foreign:
            ports = {self.names[signal]: signal for signal in (*block.inputs, *block.outputs)}
            block.foreign = ForeignModule(foreign, fragment, sync, ports)

    def unique(self, name: str) -> str:
        found, count = name, 1
        while found in self._taken:
            count += 1
            found = f"{name}_{count}"
        self._taken.add(found)
        return found

    def home(self, signal: Signal) -> Block:
        """The block that drives a signal; for an input, the top."""
        return self.drivers[signal].block if signal in self.drivers else self.top

    def _new_block(self, name: str, parent: Block | None) -> Block:
        block = Block(name, self.ledger.about.get(name, ""), parent)
        self.blocks.append(block)
        if parent:
            parent.children.append(block)
        return block

    def _add(self, fragment: Any, block: Block, domains: Domains, prefix: str = "") -> None:
        """Within a part from Amaranth's library, each name starts with that part's, as `prefix`."""
        domains = {**domains, **fragment.domains}
        for domain, statements in fragment.statements.items():
            for signal, steps in steps_by_signal(statements, domains).items():
                assert signal not in self.drivers, f"{signal.name} has two drivers"
                driver = Driver(signal, block, "wire", steps, signals_in(values_in(steps)))
                if domain != "comb":
                    driver = _as_register(driver, domains[domain], _is_a(fragment, _SYNCHRONISERS))
                self.drivers[signal] = driver
                if prefix and not self.ledger.names[signal.name]:
                    self._given_names[signal] = prefix + signal.name
        for child, name, _ in fragment.subfragments:
            if isinstance(child, MemoryInstance):
                self._add_memory(child, prefix + name, block, domains)
            elif _is_a(child, (Foreign,)):
                self._add_foreign(child, self._new_block(name, block))
            elif prefix or _is_a(child, _LIBRARY_PARTS):
                self._add(child, block, domains, f"{prefix}{name}_")
            else:
                self._add(child, self._new_block(name, block), domains)

    def _add_foreign(self, fragment: Any, block: Block) -> None:
        foreign = next(origin for origin in fragment.origins if isinstance(origin, Foreign))
        self._foreign.append((block, foreign, fragment))
        for name, signal in (foreign.inputs | foreign.outputs).items():
            self._given_names[signal] = f"{block.name}_{name}"
        reads = SignalSet([self.clock, self.reset, *foreign.inputs.values()])
        for signal in foreign.outputs.values():
            self.drivers[signal] = Driver(signal, block, "foreign", [], reads)

    def _add_memory(self, memory: Any, name: str, block: Block, domains: Domains) -> None:
        used = {port._domain for port in (*memory._read_ports, *memory._write_ports)} - {"comb"}
        block.memories[name] = Memory(memory, {each: domains[each].clk for each in sorted(used)})
        for verb, ports in (("read", memory._read_ports), ("write", memory._write_ports)):
            for port in ports:
                for what, value in (("at", port._addr), ("data", port._data), ("enable", port._en)):
                    if isinstance(value, Signal):
                        self._given_names[value] = f"{name}_{verb}_{what}"
        writes = [value for w in memory._write_ports for value in (w._addr, w._data, w._en)]
        writes += [domains[w._domain].clk for w in memory._write_ports]
        for port in memory._read_ports:
            assert not port._transparent_for
            clock = None if port._domain == "comb" else domains[port._domain].clk
            kind = "wire read" if clock is None else "clocked read"
            reads = signals_in([port._addr, port._en, *writes, *_present(clock)])
            self.drivers[port._data] = Driver(port._data, block, kind, [], reads, clock)

    def _source(self, signal: Signal) -> Signal:
        """The signal of which this one is a mere copy, through any number of wires."""
        match self.drivers.get(signal):
            case Driver(kind="wire", steps=[Store(value=Signal() as source)]):
                return self._source(source)
        return signal

    def _connect_clocks(self) -> None:
        """Name each clock and reset by its source, so that the Verilog has no copy of a clock."""
        sources = SignalDict()
        for driver in self.drivers.values():
            for signal in _present(driver.clock, driver.reset):
                sources[signal] = self._source(signal)
        for block in self.blocks:
            for memory in block.memories.values():
                for domain, clock in memory.clocks.items():
                    memory.clocks[domain] = sources[clock] = self._source(clock)
        for signal, driver in list(self.drivers.items()):
            if driver.kind == "wire":
                continue
            clock, reset = (x if x is None else sources[x] for x in (driver.clock, driver.reset))
            reads = SignalSet(sources.get(each, each) for each in driver.reads)
            self.drivers[signal] = replace(driver, clock=clock, reset=reset, reads=reads)

    def _live(self) -> Any:
        """The ports, and the driven signals that reach one. Any other signal is a constant."""
        live, waiting = SignalSet(self.top.inputs), list(self.top.outputs)
        while waiting:
            if (signal := waiting.pop()) not in live and signal in self.drivers:
                live.add(signal)
                waiting += self.drivers[signal].reads
        return live

    def _move_off_port(self, driver: Driver) -> None:
        """Vivado cannot keep a port. So a kept register stays inside, and a wire takes it out."""
        port, block = driver.signal, driver.block
        register = Signal.like(port)
        self.names[register] = self.unique(f"{self.names[port]}_kept")
        block.inside[register] = None
        self.drivers[register] = replace(driver, signal=register)
        copy: list[Step] = [Store(0, len(port), register)]
        self.drivers[port] = Driver(port, block, "wire", copy, SignalSet([register]))
        place = next(n for n, other in enumerate(block.drivers) if other is driver)
        block.drivers[place : place + 1] = [self.drivers[register], self.drivers[port]]

    def _route(self, signal: Signal, reader: Block) -> None:
        """Make the ports that carry a signal from its home to a block that reads it."""
        up, down = self.home(signal).lineage, reader.lineage
        shared = sum(a is b for a, b in zip(up, down, strict=False))
        if signal not in self.top.inputs:
            for block in up[shared - 1 :]:
                block.inside[signal] = None
        for block in up[shared:]:
            block.outputs[signal] = None
        for block in down[shared:]:
            block.inputs[signal] = None
