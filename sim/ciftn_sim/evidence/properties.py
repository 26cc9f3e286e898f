"""What is to be proved of a core, as SystemVerilog. The files in templates/proofs state it."""

import re
from dataclasses import dataclass
from typing import Any

from amaranth.hdl import Shape

from ciftn import Design
from ciftn.beats import CoreModel
from ciftn.ldpc.schedule import schedule
from ciftn.link.detectors.paper import Paper
from ciftn.packet.status import PORTS
from ciftn.support.checks import choice
from ciftn_hdl.bundle.latency import latency_of
from ciftn_hdl.cores import CORES, core_model, module_name
from ciftn_hdl.verilog.expressions import Expressions, declaration
from ciftn_hdl.verilog.netlist import Netlist

from ..templating import render

_ACCESS_CLOCKS = 4
"""From a request to a register until its answer has been taken."""
_SHORT_INDUCTION = 5
"""Invariants need not speak of a delay line that is shorter than this."""
_DECODER_INDUCTION = 36
"""Longer than the way from the decoder's sequencer, through its program, to its verdict."""
_EQUATION_PAIRS = 12


@dataclass(frozen=True)
class Task:
    """One run of the prover."""

    mode: str
    """SymbiYosys's: prove, by induction; bmc, to a depth; or cover, to find a trace."""
    depth: int
    template: str
    follows_tlast: bool = False
    free_wires: tuple[str, ...] = ()
    """The prover may give these any value, so what it proves holds whatever drives them."""
    free_modules: tuple[str, ...] = ()
    """Likewise for all the outputs of these."""


def _template_for(model: CoreModel) -> str:
    return "registers" if model.registers else "endless" if model.lag_beats else "stream"


def inner_cores(design: Design, core: str) -> tuple[str, ...]:
    """The modules in a transceiver that are cores too, and so have evidence of their own."""
    names = ("modulator", "demodulator") if core == "transceiver" else ()
    return tuple(f"{module_name(design, core)}__{name}" for name in names)


def task_names(design: Design, core: str) -> list[str]:
    """What is proved of this core. docs/verification.md says what each means."""
    model, names = core_model(design, core), ["handshake", "count"]
    if _template_for(model) == "stream":
        names += ["tlast", "drain"]
    if model.registers or not model.frame_bits:
        names.append("cover")
    if model.status:
        names.append("counters")
    if model.registers:
        names.append("extremes")
    if core == "detector" and isinstance(design.detector, Paper) and design.detector.symbols == 2:
        names.append("equation")
    return names


