"""What a design costs: an estimate that needs no tools, and LUTs from synthesis."""

import re
import tempfile
from pathlib import Path

from amaranth.back import rtlil

from ciftn import Design, Spec
from ciftn_hdl import to_verilog
from ciftn_hdl.synth import yowasp
from ciftn_hdl.synth.devices import DEFAULT_DEVICE, device_named
from ciftn_hdl.synth.flow import area_and_speed
from ciftn_hdl.verilog import CORES, module_name

_CORES = {"detector": ("detector",), "waveform": ("tx", "rx")}


def register_bits(spec: Spec, chain: str) -> int:
    """The flip-flops before synthesis. With a register after every step, LUTs grow with them."""
    texts = (rtlil.convert(CORES[core](Design(spec)), emit_src=False) for core in _CORES[chain])
    return sum(
        int(width) for text in texts for width in re.findall(r"cell \$dff .*\n.*WIDTH (\d+)", text)
    )


def can_synthesise() -> bool:
    return yowasp.installed("yosys") and yowasp.installed("nextpnr_ecp5")


def luts(spec: Spec, chain: str) -> int:
    design, total = Design(spec), 0
    with tempfile.TemporaryDirectory() as folder:
        for core in _CORES[chain]:
            (source := Path(folder, "core.v")).write_text(to_verilog(design, core))
            counts, _ = area_and_speed(
                source, module_name(design, core), device_named(DEFAULT_DEVICE), 0
            )
            total += counts["luts"]
    return total
