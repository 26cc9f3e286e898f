"""What a design costs: an estimate that needs no tools, and LUTs from synthesis."""

import tempfile
from functools import lru_cache
from pathlib import Path

from ciftn import Design, Spec
from ciftn_hdl import to_verilog
from ciftn_hdl.cores import CORES, cores_of, module_name
from ciftn_hdl.synth import yowasp
from ciftn_hdl.synth.devices import DEFAULT_DEVICE, device_named
from ciftn_hdl.synth.flow import area_and_speed
from ciftn_hdl.verilog.netlist import Netlist


def _cores(design: Design, chain: str) -> list[str]:
    return [core for core in cores_of(design) if CORES[core].chain == chain]


@lru_cache(maxsize=256)
def register_bits(spec: Spec, chain: str) -> int:
    """The flip-flops before synthesis. With a register after every step, LUTs grow with them."""
    design = Design(spec)
    netlists = (Netlist(CORES[core].hardware(design)) for core in _cores(design, chain))
    return sum(block.register_bits for netlist in netlists for block in netlist.blocks)


def can_synthesise() -> bool:
    return yowasp.installed("yosys") and yowasp.installed("nextpnr_ecp5")


def luts(spec: Spec, chain: str) -> int:
    design, total = Design(spec), 0
    with tempfile.TemporaryDirectory() as folder:
        for core in _cores(design, chain):
            (source := Path(folder, "core.v")).write_text(to_verilog(design, core))
            counts, _ = area_and_speed(
                source, module_name(design, core), device_named(DEFAULT_DEVICE), 0
            )
            total += counts["luts"]
    return total