class Properties:
    """In the templates, `dut_x` is the core's own signal x, in whichever block that is."""

    def __init__(self, design: Design, core: str) -> None:
        self._design = design
        self._core = core
        self.top = module_name(design, core)
        self._model = core_model(design, core)
        self._netlist = Netlist(CORES[core].hardware(design))
        self._signals = {name: signal for signal, name in self._netlist.names.items()}
        for name, signal in self._signals.items():
            self._netlist.names[signal] = f"dut_{name}"

    def task(self, name: str) -> Task:
        template = _template_for(self._model)
        one_beat = self._model.clocks_per_beat + 1
        # Whether a frame passes its checks is left to the prover, so no data path is in the proof.
        is_decoder = self._core == "decoder"
        free = (self._path("syndrome_is_zero"),) if is_decoder else ()
        match choice("task", name, task_names(self._design, self._core)):
            case "handshake":
                return Task(
                    "prove", _ACCESS_CLOCKS if self._model.registers else one_beat, template
                )
            case "count":
                return Task("prove", max(_SHORT_INDUCTION, one_beat), template)
            case "tlast":
                return Task("prove", _DECODER_INDUCTION if is_decoder else 2, template, True, free)
            case "drain":
                return Task("bmc", self._drain_clocks() + 1, template, True, free)
            case "cover":
                clocks = _ACCESS_CLOCKS if self._model.registers else self._drain_clocks()
                return Task("cover", 2 * clocks, template)
            case "extremes":
                cores = inner_cores(self._design, self._core)
                return Task("prove", _ACCESS_CLOCKS, "extremes", free_modules=cores)
            case "counters":
                return Task("prove", one_beat, template)
            case _:
                depth = self._equation_beats() + latency_of(self._design, "detector").most + 4
                return Task("bmc", depth, "equation_13")

    def _equation_beats(self) -> int:
        return _EQUATION_PAIRS // self._design.spec.lanes

    def _drain_clocks(self) -> int:
        """To empty a full FIFO, for a beat to pass, and for what the last beat sets off."""
        design, core = self._design, self._core
        if core == "decoder":
            assert design.decoder
            return schedule(design.decoder).period + _DECODER_INDUCTION
        if core == "encoder":
            assert design.code
            sets_off = 2 * design.code.n // (2 * design.spec.lanes)
        else:
            sets_off = 2 * design.tail_beats * (self._model.output.kind == "waveform")
        latency = latency_of(design, "tx" if core == "modulator" else core).most
        return (1 << len(self._signals["write_address"])) + latency + sets_off + 12

    def text(self, task: Task) -> str:
        write = Expressions(self._netlist)
        about: dict[str, Any] = {
            "design": self._design,
            "core": self._core,
            "top": self.top,
            "model": self._model,
            "status_ports": PORTS,
            "facts": [write(fact) for fact in self._netlist.ledger.facts],
        }
        if task.template == "stream":
            about |= self._of_stream(write)
        if task.template == "equation_13":
            latency = latency_of(self._design, "detector").most
            about |= {"beats": self._equation_beats(), "latency": latency}
        return self._with_probes(render(f"proofs/{task.template}.sv", **about))

    def probed_paths(self, task: Task) -> list[str]:
        """Of the signals that this task reads inside the core, once the core is flat."""
        return re.findall(r"\(\* hierconn \*\) .*?\\dut\.(\S+)", self.text(task))

    def _of_stream(self, write: Expressions) -> dict[str, Any]:
        ledger, address_bits = self._netlist.ledger, len(self._signals["write_address"])
        plan = schedule(self._design.decoder) if self._design.decoder else None
        lasts = {key: write(last) for key, last in ledger.lasts.items() if key in ledger.beats}
        return {
            # In the order that a beat passes them, their sum is far easier to solve.
            "beats": {str(write(flag)): lasts.get(key) for key, flag in ledger.beats.items()},
            "count": lambda stem: sum(name.startswith(stem) for name in self._signals),
            "low_bits": _low_bits,
            "address_bits": address_bits,
            "depth": 1 << address_bits,
            "credit": self._signals["credit"].init,
            "drain": self._drain_clocks(),
            "period": plan and plan.period,
            "launch_column": plan and plan.launch_column,
        }

    def _path(self, name: str) -> str:
        """Of a signal or a RAM, once the design is flat."""
        if name in self._signals:
            home = self._netlist.home(self._signals[name])
        else:
            (home,) = (block for block in self._netlist.blocks if name in block.memories)
        return ".".join(["dut.core", *(block.name for block in home.lineage[1:]), name])

    def _with_probes(self, text: str) -> str:
        """Yosys joins a wire that is marked `hierconn` to the flattened one of the same name."""
        probes = {"signals": "", "words": ""}
        for name in dict.fromkeys(re.findall(r"\bdut_(\w+)", text)):
            if name in self._signals:
                kind, path = "signals", self._path(name)
                wire = f"wire {declaration(self._signals[name].shape())}"
            else:
                ram, _, row = name.rpartition("_row")
                kind, path = "words", f"{self._path(ram)}[{row}]"
                (memory,) = (b.memories[ram] for b in self._netlist.blocks if ram in b.memories)
                wire = f"wire [{Shape.cast(memory.instance._data.shape).width - 1}:0] "
            probes[kind] += f"  (* hierconn *) {wire}\\{path} ;\n  {wire}dut_{name} = \\{path} ;\n"
        guarded = f"{probes['signals']}`ifdef FOLLOWS_TLAST\n{probes['words']}`endif\n"
        return text.replace("  // PROBES\n", guarded)


def _low_bits(ram: str, depth: int) -> str:
    """Bit 0 of every word of a RAM, as one vector."""
    return "{" + ", ".join(f"dut_{ram}_row{row}[0]" for row in reversed(range(depth))) + "}"
