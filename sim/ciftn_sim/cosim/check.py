"""`cosimulate`: check a bundle's Verilog files against the model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from ciftn import CheckError, Design, Spec
from ciftn.cores import core_models
from ciftn.options import SIMULATORS, choice, whole_number
from ciftn_hdl.bundle import Bundle
from ciftn_hdl.verilog import module_name

from .case import verdict
from .cocotb_driver import WAVE_SUFFIX, run_cocotb
from .compilers import default_simulator
from .stimulus import Stimulus


@dataclass
class Checked:
    """How much of one core was found equal to the model."""

    module: str
    simulator: str
    cases: int = 0
    bursts: int = 0
    beats_in: int = 0
    beats_out: int = 0
    bits: int = 0


def cosimulate(
    bundle: str | PathLike[str],
    *,
    spec: Spec | None = None,
    cores: Sequence[str] | None = None,
    bits: int = 10_000,
    seed: int = 1,
    simulator: str | None = None,
    waves: str | PathLike[str] | None = None,
    progress: Callable[[str, float], None] = lambda module, share: None,
) -> list[Checked]:
    """Run the directed cases, then `bits` bits of random ones, through each core.

    The model is that of `spec`, or else of the bundle's own. `waves` is a folder for waveforms.
    Raises `CheckError` at the first difference.
    """
    opened = Bundle.open(bundle)
    design = Design(spec) if spec else opened.design
    simulator = choice("simulator", simulator or default_simulator(), SIMULATORS)
    bits, seed = whole_number("bits", bits, 0, 10**13), whole_number("seed", seed, 0, 2**63)
    names = list(core_models(design))
    sources = {core: opened.source(choice("core", core, names)) for core in cores or names}
    results = []
    for core, source in sources.items():
        checked = Checked(module_name(opened.design, core), simulator)
        stimulus = Stimulus(design, core, seed)
        cases = [*stimulus.directed(), *stimulus.random(bits, 4096)]
        dump = Path(waves, checked.module + WAVE_SUFFIX[simulator]) if waves else None
        progress(checked.module, 0)
        outcomes = run_cocotb(source, checked.module, cases, simulator, dump)
        for case, outcome in zip(cases, outcomes, strict=False):
            if problem := verdict(case, outcome):
                raise CheckError(f"{checked.module}: {problem} (seed {seed}, {case.name})")
            checked.cases += 1
            checked.bursts += int(case.input.last.sum())
            checked.beats_in += len(case.input)
            checked.beats_out += len(outcome.output)
            checked.bits += int(len(case.input) * stimulus.bits_per_beat)
        progress(checked.module, 1)
        results.append(checked)
    return results
