"""Yosys and nextpnr, from their pip packages."""

import importlib.metadata
import importlib.util
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from ciftn import CheckError, InputError
from ciftn.support.cache import lock
from ciftn.support.tools import PYTHON, run_tool


def installed(tool: str) -> bool:
    return importlib.util.find_spec(f"yowasp_{tool}") is not None


def version(tool: str) -> str:
    """`tool` is yosys, nextpnr_ecp5 or nextpnr_ice40."""
    if not installed(tool):
        raise InputError(
            f"this needs {tool.replace('_', '-')}, from the synthesis extra; in a clone, run "
            "`make setup-all`, or else `pip install '.[synth]'`"
        )
    return importlib.metadata.version(f"yowasp_{tool}")


@cache
def prepared(tool: str) -> list[str]:
    """The command that starts a tool, which has now run once.

    A first run compiles the tool into a file that it then maps. Two at once can spoil that file.
    """
    version(tool)
    program = f"import sys, yowasp_{tool} as tool; sys.exit(tool.run_{tool}(sys.argv[1:]))"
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
