"""Amaranth's values as Verilog expressions.

Verilog sizes and signs an expression by its context, which is where translations go wrong. Here
every operand is written at exactly the width of its result, so the context has nothing to decide.
A product is the exception, because a tool sizes its multiplier by the operands: those keep their
own widths, and the product is the whole of an assignment to a wire of its full width.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

from amaranth.hdl import Const, Shape, Signal, Value
from amaranth.hdl._ast import Concat, Operator, Part, Slice, SwitchValue

from .netlist import Netlist
from .steps import matches

_BITWISE, _COMPARISONS = ("&", "|", "^"), ("==", "!=", "<", "<=", ">", ">=")
_REDUCTIONS = {"b": "|", "r|": "|", "r&": "&", "r^": "^"}
_RESULTS = {"+": "sum", "-": "difference", "*": "product", "<<": "shifted", ">>": "shifted"}


class Text(NamedTuple):
    text: str
    operator: str = ""
    """The outermost one, unless the text can stand as an operand."""

    def __str__(self) -> str:
        return f"({self.text})" if self.operator else self.text


class _Piece(NamedTuple):
    value: Value
    start: int
    stop: int


def declaration(shape: Shape) -> str:
    return "signed " * bool(shape.signed) + f"[{shape.width - 1}:0] " * (int(shape.width) > 1)


def literal(number: int, width: int) -> Text:
    if -(1 << width - 1) <= number < 0 and width > 1:
        return Text(f"-{width}'d{-number}", "negative")
    number %= 1 << width
    return Text(f"1'b{number}" if width == 1 else f"{width}'d{number}")


def _select(name: str, width: int, start: int, stop: int) -> Text:
    if (start, stop) == (0, width):
        return Text(name)
    return Text(f"{name}[{start}]" if stop == start + 1 else f"{name}[{stop - 1}:{start}]")


def _extends(value: Value) -> bool:
    """Whether it can be worked out at any width, from operands extended to that width."""
    if isinstance(value, Operator):
        return value.operator in (*_BITWISE, "+", "-")
    return isinstance(value, Const | SwitchValue)


class Expressions:
    """Writes the expressions of one module, and collects the wires and tables that they need."""

    def __init__(self, netlist: Netlist) -> None:
        self._netlist = netlist
        self._wires: dict[int, tuple[Value, Signal]] = {}
        self._tables: dict[tuple[int, int], str] = {}
        self._widths: dict[int, tuple[Value, int]] = {}
        self._place = 0
        self.owner = ""
        """The signal being written, after which those are named."""
        self.lines: list[str] = []

    def __call__(self, value: Value, width: int | None = None) -> Text:
        """The value, cut or extended to `width` as an assignment would."""
        return self.bits(value, 0, self._width(value) if width is None else width)

    def _width(self, value: Value) -> int:
        """Amaranth works a width out afresh each time, from the whole expression."""
        if id(value) not in self._widths:
            self._widths[id(value)] = value, len(value)
        return self._widths[id(value)][1]

    def unsigned(self, value: Value, width: int | None = None) -> Text:
        text = self(value, width)
        plain = isinstance(value, Const) or (isinstance(value, Signal) and not value.shape().signed)
        return text if plain else Text(f"$unsigned({text.text})")

    def signed(self, value: Value) -> Text:
        """At its own width, with a zero on top if it is unsigned."""
        if not value.shape().signed:
            return Text(f"$signed({self(value, len(value) + 1).text})")
        named = isinstance(value, Signal) and value in self._netlist.names
        return self(value) if named else Text(f"$signed({self(value).text})")

    def bits(self, value: Value, start: int, stop: int) -> Text:
        """Bits `start` to `stop`. Beyond the value's own, they are its sign or zero."""
        pieces: list[_Piece] = []
        for piece in self._pieces(value, start, stop):
            last = pieces[-1] if pieces else None
            if last and isinstance(last.value, Const) and isinstance(piece.value, Const):
                low = last.value.value % (1 << last.stop)
                number = piece.value.value << last.stop | low
                pieces[-1] = _Piece(Const(number), 0, last.stop + piece.stop)
            elif last and last.value is piece.value and last.stop == piece.start:
                pieces[-1] = last._replace(stop=piece.stop)
            else:
                pieces.append(piece)
        texts, place = [], stop
        for piece in reversed(pieces):
            self._place = place = place - (piece.stop - piece.start)
            texts.append(self._piece(*piece))
        if len(texts) == 1:
            return texts[0]
        runs = [(text.text, len(list(run))) for text, run in itertools.groupby(texts)]
        parts = [text if count == 1 else f"{{{count}{{{text}}}}}" for text, count in runs]
        return Text(parts[0] if len(parts) == 1 else "{" + ", ".join(parts) + "}")

    def _pieces(self, value: Value, start: int, stop: int) -> Iterator[_Piece]:
        """Look through the wiring, to the signals, constants and operators behind it."""
        if start >= stop:
            return
        width = self._width(value)
        if isinstance(value, Signal) and value not in self._netlist.names:
            value = Const(value.init, value.shape())
        if isinstance(value, Const):
            yield _Piece(Const(value.value >> start), 0, stop - start)
        elif stop > width and not _extends(value):
            yield from self._pieces(value, start, width)
            count = stop - max(start, width)
            if value.shape().signed:
                yield from [*self._pieces(value, width - 1, width)] * count
            else:
                yield _Piece(Const(0), 0, count)
        elif isinstance(value, Slice):
            yield from self._pieces(value.value, value.start + start, value.start + stop)
        elif isinstance(value, Concat):
            for part in value.parts:
                if start < (part_width := self._width(part)):
                    yield from self._pieces(part, max(start, 0), min(stop, part_width))
                start, stop = start - part_width, stop - part_width
                if stop <= 0:
                    break
        elif isinstance(value, Operator) and value.operator in ("u", "s"):
            yield from self._pieces(value.operands[0], start, stop)
        else:
            yield _Piece(value, start, stop)

    def _piece(self, value: Any, start: int, stop: int) -> Text:
        if isinstance(value, Const):
            return literal(value.value, stop)
        if isinstance(value, Signal):
            return _select(self._netlist.names[value], self._width(value), start, stop)
        if isinstance(value, SwitchValue):
            return self._choice(value.test, value.cases, start, stop)
        if isinstance(value, Part):
            return self._part(value, start, stop)
        operator, operands = value.operator, value.operands
        if operator == "~":
            return Text(f"~{self._operand(operands[0], start, stop)}", "")
        if operator in _BITWISE:
            texts = (self.bits(operand, start, stop) for operand in operands)
            chained = (t.text if t.operator == operator else str(t) for t in texts)
            return Text(f" {operator} ".join(chained), operator)
        if operator in _REDUCTIONS:
            if len(operands[0]) <= 1:
                return self(operands[0]) if len(operands[0]) else literal(operator == "r&", 1)
            whole = self._operand(operands[0], 0, len(operands[0]))
            return Text(f"{_REDUCTIONS[operator]}{whole}", "reduction")
        if operator in _COMPARISONS:
            return self._comparison(operator, *operands)
        if start == 0 and operator in ("+", "-") and id(value) not in self._wires:
            return self._arithmetic(value, stop)
        return self.bits(self._wire(value), start, stop)

    def _operand(self, value: Value, start: int, stop: int) -> str:
        """For a unary operator. Two of those side by side could read as another."""
        text = str(self.bits(value, start, stop))
        return f"({text})" if text.startswith("~") else text

    def _arithmetic(self, value: Any, width: int) -> Text:
        operator, (a, *others) = value.operator, value.operands
        if not others:
            return Text(f"-{self(a, width)}", "negative")
        b = others[0]
        if operator in ("+", "-"):
            return Text(f"{self(a, width)} {operator} {self(b, width)}", operator)
        if operator == "*" and value.shape().signed:
            return Text(f"{self.signed(a)} * {self.signed(b)}", "*")
        if operator == "*":
            x, y = (self.unsigned(side, max(len(side), 1)) for side in (a, b))
            return Text(f"{x} * {y}", "*")
        assert operator in ("<<", ">>"), f"cannot write {operator}"
        amount = self(b, max(len(b), 1))
        if operator == ">>" and value.shape().signed:
            return Text(f"$signed({self(a, width).text}) >>> {amount}", ">>")
        return Text(f"{self(a, width)} {operator} {amount}", operator)

    def _wire(self, value: Any) -> Value:
        """Verilog can take the high bits of a name, but not of an expression."""
        if id(value) not in self._wires:
            if not len(value):
                return Const(0)
            text, wire = self._arithmetic(value, len(value)).text, Signal(value.shape())
            name = self._netlist.unique(f"{self.owner}_{_RESULTS[value.operator]}")
            self._wires[id(value)], self._netlist.names[wire] = (value, wire), name
            self.lines.append(f"wire {declaration(value.shape())}{name} = {text};")
        return self._wires[id(value)][1]

    def _comparison(self, operator: str, a: Value, b: Value) -> Text:
        shape = (a | b).shape()
        width = max(shape.width, 1)
        if operator in ("==", "!="):
            return Text(f"{self(a, width)} {operator} {self(b, width)}", operator)
        x, y = (
            f"$signed({self(side, width).text})" if shape.signed else self.unsigned(side, width)
            for side in (a, b)
        )
        return Text(f"{x} {operator} {y}", operator)

    def _choice(self, test: Value, cases: Any, start: int, stop: int) -> Text:
        if not cases:
            return literal(0, stop - start)
        (patterns, value), *later = cases
        chosen = self.bits(value, start, stop)
        if patterns is None:
            return chosen
        other = self._choice(test, later, start, stop)
        if patterns == ("0" * len(test),):  # a Mux
            condition, chosen, other = test.bool(), other, chosen
        else:
            condition = matches(test, patterns)
        rest = other.text if other.operator == "?" else other
        return Text(f"{self(condition)} ? {chosen} : {rest}", "?")

    def _part(self, part: Any, start: int, stop: int) -> Text:
        rows = 1 << len(part.offset)
        if not isinstance(part.value, Const) or part.width > 1 or not 1 < rows <= 1024:
            offset = part.offset if part.stride == 1 else part.offset * part.stride
            return self.bits(part.value >> offset, start, stop)
        truth = sum((part.value.value >> row * part.stride & 1) << row for row in range(rows))
        if (truth, rows) not in self._tables:
            name = self._netlist.unique(f"{self.owner}_bit{self._place}".upper())
            self._tables[truth, rows] = name
            self.lines.append(f"localparam [{rows - 1}:0] {name} = {rows}'h{truth:x};")
        return Text(f"{self._tables[truth, rows]}[{self.unsigned(part.offset).text}]")
