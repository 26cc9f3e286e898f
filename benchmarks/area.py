"""Where a core's area goes on ECP5, block by block, for docs/fpga.md.

    python benchmarks/area.py demodulator examples/modem.toml examples/modem-small.toml

The core is synthesised flat, as `ciftn synth` does it, so a LUT no longer knows its block. Each is
counted with the block of the register, adder or memory that it feeds.
"""

import json
import re
import sys
import tempfile
from bisect import bisect
from collections import Counter, defaultdict
from pathlib import Path
from typing import Any

from ciftn import Design, Spec
from ciftn_hdl import to_verilog
from ciftn_hdl.cores import module_name
from ciftn_hdl.synth.devices import DEFAULT_DEVICE, device_named
from ciftn_hdl.synth.flow import netlist

COSTS = {
    "LUT4": {"LUTs": 1},
    "CCU2C": {"LUTs": 2},
    "TRELLIS_DPR16X4": {"LUTs": 6},
    "DP16KD": {"RAMs": 1},
    "MULT18X18D": {"multipliers": 1},
}
LOGIC = ("LUT4", "PFUMX", "L6MUX21")
Cell = dict[str, Any]


def bits(cell: Cell, direction: str) -> list[int]:
    ports = (port for port, way in cell["port_directions"].items() if way == direction)
    return [bit for port in ports for bit in cell["connections"][port]]


class Blocks:
    """Which of a Verilog file's modules each cell belongs to."""

    def __init__(self, verilog: str, cells: dict[str, Cell]) -> None:
        found = list(re.finditer(r"(?m)^module (\w+)", verilog))
        self._first_lines = [verilog.count("\n", 0, each.start()) + 1 for each in found]
        self._names = [each[1].partition("__")[2] or "ports" for each in found]
        self._cells = cells
        self._readers = defaultdict(list)
        for name, cell in cells.items():
            for bit in bits(cell, "input"):
                self._readers[bit].append(name)

    def of(self, name: str) -> str:
        cell = self._cells[name]
        if cell["type"] in ("DP16KD", "TRELLIS_DPR16X4"):
            return name.split(".")[name.count(".") - 3]  # blocks, then the memory and two indices
        lines = re.findall(r"core\.v:(\d+)", cell["attributes"].get("src", ""))
        if lines and cell["type"] not in LOGIC:
            return self._names[bisect(self._first_lines, int(lines[-1])) - 1]
        readers = [reader for bit in bits(cell, "output") for reader in self._readers[bit]]
        return self.of(readers[0]) if readers else "ports"


def area_by_block(design: Design, core: str) -> dict[str, Counter[str]]:
    top, verilog = module_name(design, core), to_verilog(design, core)
    with tempfile.TemporaryDirectory() as folder:
        (source := Path(folder, "core.v")).write_text(verilog)
        built = netlist(source, top, device_named(DEFAULT_DEVICE))
    cells = json.loads((built / "netlist.json").read_text())["modules"][top]["cells"]
    cells = {name: cell for name, cell in cells.items() if "port_directions" in cell}
    blocks = Blocks(verilog, cells)
    area: dict[str, Counter[str]] = defaultdict(Counter)
    for name, cell in cells.items():
        if cost := COSTS.get(cell["type"]):
            area[blocks.of(name)].update(cost)
            area["all"].update(cost)
    return area


core, *files = sys.argv[1:]
for file in files:
    print(f"\n{file}\n")
    for block, counts in sorted(area_by_block(Design(Spec.load(file)), core).items()):
        print(f"{block:20}", *(f"{count:6} {kind}" for kind, count in sorted(counts.items())))
