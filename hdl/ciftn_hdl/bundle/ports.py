"""Every port of a core's Verilog module, for the files that describe it to other tools."""

from ciftn.beats import CoreModel
from ciftn.fixed.ports import Pin


def _stream(bus: str, width: int, forth: str, back: str) -> list[Pin]:
    return [
        Pin(f"{bus}_tdata", forth, width),
        Pin(f"{bus}_tvalid", forth),
        Pin(f"{bus}_tready", back),
        Pin(f"{bus}_tlast", forth),
    ]


def ports_of(model: CoreModel) -> list[Pin]:
    ports = [Pin("aclk", "in"), Pin("aresetn", "in")]
    ports += _stream("s_axis", model.input.width, "in", "out")
    ports += _stream("m_axis", model.output.width, "out", "in")
    if model.output.user:
        ports.append(Pin("m_axis_tuser", "out"))
    ports += [Pin(port.name, "out", port.bits, port.signed) for port in model.status]
    return [*ports, *model.pins]
