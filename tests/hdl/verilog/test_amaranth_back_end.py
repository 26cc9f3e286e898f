"""A user's own Amaranth design goes through Amaranth's back end, with our cores inside it."""

import pytest
from amaranth.back import verilog

from ciftn import Design
from ciftn_hdl.cores import CORES

LARGE = ("decoder", "demodulator", "transceiver")


@pytest.mark.parametrize(
    "core", [pytest.param(core, marks=[pytest.mark.slow] * (core in LARGE)) for core in CORES]
)
def test_amaranth_converts_the_core(core, monkeypatch):
    monkeypatch.setenv("AMARANTH_USE_YOSYS", "builtin")
    hardware = CORES[core].hardware(Design(CORES[core].evidence[0]))
    text = verilog.convert(hardware, name="mine")
    assert "module mine(" in text and "output o__valid;" in text
