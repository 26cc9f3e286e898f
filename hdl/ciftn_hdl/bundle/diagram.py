"""A core's block diagram, laid out from its netlist for the datasheet's SVG."""

from collections import Counter
from dataclasses import dataclass

from ..verilog.netlist import Block, Netlist

ROW = 27
"""The height of a block's row, in the SVG's units."""


@dataclass(frozen=True)
class Box:
    name: str
    about: str
    register_bits: int


@dataclass(frozen=True)
class Arrow:
    source: int
    target: int
    """Both are rows."""
    bits: int
    track: int
    """0 joins a row to the next. Others run at the side: forward on the right, back on the left."""


def diagram(netlist: Netlist) -> tuple[list[Box], list[Arrow]]:
    """The input port, the blocks in the order that they were built, and the output port."""
    top, blocks = netlist.top, [block for block in netlist.blocks[1:] if block.drivers]
    rows: dict[Block, int] = {block: n for n, block in enumerate(blocks, start=1)}
    end = len(blocks) + 1
    boxes = [Box(block.name, block.about, block.register_bits) for block in blocks]
    widths: Counter[tuple[int, int]] = Counter()
    for source, reader, signal in netlist.connections():
        if signal.name == "o__ready":
            widths[end, rows.get(reader, 0)] += 1
        elif reader is not top:
            widths[rows.get(source, 0), rows[reader]] += len(signal)
    # The top holds wiring alone: what it passes on comes from the blocks behind it.
    for port in top.outputs:
        for signal in netlist.drivers[port].reads if netlist.home(port) is top else [port]:
            if row := rows.get(netlist.home(signal)):
                widths[row, 0 if port.name == "i__ready" else end] += len(signal)

    arrows: list[Arrow] = []
    for source_row, target_row in sorted(widths, key=lambda ends: abs(ends[0] - ends[1])):
        low, high = sorted((source_row, target_row))
        side = 1 if target_row > source_row else -1
        crossed = [
            abs(arrow.track)
            for arrow in arrows
            if arrow.track * side > 0
            and min(arrow.source, arrow.target) < high
            and max(arrow.source, arrow.target) > low
        ]
        track = 0 if target_row == source_row + 1 else side * (max(crossed, default=0) + 1)
        arrows.append(Arrow(source_row, target_row, widths[source_row, target_row], track))
    return [Box("s_axis", "", 0), *boxes, Box("m_axis", "", 0)], arrows
