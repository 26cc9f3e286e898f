"""Yosys and nextpnr, from their pip packages."""

import importlib.metadata
import importlib.util
import tempfile
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from ciftn import CheckError, InputError
from ciftn.support.cache import cached
from ciftn.support.tools import PYTHON, Watch, run_tool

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


def _command(tool: str) -> list[str]:
    program = f"import sys, {_package(tool)} as tool; sys.exit(tool.run_{tool}(sys.argv[1:]))"
    return [*PYTHON, "-c", program]


@cache
def prepared(tool: str) -> dict[str, str]:
    """The settings in its environment with which a tool starts at once.

    A first run compiles the tool into a file that later ones map. Two at once can spoil that file.
    """

    def build(folder: Path) -> None:
        run_tool([*_command(tool), "--version"], settings={"YOWASP_CACHE_DIR": str(folder)})

    inputs: list[str | bytes] = [tool, version(tool), importlib.metadata.version("wasmtime")]
    return {"YOWASP_CACHE_DIR": str(cached("yowasp", inputs, build))}


def run(tool: str, arguments: Sequence[str], folder: Path, watch: Watch = lambda log: None) -> str:
    """Run a tool in `folder`, and return its log. Paths must be relative: it sees no others."""
    # A tool that is stopped cannot remove its own temporary folder.
    with tempfile.TemporaryDirectory(prefix="ciftn-") as scratch:
        settings = prepared(tool) | {"TMPDIR": scratch}
        done = run_tool([*_command(tool), *arguments], folder, settings=settings, watch=watch)
    log = done.output + done.errors
    if done.status:
        raise ToolError(tool, log)
    return log


def yosys(script: str, folder: Path, watch: Watch = lambda log: None) -> str:
    return run("yosys", ["-q", "-p", script], folder, watch)


class ToolError(CheckError):
    def __init__(self, tool: str, log: str) -> None:
        lines = log.splitlines() or ["it gave no reason"]
        super().__init__(f"{tool} failed: {next((x for x in lines if 'ERROR' in x), lines[-1])}")
        self.log = log
