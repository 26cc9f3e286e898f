"""What the cocotb tests of the cores share. Each file beside this one tests one core's Verilog."""

import shutil

import pytest

from ciftn_hdl import to_verilog
from ciftn_sim.testbench import simulate

ICARUS = pytest.param("icarus", marks=pytest.mark.needs("iverilog"))
SLOW_ICARUS = pytest.param("icarus", marks=[pytest.mark.needs("iverilog"), pytest.mark.slow])
SLOW_VERILATOR = pytest.param("verilator", marks=pytest.mark.slow)
ALWAYS = ["icarus", SLOW_VERILATOR] if shutil.which("iverilog") else ["verilator"]
"""For a bench that `make test` runs: Icarus starts at once, and Verilator is always installed."""


def run_on_core(design, core, tests, simulator, folder):
    source = folder / f"ciftn_{core}.v"
    source.write_text(to_verilog(design, core))
    simulate([source], f"ciftn_{core}", tests, simulator=simulator)


def attach(bench, core, idle=0.3, stall=0.3):
    """A source and a sink on the core's two ports, with the model as their scoreboard."""
    source = bench.source("s_axis", f"{core}.input", idle=idle)
    sink = bench.sink("m_axis", f"{core}.output", stall=stall)
    bench.compare(source, sink)
    return source, sink
