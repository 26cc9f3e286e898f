"""A netlist as Verilog-2005 modules, with continuous assignments and clocked blocks alone.

An `always @*` block can stay X in a SystemVerilog simulator until one of its inputs changes.
"""

import itertools
import textwrap
from collections.abc import Iterable, Iterator
from typing import Any

from amaranth.hdl import Const, Mux, Shape, Signal, Value

from .expressions import Expressions, declaration, literal
from .netlist import Block, Driver, Memory, Netlist
from .steps import Choice, Step, Store

_WIDTH = 100
_LOOP_TURNS = 1024
"""The most in one loop. Synthesis unrolls loops, and vendors' tools refuse long ones."""


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" if line else "" for line in lines]


def _wrapped(line: str) -> str:
    indent = line[: len(line) - len(line.lstrip())]
    indent += "// " if line.lstrip().startswith("//") else "    "
    wrapper = textwrap.TextWrapper(
        _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
    return line if len(line) <= _WIDTH else wrapper.fill(line)


def _cuts(steps: list[Step]) -> Iterator[int]:
    for step in steps:
        if isinstance(step, Store):
            yield from (step.start, step.stop)
        else:
            for _, body in step.branches:
                yield from _cuts(body)


def _settled(steps: list[Step], start: int, stop: int, value: Value) -> Value:
    """What bits `start` to `stop` of a wire come to, if they hold `value` before these steps."""
    for step in steps:
        if isinstance(step, Choice):
            before = value
            for condition, body in reversed(step.branches):
                taken = _settled(body, start, stop, before)
                value = taken if condition is None else Mux(condition, taken, value)
        elif step.start <= start and stop <= step.stop:
            value = step.value.shift_right(start - step.start) if start > step.start else step.value
    return value


def _keep_on_always(driver: Driver) -> list[str]:
    """Yosys wants it there. No other tool may see it, or it might keep the register too."""
    attrs = driver.signal.attrs
    kept = driver.kind == "register" and (attrs.get("keep") or attrs.get("keep_in_yosys"))
    return ["`ifdef YOSYS", "(* keep *)", "`endif"] if kept else []


class _Module:
    def __init__(self, netlist: Netlist, block: Block, prefix: str) -> None:
        self._netlist, self._block, self._prefix = netlist, block, prefix
        self._names, self._write = netlist.names, Expressions(netlist)

    def _declared(self, signal: Signal) -> str:
        text = f"{declaration(signal.shape())}{self._names[signal]}"
        driver = self._netlist.drivers.get(signal)
        if not driver or driver.block is not self._block or driver.kind.startswith("wire"):
            return f"wire {text}"
        # An initial value would keep a memory's output register out of a block RAM.
        initial = f" = {literal(signal.init, len(signal)).text}" * (driver.kind == "register")
        return f"reg {text}{initial}"

    def _kept(self, signal: Signal) -> str:
        """The first word is Vivado's, and the second is Quartus's. Only the register has them."""
        driver = self._netlist.drivers.get(signal)
        if not driver or driver.block is not self._block or driver.kind != "register":
            return ""
        if driver.synchronises:
            return '(* ASYNC_REG = "TRUE", preserve *) '
        return '(* keep = "true", preserve *) ' if signal.attrs.get("keep") else ""

    def _statement(self, steps: list[Step], signal: Signal) -> list[str]:
        lines = [line for step in steps for line in self._step(step, signal)]
        simple = len(steps) == 1 and isinstance(steps[0], Store)
        return lines if simple else ["begin", *_indented(lines), "end"]

    def _step(self, step: Step, signal: Signal) -> list[str]:
        write = self._write
        if isinstance(step, Store):
            target = write.bits(signal, step.start, step.stop)
            return [f"{target} <= {write(step.value, step.stop - step.start).text};"]
        lines = []
        for n, (condition, body) in enumerate(step.branches):
            test = "" if condition is None else f"if ({write(condition).text}) "
            first, *rest = self._statement(body, signal)
            lines += ["else " * bool(n) + test + first, *rest]
        return lines

    def _register(self, driver: Driver) -> list[str]:
        signal, steps, reset = driver.signal, driver.steps, driver.reset
        edges = [driver.clock, reset] if driver.resets_at_once else [driver.clock]
        always = f"always @({' or '.join(f'posedge {self._names[edge]}' for edge in edges)})"
        if reset is not None:
            cleared: list[Step] = [Store(0, len(signal), Const(signal.init))]
            only = steps[0] if len(steps) == 1 else None
            later = only.branches if isinstance(only, Choice) else [(None, steps)]
            steps = [Choice([(reset, cleared), *later])]
        lines = self._statement(steps, signal)
        if len(steps) == 1 and len(lines) > 1:
            lines = [line[2:] for line in lines[1:-1]]
            if len(lines) > 1:
                return [always, *_indented(lines)]
        return [f"{always} {lines[0]}", *lines[1:]]

    def _wire(self, driver: Driver) -> Iterator[str]:
        signal, write = driver.signal, self._write
        for start, stop in itertools.pairwise(sorted({0, len(signal), *_cuts(driver.steps)})):
            value = _settled(driver.steps, start, stop, Const(signal.init >> start))
            yield f"assign {write.bits(signal, start, stop)} = {write(value, stop - start).text};"

    def _contents(self, name: str, rows: list[int], width: int) -> list[str]:
        """What gives a memory its first contents."""
        if any(rows):
            words = (f"{name}[{n}]={literal(x, width).text};" for n, x in enumerate(rows))
            return ["initial begin", "  " + " ".join(words), "end"]
        # A reset leaves a memory as it is, so no result depends on these zeros. But without them
        # a simulator would show X on an idle port.
        row = self._netlist.unique(f"{name}_row")
        loops = []
        for start in range(0, len(rows), _LOOP_TURNS):
            stop = min(start + _LOOP_TURNS, len(rows))
            loops.append(f"for ({row} = {start}; {row} < {stop}; {row} = {row} + 1)")
            loops.append(f"  {name}[{row}] = 0;")
        return [f"integer {row};", "initial begin", *_indented(loops), "end"]

    def _memory(self, name: str, clocked_memory: Memory) -> Iterator[str]:
        memory = clocked_memory.instance
        write, data = self._write, memory._data
        width, rows = Shape.cast(data.shape).width, list(data.init)

        def access(port: Any) -> tuple[str, str]:
            enabled = write(port._en).text
            place = write.unsigned(port._addr).text if len(port._addr) else "0"
            clock = clocked_memory.clocks.get(port._domain, self._netlist.clock)
            clocked = f"always @(posedge {self._names[clock]}) "
            clocked += f"if ({enabled}) " * (enabled != "1'b1")
            return clocked, f"{name}[{place}]"

        if memory._attrs:
            attributes = ", ".join(f'{key} = "{value}"' for key, value in memory._attrs.items())
            yield f"(* {attributes} *)"
        yield f"reg [{width - 1}:0] {name} [0:{data.depth - 1}];"
        yield from self._contents(name, rows, width)
        for port in memory._write_ports:
            assert len(port._en) == 1
            clocked, word = access(port)
            yield f"{clocked}{word} <= {write(port._data).text};"
        for port in memory._read_ports:
            if port._data in self._names:
                (clocked, word), out = access(port), self._names[port._data]
                comb = port._domain == "comb"
                yield f"assign {out} = {word};" if comb else f"{clocked}{out} <= {word};"

    def _ports(self, block: Block) -> list[tuple[str, str]]:
        """The name and the declaration of each."""
        first = {id(self._netlist.clock): 0, id(self._netlist.reset): 1}
        inputs = sorted(block.inputs, key=lambda signal: first.get(id(signal), len(first)))
        inner = self if block is self._block else _Module(self._netlist, block, self._prefix)
        return [
            *((self._names[s], f"input {inner._declared(s)}") for s in inputs),
            *((self._names[s], f"output {inner._declared(s)}") for s in block.outputs),
        ]

    def _name(self, block: Block) -> str:
        # No spec's name has two underscores together, so no two bundles share a module.
        return f"{self._prefix}__{block.name}" if block.parent else f"{self._prefix}_core"

    def text(self) -> str:
        block = self._block
        if block.foreign:
            return f"// {block.about}\n{block.foreign.verilog(self._name(block))}"
        return "\n".join(map(_wrapped, self._lines()))

    def _lines(self) -> list[str]:
        block, write = self._block, self._write
        body = [f"{self._kept(signal)}{self._declared(signal)};" for signal in block.inside]
        body += [""] * bool(body)
        for name, memory in block.memories.items():
            body += [*self._memory(name, memory), ""]
        for driver in block.drivers:
            write.owner, write.lines = self._names[driver.signal], []
            if note := driver.signal.attrs.get("note"):
                body.append(f"// {note}")
            if driver.kind == "wire":
                logic = list(self._wire(driver))
            else:
                logic = self._register(driver) if driver.kind == "register" else []
            body += [*write.lines, *_keep_on_always(driver), *logic]
        for child in block.children:
            ports = ", ".join(f".{name}({name})" for name, _ in self._ports(child))
            body += [""] * bool(body and body[-1]) + [
                f"{self._name(child)} {child.name} ({ports});"
            ]
        *ports_before, final = (text for _, text in self._ports(block))
        return [
            *[f"// {block.about}"] * bool(block.about),
            f"module {self._name(block)} (",
            *_indented([*(f"{text}," for text in ports_before), final]),
            ");",
            *_indented(body),
            "endmodule",
        ]


def modules(netlist: Netlist, prefix: str) -> str:
    """The top is `<prefix>_core`, and the others are `<prefix>__<block>`."""
    return "\n\n".join(_Module(netlist, block, prefix).text() for block in netlist.blocks) + "\n"
