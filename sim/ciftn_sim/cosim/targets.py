"""What the benches need to test any core: its cases, and the Verilog that plays them."""

from pathlib import Path

from ciftn import Design
from ciftn_hdl.cores import core_model, module_name
from ciftn_hdl.verilog.file import rig_verilog

from .packets import Payloads, Streams
from .scripts import Scripts
from .stimulus import Stimulus


def stimulus_for(design: Design, core: str, seed: int) -> Stimulus:
    model = core_model(design, core)
    if model.rig:
        return Scripts(design, core, seed)
    if model.input.kind == "bytes":
        return Payloads(design, core, seed)
    return (Streams if model.output.kind == "bytes" else Stimulus)(design, core, seed)


def on_bench(design: Design, core: str, source: Path, folder: Path) -> tuple[Path, str]:
    """The file to simulate, and its top module. With a rig, the file is a copy in `folder`."""
    rig = rig_verilog(design, core)
    if not rig:
        return source, module_name(design, core)
    copy = folder / f"{source.stem}_rig.v"
    copy.write_bytes(source.read_bytes() + rig.encode())
    return copy, f"{module_name(design, core)}_rig"
