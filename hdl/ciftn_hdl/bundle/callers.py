"""The bundle's callers of `ciftn model`, for C, SystemVerilog and MATLAB, with examples."""

from ciftn import Design

from ..cores import core_model, module_name
from ..render import render

MAX_BEAT_BYTES = 256
"""Twice the widest `tdata` that a spec allows."""
_CALLERS = ("ciftn_model.h", "ciftn_model.c", "ciftn_model_pkg.sv", "ciftn_model.m")
"""These are the same in every bundle, so that one copy serves a bench of several."""
_EXAMPLES = ("check.c", "check.sv", "check.m", "record.v", "run.sh")


def caller_files(design: Design, core: str = "rx") -> dict[str, str]:
    """The examples check `core`."""
    about = {"name": module_name(design, core), "kind": core, "core": core_model(design, core)}
    callers = {f"model/{f}": render(f"callers/{f}", max_bytes=MAX_BEAT_BYTES) for f in _CALLERS}
    return callers | {f"model/examples/{f}": render(f"callers/{f}", **about) for f in _EXAMPLES}
