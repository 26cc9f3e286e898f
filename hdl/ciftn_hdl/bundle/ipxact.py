"""A core's package for Vivado's catalogue: IP-XACT of IEEE 1685-2009, with AMD's extensions.

It points to the bundle's own Verilog and constraints, so the file that is built is the one that
was verified.
"""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ciftn import Design
from ciftn.fixed.ports import Pin
from ciftn.transceiver.registers import ADDRESS_BITS, WORD_BITS

from ..cores import core_identity, core_model, module_name
from ..render import render
from .ports import ports_of

_FAMILIES = (
    *("spartan7", "artix7", "artix7l", "kintex7", "kintex7l", "virtex7", "zynq"),
    *("kintexu", "virtexu", "artixuplus", "kintexuplus", "virtexuplus", "virtexuplusHBM"),
    *("zynquplus", "zynquplusRFSOC", "versal"),
)
"""The catalogue offers a core only for the families that it names."""


@dataclass(frozen=True)
class Interface:
    name: str
    type: str
    """Among AMD's definitions."""
    ports: Mapping[str, str]
    """From each role, such as TDATA, to the Verilog's port."""
    parameters: Mapping[str, str] = field(default_factory=dict)
    is_master: bool = False

    @property
    def library(self) -> str:
        return "signal" if self.type in ("clock", "reset") else "interface"


def _interfaces(ports: Sequence[Pin]) -> list[Interface]:
    names = [port.name for port in ports]

    def roles(bus: str) -> dict[str, str]:
        own = (name for name in names if name.startswith(f"{bus}_"))
        return {name.removeprefix(f"{bus}_").upper(): name for name in own}

    buses = [
        Interface("s_axis", "axis", roles("s_axis")),
        Interface("m_axis", "axis", roles("m_axis"), is_master=True),
    ]
    if roles("s_axi"):
        buses.append(Interface("s_axi", "aximm", roles("s_axi"), {"PROTOCOL": "AXI4LITE"}))
    on_aclk = {"ASSOCIATED_BUSIF": ":".join(bus.name for bus in buses)}
    signals = [
        Interface("aclk", "clock", {"CLK": "aclk"}, on_aclk | {"ASSOCIATED_RESET": "aresetn"}),
        Interface("aresetn", "reset", {"RST": "aresetn"}, {"POLARITY": "ACTIVE_LOW"}),
        *(Interface(name, "clock", {"CLK": name}) for name in names if name.endswith("_clk")),
    ]
    return buses + signals


def package_files(design: Design, core: str, verilog: str) -> dict[str, str]:
    name, model = module_name(design, core), core_model(design, core)
    ports, dialog = ports_of(model), f"xgui/{name}_v1_0.tcl"
    clocks, crossing = f"constraints/{design.spec.name}.xdc", None
    if model.registers:
        clocks, crossing = f"constraints/{name}_clocks.xdc", f"constraints/{name}.xdc"
    component = render(
        "component.xml",
        name=name,
        description=f"{design.title}: {core_identity(design, core)}",
        ports=ports,
        interfaces=_interfaces(ports),
        registers=model.registers,
        address_range=1 << ADDRESS_BITS,
        word_bits=WORD_BITS,
        clock_constraints=clocks,
        crossing_constraints=crossing,
        dialog=dialog,
        families=_FAMILIES,
        # Vivado keeps what it has built of a core for as long as this signed integer is the same.
        revision=zlib.crc32(verilog.encode()) >> 1,
    )
    return {f"ip/{name}/component.xml": component, f"ip/{name}/{dialog}": render("dialog.tcl")}
