"""A core's block diagram, laid out from its netlist for the datasheet's SVG.

Each module that has others inside it gets a diagram of those, in a column between its two ends.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from amaranth.hdl import Signal
from amaranth.hdl._ast import SignalSet

from ..verilog.netlist import Block, Netlist

ROW = 27
"""The height of a block's row, in the SVG's units."""


@dataclass(frozen=True)
class Box:
    name: str
    about: str
    register_bits: int
    """Its own, and those of the blocks inside it."""
    inside: "Diagram | None" = None


@dataclass(frozen=True)
class Arrow:
    source: int
    target: int
    """Both are rows."""
    bits: int
    track: int
    """0 joins a row to the next. Others run at the side: forward on the right, back on the left."""


@dataclass(frozen=True)
class Diagram:
    boxes: list[Box]
    arrows: list[Arrow]


def _register_bits(block: Block) -> int:
    return block.register_bits + sum(map(_register_bits, block.children))


def _origins(netlist: Netlist, parent: Block, signals: SignalSet) -> Iterator[Signal]:
    """Where these signals come from, looking through the parent's own logic, which is wiring."""
    seen, waiting = SignalSet([netlist.clock, netlist.reset]), list(signals)
    while waiting:
        signal = waiting.pop()
        if signal in seen or signal not in netlist.names:
            continue
        seen.add(signal)
        if signal in netlist.drivers and netlist.home(signal) is parent:
            waiting += netlist.drivers[signal].reads
        else:
            yield signal


def _widths(netlist: Netlist, parent: Block, children: list[Block]) -> Counter[tuple[int, int]]:
    """The bits that go from one row to another. Row 0 is the way in, and the last the way out."""
    rows = {child: row for row, child in enumerate(children, start=1)}
    end = len(children) + 1

    def source_row(signal: Signal) -> int:
        within = (rows[block] for block in netlist.home(signal).lineage if block in rows)
        return next(within, end if signal.name == "o__ready" else 0)

    ready = SignalSet(signal for signal in parent.outputs if signal.name == "i__ready")
    readers = {0: ready, end: SignalSet(parent.outputs) - ready}
    readers |= {row: SignalSet(child.inputs) for child, row in rows.items()}
    widths: Counter[tuple[int, int]] = Counter()
    for row, signals in readers.items():
        for signal in _origins(netlist, parent, signals):
            if source_row(signal) != row:
                widths[source_row(signal), row] += len(signal)
    return widths


def _arrows(widths: Counter[tuple[int, int]]) -> list[Arrow]:
    """The shorter an arrow, the nearer to the boxes it runs."""
    arrows: list[Arrow] = []
    for source, target in sorted(widths, key=lambda ends: (abs(ends[0] - ends[1]), ends)):
        low, high = sorted((source, target))
        side = 1 if target > source else -1
        crossed = [
            abs(arrow.track)
            for arrow in arrows
            if arrow.track * side > 0
            and min(arrow.source, arrow.target) < high
            and max(arrow.source, arrow.target) > low
        ]
        track = 0 if target == source + 1 else side * (max(crossed, default=0) + 1)
        arrows.append(Arrow(source, target, widths[source, target], track))
    return arrows


def diagram(netlist: Netlist, parent: Block | None = None) -> Diagram | None:
    """Of the blocks directly inside `parent`, or the core, in the order that they were built."""
    parent = parent or netlist.top
    children = [child for child in parent.children if child.outputs]
    if not children:
        return None
    boxes = [
        Box(child.name, child.about, _register_bits(child), diagram(netlist, child))
        for child in children
    ]
    first, last = ("s_axis", "m_axis") if parent is netlist.top else ("in", "out")
    arrows = _arrows(_widths(netlist, parent, children))
    return Diagram([Box(first, "", 0), *boxes, Box(last, "", 0)], arrows)
