"""A core as one self-contained file, inside its AXI4-Stream shell."""

from ciftn import Design, Spec
from ciftn.design import as_design
from ciftn.transceiver import rig

from ..cores import CORES, core_identity, core_model, module_name
from ..render import render
from .equations import equations
from .modules import modules
from .netlist import Netlist


def netlist_of(design: Design, core: str) -> Netlist:
    return Netlist(CORES[core].hardware(design))


def printed(design: Design, core: str, netlist: Netlist) -> str:
    """This adds names to `netlist`, so print a netlist only once."""
    name, model = module_name(design, core), core_model(design, core)
    about = {"name": name, "core": model, "equations": equations(design, core)}
    body, identity = modules(netlist, name), core_identity(design, core)
    return render("core.v", design=design, identity=identity, body=body, **about)


def to_verilog(design: Design | Spec, core: str) -> str:
    """The Verilog of one of a design's cores, such as "tx". The same design gives the same text."""
    design = as_design(design)
    core_model(design, core)  # it refuses a core that the design does not have
    return printed(design, core, netlist_of(design, core))


def rig_verilog(design: Design, core: str) -> str:
    """What the benches need besides the core's own file. For most cores that is nothing."""
    if not core_model(design, core).rig:
        return ""
    return "\n" + render("rig.v", name=module_name(design, core), rig=rig)
