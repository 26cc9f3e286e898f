"""Faults injected into a core by Yosys, to see whether co-simulation would catch them."""

import re
import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ciftn import CheckError, Design
from ciftn_hdl.cores import core_model, module_name
from ciftn_hdl.synth import yowasp
from ciftn_hdl.verilog.file import to_verilog

from ..cosim.bulk import Bulk
from ..cosim.case import Case, verdict
from ..cosim.check import BULK_BEATS, DEFAULT_BITS
from ..cosim.targets import on_bench, stimulus_for
from ..templating import render

LONGER = 10
"""A survivor gets this many times the stimulus, on another seed."""
_SELECT_BITS, _INDUCTION_STEPS = 10, 8


@dataclass(frozen=True)
class Mutant:
    fault: str
    """Yosys's command for it."""
    fate: str
    """caught; missed, if only the longer run shows it; equivalent, if proved so; or unexplained."""


def _switched(design: Design, core: str, folder: Path) -> tuple[Path, str]:
    """The faulty core, in a shell with the sound one's name and ports, and ready for a bench."""
    about = {"top": module_name(design, core), "model": core_model(design, core)}
    source = folder / "mutants.v"
    shell = render("mutants.v", select_bits=_SELECT_BITS, **about)
    source.write_text(shell + (folder / "all.v").read_text())
    return on_bench(design, core, source, folder)


def _caught(mutants: tuple[Path, str], select: int, cases: Iterable[Case]) -> bool:
    with Bulk(*mutants, plusargs=[f"+mutant={select}"]) as bench:
        return any(verdict(case, bench.run(case)) for case in cases)


def _equivalent(folder: Path, top: str, fault: str) -> bool:
    """By induction, with every register and output equal to the original's.

    That uses no first values. Yosys would refuse one on a register that a fault holds at another.
    """
    script = (
        f"read_rtlil core.il; setattr -unset init; design -save core; {fault}; rename {top} gate; "
        f"design -stash mutant; design -load core; rename {top} gold; "
        "design -copy-from mutant gate; "
        "memory_map; rename -hide w:* x:* %d t:$*dff* %co:+[Q] %d; equiv_make gold gate both; "
        "hierarchy -top both; opt_merge; equiv_simple -short; equiv_induct -seq "
        f"{_INDUCTION_STEPS}; equiv_status -assert"
    )
    try:
        yowasp.yosys(script, folder)
    except yowasp.ToolError as error:
        if "unproven" not in error.log:
            raise
        return False
    return True


def mutate(design: Design, core: str, count: int, seed: int = 1) -> Iterator[Mutant]:
    """Run the stimulus of a plain `ciftn cosim` on each of `count` seeded faults."""
    top, bits = module_name(design, core), DEFAULT_BITS["verilator"]
    stimulus = stimulus_for(design, core, seed=1)
    cases = [*stimulus.directed(), *stimulus.random(bits, BULK_BEATS)]
    with tempfile.TemporaryDirectory(prefix="ciftn-") as scratch:
        folder = Path(scratch)
        (folder / "core.v").write_text(to_verilog(design, core))
        # Bits that nothing reads are trimmed first: a fault in one of those is no fault.
        yowasp.yosys(
            f"read_verilog core.v; prep -flatten -top {top}; opt -full; wreduce; opt -full; "
            f"wreduce; opt_clean -purge; write_rtlil core.il; mutate -list {count} -seed {seed} "
            "-o faults.txt",
            folder,
        )
        faults = [
            re.sub(r" -src \S+", "", line)
            for line in (folder / "faults.txt").read_text().splitlines()
        ]
        # One build holds them all, and a number chooses among them; 0 is the sound core.
        lines = [
            f"{fault} -ctrl mutant {_SELECT_BITS} {n}" for n, fault in enumerate(faults, start=1)
        ]
        (folder / "all.ys").write_text(
            "\n".join(
                [
                    "read_rtlil core.il",
                    *lines,
                    f"rename {top} faulty",
                    "write_verilog -noattr all.v",
                ]
            )
        )
        yowasp.yosys("script all.ys", folder)
        mutants = _switched(design, core, folder)
        if _caught(mutants, 0, cases):
            raise CheckError(f"{top} fails with no fault in it")

        # With its RAM as registers, a larger core is beyond the proof.
        provable = '_style = "block"' not in (folder / "core.v").read_text()
        for select, fault in enumerate(faults, start=1):
            if _caught(mutants, select, cases):
                yield Mutant(fault, "caught")
            elif provable and _equivalent(folder, top, fault):
                yield Mutant(fault, "equivalent")
            else:
                longer = stimulus_for(design, core, seed=2).random(LONGER * bits, BULK_BEATS)
                yield Mutant(fault, "missed" if _caught(mutants, select, longer) else "unexplained")
