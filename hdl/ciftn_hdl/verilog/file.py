"""A core as one self-contained file, inside its AXI4-Stream shell."""

from ciftn import Design

from ..cores import CORES, core_model, module_name
from ..render import render
from .modules import modules
from .netlist import Netlist


def to_verilog(design: Design, core: str) -> str:
    """The Verilog of one of a design's cores, such as "tx". The same design gives the same text."""
    name, model = module_name(design, core), core_model(design, core)
    body = modules(Netlist(CORES[core].hardware(design)), name)
    return render("core.v", design=design, name=name, core=model, body=body)
