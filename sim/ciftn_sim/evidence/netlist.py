"""The synthesised netlist of a core, as Verilog that the benches can run."""

import shutil
from pathlib import Path

from ciftn.support.cache import cached
from ciftn_hdl.synth import yowasp
from ciftn_hdl.synth.devices import DEFAULT_DEVICE, device_named
from ciftn_hdl.synth.flow import netlist


def gate_level(source: Path, top: str) -> Path:
    """The ECP5 netlist that is placed and routed, with Yosys's model in place of each cell."""
    synthesised = netlist(source, top, device_named(DEFAULT_DEVICE))
    script = (
        "read_json netlist.json; delete =A:blackbox =A:whitebox; read_verilog -defer "
        f"-DNO_INCLUDES +/lattice/cells_sim_ecp5.v; hierarchy -check -top {top}; proc; flatten "
        "-wb; opt_expr; opt_clean -purge; splitnets; opt_clean -purge; write_verilog -noattr "
        "gates.v"
    )

    def build(folder: Path) -> None:
        shutil.copy(synthesised / "netlist.json", folder)
        yowasp.yosys(script, folder)
        (folder / "netlist.json").unlink()

    return cached("gates", [synthesised.name, script], build) / "gates.v"
