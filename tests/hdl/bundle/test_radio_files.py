"""The scripts for vendors' tools, run by plain Tcl with mocks; and the bridge to the DMAs."""

import json
import re
import shutil
import subprocess

import pytest

from ciftn_sim.testbench import simulate
from ciftn_sim.testbench.compilers import verilator_command

MOCKS = """
proc unknown {args} {puts [join $args \\t]; return [lindex $args end]}
source [lindex $argv 0]
"""
"""Each of a vendor's commands prints its words. As a query, it finds what it was asked for."""


def commands(script, folder):
    (folder / "mocks.tcl").write_text(MOCKS)
    done = subprocess.run(["tclsh", folder / "mocks.tcl", script], capture_output=True, text=True)
    return [line.split("\t") for line in done.stdout.splitlines()], done.stderr


@pytest.mark.needs("tclsh")
def test_the_pluto_script_trims_the_design_and_connects_every_port(coded_bundle, tmp_path):
    bundle = shutil.copytree(coded_bundle, tmp_path / "a bundle")
    script = bundle / "radios/ciftn_transceiver_ad9361.tcl"
    assert "--radio ad9361" in commands(script, tmp_path)[1], "this bundle's radio is generic"
    script.write_text(re.sub(r"(?m)^error .*", "", script.read_text()))
    run, errors = commands(script, tmp_path)
    assert errors == ""

    ends = [end for name, *words in run if name == "ad_connect" for end in words]
    pins = json.loads((bundle / "manifest.json").read_text())["cores"]["transceiver"]["pins"]
    wanted = [pin["name"] for pin in pins if not pin["name"].startswith("s_axi")]
    wanted = [f"modem/{name}" for name in (*wanted, "aclk", "aresetn", "s_axis", "m_axis")]
    bridge = (bundle / "radios/ciftn_transceiver_dma.v").read_text()
    wanted += {f"modem_dma/{bus}" for bus in re.findall(r"INFO = \S+ (\w+) ", bridge)}
    assert sorted(end for end in ends if end.startswith("modem")) == sorted(wanted)
    assert {"axi_ad9361_dac_dma/m_axis", "axi_ad9361_adc_dma/s_axis"} <= set(ends)
    assert ["ad_ip_parameter", "axi_ad9361", "CONFIG.DAC_DDS_DISABLE", "1"] in run
    (added,) = [words[-1] for words in run if words[0] == "add_files"]
    assert added == f"{{{bundle}/ciftn_transceiver.v}} {{{bundle}/radios/ciftn_transceiver_dma.v}}"


@pytest.mark.needs("tclsh")
def test_the_sdc_bounds_the_skew_and_the_delay_of_each_gray_count(coded_bundle, tmp_path):
    run, errors = commands(coded_bundle / "constraints/ciftn_transceiver.sdc", tmp_path)
    verilog = (coded_bundle / "ciftn_transceiver.v").read_text()
    paths = {
        (f"*|{start}*", f"*|{end}*")
        for end, start in re.findall(r"(\w+_stage0) <= (\w+_gry);", verilog)
    }
    assert errors == "" and len(paths) == 4
    for bound in ("set_max_skew", "set_net_delay"):
        assert paths <= {(words[2], words[4]) for words in run if words[0] == bound}


BRIDGE_TESTS = """
import random
import cocotb
from ciftn_sim.testbench import Bench
from ciftn_sim.testbench.beats import Beat
from cocotb.triggers import ClockCycles

HAS_BYTE, LAST, FAILED = 0x100, 0x200, 0x400

@cocotb.test()
async def carries_packets_both_ways(dut):
    rng = random.Random(1)
    beats = [Beat(rng.randrange(256), rng.random() < 0.2) for _ in range(300)]
    words = [HAS_BYTE | LAST * beat.last | beat.data for beat in beats]
    async with Bench(dut) as bench:
        from_dma, from_modem = (bench.source(bus, idle=0.3) for bus in ("from_dma", "from_modem"))
        to_modem = bench.sink("to_modem", stall=0.5)
        dut.to_dma_tready.value = 0
        await bench.reset()
        padded = [each for word in words for each in [word, 0, LAST][: rng.randint(1, 3)]]
        from_dma.send_beats([Beat(word, False) for word in padded])
        from_modem.send_beats([Beat(b.data, b.last, int(b.last and b.data & 1)) for b in beats])
        taken = []
        for _ in range(4000):
            dut.to_dma_tready.value = ready = int(rng.random() < 0.5)
            await ClockCycles(dut.aclk, 1)
            if ready and dut.to_dma_tvalid.value:
                taken.append(int(dut.to_dma_tdata.value))
        assert [(b.data, b.last) for b in to_modem.beats] == [(b.data, b.last) for b in beats]
        assert taken[:300] == [word | FAILED * (word >> 9 & word & 1) for word in words]
        assert taken[300:] == [0] * len(taken[300:]) and 8 <= len(taken[300:]) <= 16
        await bench.reset()
"""


@pytest.mark.needs("iverilog")
def test_the_bridge_to_the_dmas_carries_packets_and_fills_a_buffer(coded_bundle, tmp_path):
    source = coded_bundle / "radios/ciftn_transceiver_dma.v"
    subprocess.run([*verilator_command(), "--lint-only", source], check=True)
    (tests := tmp_path / "checks.py").write_text(BRIDGE_TESTS)
    assert simulate([source], source.stem, tests, simulator="icarus")
