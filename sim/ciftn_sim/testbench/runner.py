"""`simulate`: build a design, run a file of cocotb tests on it, and fail if they do."""

import contextlib
import itertools
import os
import re
import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path

from ciftn import CheckError, InputError
from ciftn.support.checks import choice, number, path_of, whole_number
from ciftn.support.output import check_folder, write_files

from ..junit import Verdict, junit_xml, read_verdicts
from ..options import SIMULATORS
from .compilers import default_simulator
from .launch import RESULTS, Simulation
from .sources import Parameter, Sources

_COCOTB_VARIABLE = re.compile("(COCOTB|GPI|PYGPI)_(?!LOG_LEVEL).*|RANDOM_SEED|COVERAGE|PYTHONPATH")
"""These could override our arguments, so the simulator does not inherit them."""


def simulate(
    sources: Sequence[str | PathLike[str]],
    top: str,
    tests: str | PathLike[str],
    *,
    simulator: str | None = None,
    waves: str | PathLike[str] | None = None,
    only: str | None = None,
    parameters: Mapping[str, Parameter] | None = None,
    plusargs: Sequence[str] = (),
    seed: int = 1,
    timeout_seconds: float = 600,
    junit: str | PathLike[str] | None = None,
) -> list[str]:
    """Build the module `top`, and run on it the cocotb tests in the Python file `tests`.

    Gives the names of the tests that passed. Raises `CheckError` if one fails, if none ran, or if
    the design reports an error.

    Of the `sources`, those that end in .v or .sv are compiled. Any others are there for `include
    and $readmemh to find. `simulator` is "verilator" or "icarus". `waves` is a folder for the
    waveform. `only` is a regular expression that picks tests by name. `parameters` are those
    of `top`, and `plusargs` reach both the Verilog and `cocotb.plusargs`. `seed` decides the
    pauses. After `timeout_seconds`, which do not count the build, the simulator is stopped.
    `junit` is an XML file to write, with a case for each test.

    A file that the run writes to a relative path ends up at that path from the current folder.
    """
    __tracebackhide__ = True  # pytest then shows the user's line and the message, and not this code
    files, (tests,) = _files(sources), _files([tests])
    design = Sources(files, top, parameters or {}, homes=[Path.cwd(), tests.parent])
    simulator = choice("simulator", simulator or default_simulator(), SIMULATORS)
    timeout_seconds = number("timeout_seconds", timeout_seconds, 1, 1e9)
    environment = _environment(tests, only, whole_number("seed", seed, 0, 2**63))
    if isinstance(plusargs, str) or not all(str(each).startswith("+") for each in plusargs):
        raise InputError('plusargs must be a list of words that start with +, such as ["+mode=2"]')
    if waves:
        check_folder(Path(waves))
    with (
        tempfile.TemporaryDirectory(prefix="ciftn-") as scratch,
        _reporting(junit, Path(scratch, RESULTS), f"{tests.stem}.{top}"),
    ):
        simulation = Simulation(
            design, simulator, Path(scratch), waves=bool(waves), see_inside=True
        )
        ended = simulation.run(f"{__package__}.loader", environment, plusargs, timeout_seconds)
        print(simulation.log())
        _keep_files(simulation)
        if waves and simulation.dump and simulation.dump.exists():
            print(f"The waveform is in {_keep_waveform(simulation.dump, Path(waves), top)}")
        if not ended and not simulation.complaint():
            raise CheckError(
                f"the simulation of {top} was stopped after {timeout_seconds:g} s; look for a loop "
                "with no delay, a wait with no end, or a monitor that needs endless=True, or raise "
                "timeout_seconds"
            )
        return _passed_tests(simulation, top, tests, only)


@contextlib.contextmanager
def _reporting(file: str | PathLike[str] | None, results: Path, suite: str) -> Iterator[None]:
    """A fault that failed no test, such as one in the build, is a case of its own."""
    __tracebackhide__ = True
    if file is None:
        yield
        return
    path, fault = path_of("junit", file), None
    check_folder(path.parent)
    try:
        yield
    except BaseException as error:
        fault = str(error) or "it was stopped"
        raise
    finally:
        verdicts = read_verdicts(results, suite)
        if fault and not any(each.failure for each in verdicts):
            verdicts.append(Verdict(suite, "the simulation", fault))
        write_files(path.parent, {path.name: junit_xml(verdicts)})


def _passed_tests(simulation: Simulation, top: str, tests: Path, only: str | None) -> list[str]:
    """Raises `CheckError` unless all went well."""
    __tracebackhide__ = True
    verdicts = read_verdicts(simulation.results, top)
    passed = [each.name for each in verdicts if each.failure is None and not each.is_skipped]
    failures = [f"{each.name}: {each.failure}" for each in verdicts if each.failure is not None]
    if complaint := simulation.complaint():
        raise CheckError("\n".join([f"{top} reported an error: {complaint}", *failures]))
    if failures:
        raise CheckError("\n".join([f"cocotb tests of {top} failed:", *failures]))
    if not passed:
        raise CheckError(f"no cocotb test of {tests.name} ran: {_why_none(simulation, only)}")
    if simulation.status:
        raise CheckError(f"the simulation of {top} ended badly: {simulation.last_error()}")
    return passed


def _keep_files(simulation: Simulation) -> None:
    for name in simulation.written_files():
        name.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(simulation.working / name, name)


def _keep_waveform(dump: Path, folder: Path, top: str) -> Path:
    """Each run's gets a number of its own. The name with no number is a link to the newest."""
    folder.mkdir(parents=True, exist_ok=True)
    for run in itertools.count(1):
        kept = folder / f"{top}-{run}{dump.suffix}"
        with contextlib.suppress(FileExistsError):
            kept.touch(exist_ok=False)  # this claims the number, as other runs may share the folder
            break
    shutil.copyfile(dump, kept)
    link = kept.with_suffix(".link")
    link.symlink_to(kept.name)
    link.replace(folder / f"{top}{dump.suffix}")
    return kept


def _files(paths: Sequence[str | PathLike[str]]) -> list[Path]:
    if isinstance(paths, str | PathLike):
        raise InputError("sources must be a list of files, even if there is only one")
    files = [Path(path).absolute() for path in paths]
    for file in files:
        if not file.is_file():
            raise InputError(f"there is no file {file}")
    return files


def _environment(tests: Path, only: str | None, seed: int) -> dict[str, str]:
    inherited = {k: v for k, v in os.environ.items() if not _COCOTB_VARIABLE.fullmatch(k)}
    return inherited | {
        "CIFTN_TESTS": str(tests),
        "COCOTB_RANDOM_SEED": str(seed),
        # By default cocotb has pytest rewrite every module that is loaded, which takes seconds.
        "COCOTB_REWRITE_ASSERTION_FILES": tests.name,
        "COCOTB_TEST_FILTER": only or "",
        "PYTHONPATH": str(tests.parent),
    }


def _why_none(simulation: Simulation, only: str | None) -> str:
    if not simulation.results.exists():
        return simulation.last_error()
    return f"none that is not skipped matches {only!r}" if only else "all were skipped"
