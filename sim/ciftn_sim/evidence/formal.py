"""Proofs of a core's Verilog with SymbiYosys. templates/proof.sv.j2 states the properties."""

import os
import re
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ciftn import Design
from ciftn.support.tools import run_tool
from ciftn_hdl.bundle.measure import latency_clocks
from ciftn_hdl.cores import CORES, core_model, module_name
from ciftn_hdl.synth import yowasp
from ciftn_hdl.verilog.expressions import Expressions, declaration
from ciftn_hdl.verilog.netlist import Netlist

from ..templating import render

TASKS = ("handshake", "count", "drain", "cover")
_ACCESS_CLOCKS = 4
"""From a request to a register until its answer has been taken."""


def tasks_of(design: Design, core: str) -> tuple[str, ...]:
    """A frame takes too many clocks for the two tasks that unroll a whole burst."""
    model = core_model(design, core)
    if model.registers:
        return ("handshake", "count", "cover")
    return TASKS[:2] if model.frame_bits else TASKS


@dataclass(frozen=True)
class Proof:
    task: str
    depth: int
    passed: bool
    log: str


def _properties(design: Design, core: str) -> tuple[str, int]:
    """The text of the proof, and the clocks within which the core must drain."""
    netlist, model = Netlist(CORES[core].hardware(design)), core_model(design, core)
    signals = {name: signal for signal, name in netlist.names.items()}
    for name, signal in signals.items():
        netlist.names[signal] = f"dut_{name}"
    write, drain = Expressions(netlist), 0
    about = {"top": module_name(design, core), "model": model}
    facts = [write(fact) for fact in netlist.ledger.facts]
    if model.registers:
        text, drain = render("registers.sv", facts=facts, **about), _ACCESS_CLOCKS
    elif model.lag_beats:
        text = render("endless.sv", facts=facts, **about)
    else:
        address_bits = len(signals["write_address"])
        if not model.frame_bits:
            # Time to empty a full FIFO, for a beat to pass, and for two bursts' tails to go out.
            tails = 2 * design.tail_beats * (model.output.kind == "waveform")
            drain = (1 << address_bits) + latency_clocks(design, core) + tails + 12
        text = render(
            "proof.sv",
            design=design,
            core=core,
            # In the order that a beat passes them, their sum is far easier to solve.
            beats=[write(flag) for flag in netlist.ledger.beats.values()],
            facts=facts,
            count=lambda stem: sum(name.startswith(stem) for name in signals),
            address_bits=address_bits,
            depth=1 << address_bits,
            credit=signals["credit"].init,
            drain=drain,
            **about,
        )
    probes = ""
    for name in dict.fromkeys(re.findall(r"\bdut_(\w+)", text)):
        blocks = [block.name for block in netlist.home(signals[name]).lineage[1:]]
        inner = "\\" + ".".join(["dut.core", *blocks, name])
        wire = f"wire {declaration(signals[name].shape())}"
        probes += f"  (* hierconn *) {wire}{inner} ;\n  {wire}dut_{name} = {inner} ;\n"
    return text.replace("  // PROBES\n", probes), drain


def prove(design: Design, core: str, verilog: str, task: str) -> Proof:
    """Run one of its tasks. `tx` and `rx` must have one lane and one sample a clock."""
    yowasp.prepared("yosys")
    properties, drain = _properties(design, core)
    model = core_model(design, core)
    pace = model.clocks_per_beat  # the proof must see one whole beat
    mode, depth = {
        "handshake": ("prove", _ACCESS_CLOCKS if model.registers else pace + 1),
        "count": ("prove", max(5, pace + 1)),
        "drain": ("bmc", drain + 1),
        "cover": ("cover", 2 * drain),
    }[task]
    tools = Path(sys.executable).parent
    env = {"PATH": f"{tools}{os.pathsep}{os.environ.get('PATH', '')}"}
    solver = "yices" if shutil.which("yices-smt2", path=env["PATH"]) else "z3"
    with tempfile.TemporaryDirectory(prefix="ciftn-") as scratch:
        files = {
            "core.v": verilog,
            "proof.sv": properties,
            "proof.sby": render("proof.sby", mode=mode, depth=depth, solver=solver, task=task),
        }
        for name, text in files.items():
            Path(scratch, name).write_text(text)
        command = [str(tools / "yowasp-sby"), "--yosys", "yowasp-yosys", "proof.sby"]
        command += ["--smtbmc", "yowasp-yosys-smtbmc", "--witness", "yowasp-yosys-witness"]
        done = run_tool(command, Path(scratch), settings=env)
    log = done.output + done.errors
    return Proof(task, depth, done.status == 0 and "DONE (PASS" in log, log)
