"""Proofs of a core's Verilog with SymbiYosys. templates/proof.sv.j2 states the properties."""

import os
import re
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ciftn import Design
from ciftn.beats import core_models
from ciftn.support.tools import run_tool
from ciftn_hdl.bundle.measure import latency_clocks
from ciftn_hdl.synth import yowasp
from ciftn_hdl.verilog import module_name

from ..templating import render

TASKS = ("handshake", "count", "drain", "cover")

# The registers that each hold a beat on its way to the FIFO, and the others that the proof reads.
_WINDOWS = r"window\d*_valid(_d\d+)?"
_BEATS = {
    "tx": r"valid(_d\d+)?",
    "detector": rf"taken(_d\d+)?|{_WINDOWS}",
    "rx": rf"completed_d\d+|holding|flush|symbols_valid(_d\d+)?|{_WINDOWS}",
}
_OTHERS = (
    r"backlog|credit|room|freed|offering|(read|write)_address|window\d+_open|taken|last|"
    r"full|wanted|in_tail|countdown|phase|padding|completed|ended(_d\d+)?|until_beat|until_enough"
)
_DECLARATION = (
    r"^  (?:reg|wire) ((?:signed )?(?:\[\d+:0\] )?)\\?(\w+)(\$\d+)? *(?:= \d+'s?h(\w+))?;$"
)


@dataclass(frozen=True)
class Proof:
    task: str
    depth: int
    passed: bool
    log: str


def _in_order(registers: dict[str, list[str]]) -> list[str]:
    """About in the order that a beat passes them: their sum is then far easier to solve."""
    windows, places = len(registers.get("window_valid", [])), {}
    for base, names in registers.items():
        number = int("".join(re.findall(r"\d", base)) or 0)
        for twin, name in enumerate(names):
            if base.startswith("window_"):
                places[name] = (twin + windows - len(names), 1, number)
            elif base.startswith("window"):
                places[name] = (twin, 0, number)
            else:
                places[name] = (-1, not base.startswith(("completed", "taken", "valid")), number)
    return sorted(places, key=places.__getitem__)


def _context(design: Design, core: str, verilog: str) -> dict[str, Any]:
    """What the template needs to know of the core's registers, read from their declarations."""
    twins: dict[str, list[str]] = {}
    probes, credit = {}, 0
    found = re.findall(_DECLARATION, verilog[verilog.index("_core(") :], re.MULTILINE)
    for declaration, base, suffix, initial in sorted(found, key=lambda f: int(f[2][1:] or 0)):
        if re.fullmatch(f"{_BEATS[core]}|{_OTHERS}", base):
            name = base + suffix.replace("$", "_twin")
            probes[name] = base + suffix, declaration
            twins.setdefault(base, []).append(name)
            credit = int(initial, 16) if base == "credit" else credit

    facts = [
        f"{name} == {base}"
        for base in ("offering", "read_address", "write_address")
        for name in twins[base][1:]
    ]
    # The open beats of a window are real ones, and stand together at its near end.
    for base, names in twins.items():
        if position := re.fullmatch(r"window(\d+)_open", base):
            n = int(position[1])
            nearer = twins.get(f"window{n - 1}_open", ["1"] * len(names))
            for is_open, valid, before in zip(
                names, twins[f"window{n}_valid"], nearer, strict=False
            ):
                facts.append(f"(!{is_open} || {valid} && {before})")
    address_bits = int(re.findall(r"\d+", probes["write_address"][1])[0]) + 1
    spec = design.spec
    tail = design.tail_beats * (core != "detector")
    return {
        "core": core,
        "top": module_name(design, core),
        "model": core_models(design)[core],
        "probes": probes,
        "beats": _in_order(
            {b: names for b, names in twins.items() if re.fullmatch(_BEATS[core], b)}
        ),
        "facts": facts,
        "events": sum(name.startswith("ended_d") for name in probes),
        "address_bits": address_bits,
        "depth": 1 << address_bits,
        "credit": credit,
        "period": design.tx.period * spec.lanes // spec.samples_per_clock,
        "tail": tail,
        # Time to empty a full FIFO, for a beat to pass through, and in tx for two bursts' tails.
        "drain": (1 << address_bits)
        + latency_clocks(design, core)
        + 2 * tail * (core == "tx")
        + 12,
    }


def prove(design: Design, core: str, verilog: str, task: str) -> Proof:
    """Run one of `TASKS`. `tx` and `rx` must have one lane and one sample a clock."""
    yowasp.prepared("yosys")
    context = _context(design, core, verilog)
    mode, depth = {
        "handshake": ("prove", 2),
        "count": ("prove", 5),
        "drain": ("bmc", context["drain"] + 1),
        "cover": ("cover", 2 * context["drain"]),
    }[task]
    tools = Path(sys.executable).parent
    env = {"PATH": f"{tools}{os.pathsep}{os.environ.get('PATH', '')}"}
    solver = "yices" if shutil.which("yices-smt2", path=env["PATH"]) else "z3"
    with tempfile.TemporaryDirectory(prefix="ciftn-") as scratch:
        files = {
            "core.v": verilog,
            "proof.sv": render("proof.sv", **context),
            "proof.sby": render("proof.sby", mode=mode, depth=depth, solver=solver, task=task),
        }
        for name, text in files.items():
            Path(scratch, name).write_text(text)
        command = [str(tools / "yowasp-sby"), "--yosys", "yowasp-yosys", "proof.sby"]
        command += ["--smtbmc", "yowasp-yosys-smtbmc", "--witness", "yowasp-yosys-witness"]
        done = run_tool(command, Path(scratch), settings=env)
    log = done.output + done.errors
    return Proof(task, depth, done.status == 0 and "DONE (PASS" in log, log)
