"""Running cases through the cocotb bench, on Verilator or Icarus."""

import contextlib
import logging
import pickle
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

import find_libpython
from cocotb_tools import config
from cocotb_tools.runner import get_runner

from ciftn import CheckError, InputError

from .case import Case, Outcome, verdict
from .compilers import compile_icarus, verilate

_WAVE_SUFFIX = {"verilator": ".vcd", "icarus": ".fst"}


def run_cocotb(
    source: Path, top: str, cases: Sequence[Case], simulator: str, waves: Path | None = None
) -> list[Outcome]:
    """The outcome of each case, up to the first that fails."""
    if not find_libpython.find_libpython():
        raise InputError(
            "cocotb needs Python's shared library, and this Python has none; install it "
            "(Debian or Ubuntu: apt install libpython3-dev)"
        )
    with tempfile.TemporaryDirectory(prefix="ciftn-") as scratch:
        folder = built = Path(scratch)
        if simulator == "icarus":
            compile_icarus(source, top, folder, waves=bool(waves))
        else:
            main = config.share_dir / "lib" / "verilator" / "verilator.cpp"
            vpi = [f"-Wl,-rpath,{config.libs_dir}", f"-L{config.libs_dir}", "-lcocotbvpi_verilator"]
            built = verilate(source, top, main, vpi=vpi, waves=bool(waves)).parent
        (folder / "cases.pickle").write_bytes(pickle.dumps(list(cases)))
        runner = get_runner(simulator)
        runner.log.setLevel(logging.CRITICAL)
        # The runner may return, raise or exit when a test fails. The outcomes are what counts.
        with contextlib.suppress(SystemExit, RuntimeError):
            runner.test(
                "ciftn_sim.cosim.bench",
                top,
                hdl_toplevel_lang="verilog",
                build_dir=built,
                test_dir=folder,
                results_xml=str(folder / "results.xml"),
                log_file=folder / "log.txt",
                extra_env={"CIFTN_BENCH_FOLDER": scratch, "COCOTB_REWRITE_ASSERTION_FILES": ""},
                waves=bool(waves),
            )
        saved = folder / "outcomes.pickle"
        outcomes: list[Outcome] = pickle.loads(saved.read_bytes()) if saved.exists() else []
        failed = outcomes and verdict(cases[len(outcomes) - 1], outcomes[-1])
        if len(outcomes) < len(cases) and not failed:
            lines = (folder / "log.txt").read_text(errors="replace").splitlines()
            cause = next((line for line in reversed(lines) if "Error" in line), "no cause given")
            raise CheckError(f"the simulation of {top} stopped early: {cause.strip()}")
        if waves:
            waves.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(folder / f"dump{_WAVE_SUFFIX[simulator]}", waves)
        return outcomes
