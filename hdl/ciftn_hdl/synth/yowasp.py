"""Yosys and nextpnr, from their pip packages."""

import importlib.metadata
import importlib.util
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from ciftn import CheckError, InputError
from ciftn.support.cache import lock
from ciftn.support.tools import PYTHON, run_tool

_PACKAGE_OF = {"ecppack": "nextpnr_ecp5", "ecppll": "nextpnr_ecp5", "icepack": "nextpnr_ice40"}
"""Any other tool has a package of its own name."""


def _package(tool: str) -> str:
    return f"yowasp_{_PACKAGE_OF.get(tool, tool)}"


def installed(tool: str) -> bool:
    return importlib.util.find_spec(_package(tool)) is not None


def missing(name: str) -> InputError:
    return InputError(
        f"this needs {name}, from the synthesis extra; in a clone, run "
        "`make setup-all`, or else `pip install '.[synth]'`"
    )


def version(tool: str) -> str:
    """`tool` is yosys, nextpnr_ecp5, nextpnr_ice40, or one that comes with those."""
    if not installed(tool):
        raise missing(tool.replace("_", "-"))
    return importlib.metadata.version(_package(tool))


@cache
def prepared(tool: str) -> list[str]:
    """The command that starts a tool, which has now run once.

    A first run compiles the tool into a file that it then maps. Two at once can spoil that file.
    """
    version(tool)
    program = f"import sys, {_package(tool)} as tool; sys.exit(tool.run_{tool}(sys.argv[1:]))"
    command = [*PYTHON, "-c", program]
    with lock("yowasp", tool):
        run_tool([*command, "--version"])
    return command


def run(tool: str, arguments: Sequence[str], folder: Path) -> str:
    """Run a tool in `folder`, and return its log. Paths must be relative: it sees no others."""
    done = run_tool([*prepared(tool), *arguments], folder)
    log = done.output + done.errors
    if done.status:
        raise ToolError(tool, log)
    return log


def yosys(script: str, folder: Path) -> str:
    return run("yosys", ["-q", "-p", script], folder)


class ToolError(CheckError):
    def __init__(self, tool: str, log: str) -> None:
        lines = log.splitlines() or ["it gave no reason"]
        super().__init__(f"{tool} failed: {next((x for x in lines if 'ERROR' in x), lines[-1])}")
        self.log = log
