"""The checks of each core in the table of cores, for each of its specs."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache, partial
from pathlib import Path

import ciftn
from ciftn import Design, Spec
from ciftn.support.cache import cached, source_digest
from ciftn_hdl import to_verilog, write_bundle
from ciftn_hdl.bundle import vectors
from ciftn_hdl.cores import CORES, core_model
from ciftn_hdl.synth import yowasp
from ciftn_hdl.verilog.file import rig_verilog

from ..cosim.check import cosimulate
from . import formal, mutation, netlist
from .check import Check, Finding, code_in
from .properties import Properties, task_names

DETECTOR_BITS = 10**9
OTHER_BITS = 10**8
DEMODULATOR_SAMPLES = 10**8
PARTS = 10
"""Of a long co-simulation. Each has its own seed, and begins with that seed's directed cases."""
FAULTS = 100
FAULT_SEED = 4
"""Many cases were written for the survivors of seeds 1 to 3, which would flatter the stimulus."""
LEAST_CAUGHT = 0.97

_HERE = Path(__file__).parent
_SIM = _HERE.parent
_NO_PART_OF_A_CORE = ("iq", "rivals", "transfer")
_MODEL = [
    path
    for path in sorted(Path(ciftn.__file__).parent.iterdir())
    if path.name not in _NO_PART_OF_A_CORE
]
_BENCHES = (_SIM / "cosim", _SIM / "testbench", _SIM / "templates" / "monitor.v.j2")


@cache
def _verilog_of(core: str, spec: Spec) -> str:
    return to_verilog(Design(spec), core)


def _bundle_of(spec: Spec) -> Path:
    """A modem's takes half a minute to write, so all the parts of a co-simulation share one."""

    def build(folder: Path) -> None:
        write_bundle(Design(spec), folder / "bundle")

    sources = [source_digest("ciftn"), source_digest("ciftn_hdl")]
    return cached("bundle", [*sources, spec.to_toml()], build) / "bundle"


class Subject:
    """One core, built from one spec."""

    def __init__(self, core: str, spec: Spec) -> None:
        self._core = core
        self._spec = spec
        self.name = ", ".join([core, *(f"{key} {value}" for key, value in spec.asked.items())])

    @property
    def _design(self) -> Design:
        return Design(self._spec)

    @property
    def _verilog(self) -> str:
        return _verilog_of(self._core, self._spec)

    def checks(self) -> Iterator[Check]:
        for task in task_names(self._design, self._core):
            files = partial(self._proof_files, task)
            yield Check("proof", self.name, task, files, partial(self._prove, task))
        yield Check("netlist", self.name, "", self._netlist_inputs, self._run_netlist)
        yield Check("mutation", self.name, "", self._mutation_inputs, self._mutate)
        for seed in range(1, PARTS + 1):
            run = partial(self._cosimulate, seed)
            yield Check("cosim", self.name, f"seed {seed}", self._cosim_inputs, run)

    def _proof_files(self, task: str) -> Iterable[str]:
        return formal.files_for(Properties(self._design, self._core), self._verilog, task).values()

    def _prove(self, task: str) -> Finding:
        proof = formal.prove(self._design, self._core, self._verilog, task)
        remarks = [] if proof.passed else proof.log.splitlines()[-10:]
        return Finding(proof.passed, {"depth": proof.depth}, remarks)

    def _simulation_inputs(self) -> Iterator[str | bytes]:
        """The core, the model that it must equal, and the benches that compare the two."""
        yield from (self._verilog, rig_verilog(self._design, self._core) or "")
        yield from code_in(*_MODEL, *_BENCHES)

    def _netlist_inputs(self) -> Iterator[str | bytes]:
        yield from (*self._simulation_inputs(), yowasp.version("yosys"))
        yield from code_in(Path(yowasp.__file__).parent, Path(vectors.__file__))
        yield from code_in(_HERE / "netlist.py", _SIM / "templates" / "ecp5_blocks.v.j2")

    def _run_netlist(self) -> Finding:
        problems = netlist.problems_of(self._design, self._core)
        return Finding(not problems, remarks=problems)

    def _mutation_inputs(self) -> Iterator[str | bytes]:
        yield from (*self._simulation_inputs(), yowasp.version("yosys"))
        yield str((FAULTS, FAULT_SEED, LEAST_CAUGHT))
        yield from code_in(_HERE / "mutation.py", _HERE / "equivalence.py")
        yield from code_in(_SIM / "templates" / "mutants.v.j2")
        if "extremes" in task_names(self._design, self._core):
            yield from self._proof_files("extremes")

    def _mutate(self) -> Finding:
        """A survivor counts against us, unless it is proved to change nothing."""
        mutants = list(mutation.mutate(self._design, self._core, FAULTS, FAULT_SEED))
        fates = Counter(mutant.fate for mutant in mutants)
        caught = fates["caught"] + fates["caught by proof"]
        passed = caught >= LEAST_CAUGHT * (caught + fates["survived"])
        survivors = [f"{each.fate}: {each.fault}" for each in mutants if each.fate != "caught"]
        return Finding(passed, {fate: fates[fate] for fate in mutation.FATES}, survivors)

    @property
    def _bits_a_sample(self) -> float | None:
        """A demodulator's work is counted in samples."""
        if self._core != "demodulator":
            return None
        return core_model(self._design, self._core).bits_per_beat

    @property
    def _bits_a_part(self) -> int:
        if self._bits_a_sample:
            return math.ceil(DEMODULATOR_SAMPLES * self._bits_a_sample / PARTS)
        return (DETECTOR_BITS if self._core == "detector" else OTHER_BITS) // PARTS

    def _cosim_inputs(self) -> Iterator[str | bytes]:
        yield from (*self._simulation_inputs(), str(self._bits_a_part))

    def _cosimulate(self, seed: int) -> Finding:
        bundle = _bundle_of(self._spec)
        (checked,) = cosimulate(bundle, cores=[self._core], bits=self._bits_a_part, seed=seed)
        if self._bits_a_sample:
            return Finding(True, {"samples": round(checked.bits / self._bits_a_sample)})
        return Finding(True, {"bits": checked.bits})


def core_checks() -> list[Check]:
    subjects = [Subject(core, spec) for core, kind in CORES.items() for spec in kind.evidence]
    return [check for subject in subjects for check in subject.checks()]
