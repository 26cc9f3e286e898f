"""A second clock: how it is printed, and that every path between the two is constrained."""

import re

import pytest
from amaranth.back import rtlil
from amaranth.hdl import ClockDomain, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.fifo import AsyncFIFO

from ciftn_hdl.synth import yowasp
from ciftn_hdl.verilog.crossings import Crossing, crossings
from ciftn_hdl.verilog.modules import modules
from ciftn_hdl.verilog.netlist import Netlist


class TwoClocks(wiring.Component):
    def __init__(self, careless=False):
        inputs = {name: wiring.In(1) for name in ("far_clk", "far_rst", "push", "pop", "bit")}
        super().__init__(inputs | {"out": wiring.Out(4)})
        self.careless = careless

    def elaborate(self, platform):
        m = Module()
        m.domains.far = far = ClockDomain(async_reset=True, local=True)
        m.submodules.fifo = fifo = AsyncFIFO(width=1, depth=2, w_domain="far", r_domain="sync")
        flag, seen = Signal(name="flag"), Signal(name="seen")
        m.d.far += flag.eq(self.bit)
        if self.careless:
            m.d.sync += seen.eq(flag & self.pop)
        else:
            m.submodules.flag_in = FFSynchronizer(flag, seen)
        m.d.comb += [far.clk.eq(self.far_clk), far.rst.eq(self.far_rst)]
        m.d.comb += [fifo.w_en.eq(self.push), fifo.w_data.eq(self.bit), fifo.r_en.eq(self.pop)]
        m.d.comb += self.out.eq(fifo.r_rdy | fifo.r_data << 1 | fifo.w_rdy << 2 | seen << 3)
        return m


def is_equal_to_amaranths(text, folder):
    """For any edges of the two clocks and the two resets, through so many steps."""
    (folder / "gold.il").write_text(rtlil.convert(TwoClocks(), name="gold", emit_src=False))
    (folder / "gate.v").write_text(text)
    script = (
        "read_rtlil gold.il; read_verilog gate.v; proc; memory -nordff; opt_clean; "
        "miter -equiv -flatten gold gate_core both; hierarchy -top both; setundef -zero -init; "
        "clk2fflogic; opt -fast; sat -verify -prove trigger 0 -set-init-zero -seq 12"
    )
    try:
        yowasp.yosys(script, folder)
    except yowasp.ToolError as error:
        assert "proof did fail" in error.log, error.log
        return False
    return True


@pytest.mark.slow
def test_two_clocks_are_printed_as_amaranth_means_them(tmp_path):
    text = modules(Netlist(TwoClocks()), "gate")
    assert is_equal_to_amaranths(text, tmp_path)
    assert not is_equal_to_amaranths(text.replace(" or posedge far_rst", ""), tmp_path)
    assert not is_equal_to_amaranths(text.replace("posedge far_clk)", "posedge clk)"), tmp_path)


def test_a_crossing_with_no_synchroniser_is_seen():
    careful = crossings(Netlist(TwoClocks()))
    assert (
        Crossing("far_clk", "flag_in_stage0", is_reset=False, is_safe=True, origin="flag")
        in careful
    )
    assert all(each.is_safe for each in careful)
    careless = crossings(Netlist(TwoClocks(careless=True)))
    assert [each.register for each in careless if not each.is_safe] == ["seen"]


@pytest.mark.parametrize("kind", ["xdc", "sdc"])
def test_the_constraints_name_each_synchroniser_of_the_verilog(kind, coded_bundle):
    verilog = (coded_bundle / "ciftn_transceiver.v").read_text()
    text = (coded_bundle / f"constraints/ciftn_transceiver.{kind}").read_text()
    named = set(re.findall(r"(?:hierarchical |\*\|)(\w+?)(?:_reg)?[*/}]", text))
    first_stages = set(re.findall(r"ASYNC_REG.* (\w+_stage0) =", verilog))
    assert len(first_stages) == 10
    assert first_stages | {"adc_fifo_storage_read_data", "dac_fifo_storage_read_data"} <= named
    assert named <= set(re.findall(r"\breg (?:\[\S+\] )?(\w+)", verilog))
