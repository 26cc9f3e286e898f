"""`synthesise`: area and speed of one core on one device."""

import hashlib
import json
import math
import re
from concurrent.futures import as_completed
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from ciftn.support.cache import cached
from ciftn.support.checks import whole_number
from ciftn.support.tools import side_by_side, usable_cores

from ..bundle.behaviour import bits_per_clock
from ..bundle.folder import Bundle, without_spec
from ..bundle.record import Synthesis
from ..cores import module_name
from . import yowasp
from .devices import DEFAULT_DEVICE, Device, device_named
from .nextpnr import OutOfTimeError, Progress, minutes_allowed, place_and_route

# One of these cells takes several of a 7-series device's LUTs.
_LUTS_IN = {"RAM32M": 4, "RAM64M": 4, "RAM32X1D": 2, "RAM64X1D": 2, "RAM128X1D": 4}
_MANY_LUTS = 10_000


class UntimedError(OutOfTimeError):
    """nextpnr was stopped at its limit, so only the `area` is known."""

    def __init__(self, message: str, area: Synthesis) -> None:
        super().__init__(message)
        self.area = area


def _quiet(line: str) -> None:
    pass


def netlist(source: Path, top: str, device: Device, progress: Progress = _quiet) -> Path:
    """A folder with Yosys's netlist.json and stat.json. Latches and black boxes are errors."""
    verilog = without_spec(source.read_bytes())
    script = (
        f"read_verilog core.v; hierarchy -check -top {top}; proc -norom; "
        f"select -assert-none t:$*latch*; {device.family.synth} -top {top}; check -assert; "
        f"tee -q -o stat.json stat -json; {device.family.prepare}; write_json netlist.json"
    )

    def build(folder: Path) -> None:
        (folder / "core.v").write_bytes(verilog)
        yowasp.yosys(script, folder, lambda log: progress("synthesising"))

    return cached("yosys", [yowasp.version("yosys"), script, verilog], build)


def _nextpnr(
    netlist: Path, top: str, device: Device, options: list[str], minutes: float, progress: Progress
) -> dict[str, Any]:
    tool = device.family.nextpnr
    assert tool
    options = [*device.flags.split(), *options]

    def build(folder: Path) -> None:
        (copy := folder / "netlist.json").write_bytes((netlist / "netlist.json").read_bytes())
        arguments = [*options, "--json", copy.name]
        try:
            place_and_route(device.family, arguments, folder, top, device.name, minutes, progress)
        finally:
            copy.unlink()

    folder = cached("nextpnr", [yowasp.version(tool), netlist.name, *options], build)
    report: dict[str, Any] = json.loads((folder / "report.json").read_text())
    return report


def _placements(
    netlist: Path, top: str, device: Device, runs: list[list[str]], minutes: float, tell: Progress
) -> list[dict[str, Any]]:
    """nextpnr's report for the options of each run. If one fails, or we are stopped, all end."""

    def place(number: int, options: list[str]) -> dict[str, Any]:
        def progress(line: str) -> None:
            tell(f"seed {number} of {len(runs)}, {line}")

        return _nextpnr(netlist, top, device, options, minutes, progress)

    with side_by_side(usable_cores()) as submit:
        futures = [submit(place, *run) for run in enumerate(runs, start=1)]
        for future in as_completed(futures):
            future.result()
        return [future.result() for future in futures]


def _fmax(report: dict[str, Any]) -> float:
    return round(float(min(clock["achieved"] for clock in report["fmax"].values())), 1)


def _registers(source: Path, top: str, device: Device) -> dict[str, str]:
    """For each flip-flop's cell, and any LUT that feeds only it, the register in the Verilog."""
    declared = set(re.findall(r"\breg (?:signed )?(?:\[\S+\] )?(\w+)", source.read_text("latin-1")))
    module = json.loads((netlist(source, top, device) / "netlist.json").read_text())["modules"][top]
    names: dict[int, str] = {}
    # A register's net has a name in each block that it passes; the shortest will do.
    for name in sorted(module["netnames"], key=len, reverse=True):
        if (register := name.rpartition(".")[2]) in declared:
            bits = module["netnames"][name]["bits"]
            names |= {bit: register + f"[{n}]" * (len(bits) > 1) for n, bit in enumerate(bits)}
    ports = {name: cell["connections"] for name, cell in module["cells"].items()}
    flops = {name: p for name, p in ports.items() if "Q" in p and p["Q"][0] in names}
    fed = {p["D"][0]: names[p["Q"][0]] for p in flops.values() if "D" in p}
    luts = {name: fed[p["O"][0]] for name, p in ports.items() if p.get("O", [None])[0] in fed}
    return luts | {name: names[p["Q"][0]] for name, p in flops.items()}


