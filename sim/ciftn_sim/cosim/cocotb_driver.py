"""Running cases through the cocotb test in `bench`, on Verilator or Icarus."""

import os
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ciftn import CheckError

from ..testbench.launch import Simulation
from ..testbench.sources import Sources
from . import case as limits
from .case import Case, Outcome, verdict
from .exchange import load_outcomes, save_cases


def _environment() -> dict[str, str]:
    """cocotb has dozens of variables, old names among them, so it gets only what Python needs."""
    needed = ("PATH", "HOME", "TMPDIR", "LANG", "LC_", "LD_", "DYLD_", "PYTHONHOME", "CIFTN_")
    inherited = {key: value for key, value in os.environ.items() if key.startswith(needed)}
    return inherited | {"COCOTB_REWRITE_ASSERTION_FILES": ""}


def run_cocotb(
    source: Path,
    top: str,
    cases: Sequence[Case],
    simulator: str,
    waves: Path | None = None,
    *,
    plusargs: Sequence[str] = (),
) -> list[Outcome]:
    """The outcome of each case, up to the first that fails.

    `plusargs`, such as "+trace=/some/file", go to the simulator as they are. It runs in a
    temporary folder, so a path in one must be absolute.
    """
    with tempfile.TemporaryDirectory(prefix="ciftn-") as scratch:
        sources = Sources([source], top)
        simulation = Simulation(sources, simulator, Path(scratch), waves=bool(waves))
        save_cases(simulation.working, cases)
        module = f"{__package__}.bench"
        if not simulation.run(module, _environment(), plusargs, limits.STUCK_SECONDS):
            raise limits.stuck(top)
        if complaint := simulation.complaint():
            raise CheckError(f"{top} reported an error: {complaint}")
        outcomes = load_outcomes(simulation.working)
        failed = outcomes and verdict(cases[len(outcomes) - 1], outcomes[-1])
        if len(outcomes) < len(cases) and not failed:
            raise CheckError(f"the simulation of {top} stopped early: {simulation.last_error()}")
        if waves and simulation.dump and simulation.dump.exists():
            waves.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(simulation.dump, waves)
        return outcomes