def _critical_path(report: dict[str, Any], registers: dict[str, str]) -> str:
    """That of the slowest clock."""
    slowest = min(report["fmax"], key=lambda clock: report["fmax"][clock]["achieved"])
    edge = f"posedge {slowest}"
    steps = next(p["path"] for p in report["critical_paths"] if p["from"] == p["to"] == edge)

    def register(cell: str) -> str:
        """Any other cell is named after a signal near it, and then the cells on the way."""
        appended = r"\$\d|_(?:TRELLIS|SB|LUT4|CCU2C|PFUMX|L6MUX)"
        near = re.split(appended, cell.removeprefix("core."))[0]
        return registers.get(re.sub("_(DFF)?LC$", "", cell), near)

    routing = sum(step["delay"] for step in steps if step["type"] == "routing")
    logic = sum(step["delay"] for step in steps) - routing
    ends = f"{register(steps[0]['from']['cell'])} to {register(steps[-1]['to']['cell'])}"
    return f"{ends}: {logic:.2f} ns logic, {routing:.2f} ns routing"


def area_and_speed(
    source: Path,
    top: str,
    device: Device,
    seeds: int,
    minutes: float = math.inf,
    progress: Progress = _quiet,
) -> tuple[dict[str, int], list[dict[str, Any]]]:
    """The counts by kind of cell, and nextpnr's report for each seed, which may take `minutes`."""
    if device.family.nextpnr:
        yowasp.version(device.family.nextpnr)
    folder = netlist(source, top, device, progress)
    cells = json.loads((folder / "stat.json").read_text())["design"]["num_cells_by_type"]
    reports = []
    if device.family.nextpnr:
        packed = _nextpnr(folder, top, device, ["--pack-only"], math.inf, progress)
        cells |= {cell: use["used"] for cell, use in packed["utilization"].items()}
        is_crowded = cells[device.family.rams] or cells[device.family.luts] > _MANY_LUTS
        flags = device.family.flags_when_crowded.split() if is_crowded else []
        runs = [[*flags, "--seed", str(seed + 1)] for seed in range(seeds)]
        reports = _placements(folder, top, device, runs, minutes, progress)
    counts = {
        kind: sum(
            count * _LUTS_IN.get(cell, 1)
            for cell, count in cells.items()
            if re.fullmatch(getattr(device.family, kind), cell)
        )
        for kind in ("luts", "flip_flops", "dsps", "rams")
    }
    return counts, reports


def synthesise(
    bundle: str | PathLike[str],
    core: str,
    *,
    device: str = DEFAULT_DEVICE,
    seeds: int = 1,
    max_minutes: float | None = None,
    progress: Progress = _quiet,
) -> Synthesis:
    """Place and route a core's file with seeds 1 to `seeds`; with 0 seeds, only count its cells.

    Raises `CheckError` if it does not fit, or if a seed takes over `max_minutes`: by default 10 on
    an iCE40, and 90 on an ECP5. In the second case the error's `area` is the result with no timing.
    """
    opened, target = Bundle.open(bundle), device_named(device)
    rate, source = bits_per_clock(opened, core), opened.source(core)
    top, seeds = module_name(opened.design, core), whole_number("seeds", seeds, 0, 99)
    minutes = minutes_allowed(target.family, max_minutes)
    digest = hashlib.sha256(source.read_bytes()).hexdigest()
    counts, _ = area_and_speed(source, top, target, 0, progress=progress)
    area = Synthesis(
        core=core,
        device=target.name,
        **counts,
        fmax_mhz=None,
        mbps=None,
        critical_path=None,
        fmax_by_seed=[],
        verilog_sha256=digest,
    )
    try:
        _, reports = area_and_speed(source, top, target, seeds, minutes, progress)
    except OutOfTimeError as error:
        raise UntimedError(str(error), area) from None
    if not reports:
        return area
    median = sorted(reports, key=_fmax)[(len(reports) - 1) // 2]
    return replace(
        area,
        fmax_mhz=_fmax(median),
        mbps=round(_fmax(median) * rate, 1),
        critical_path=_critical_path(median, _registers(source, top, target)),
        fmax_by_seed=[_fmax(report) for report in reports],
    )
