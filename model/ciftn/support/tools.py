"""Running other programs, so that the user's folder and settings cannot change what they do."""

import os
import subprocess
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from .cache import cache_folder

PYTHON = (sys.executable, "-P")
"""This Python, without the current folder on its path: FPGA projects have a platform.py."""
_WATCH_SECONDS = 0.2

Watch = Callable[[str], None]
"""It is given a tool's errors so far, several times a second. If it raises, the tool ends."""


def usable_cores() -> int:
    """Under `taskset`, or in a container, these may be fewer than the machine has."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class Finished(NamedTuple):
    status: int
    output: str
    errors: str


def _text(raw: bytes | None) -> str:
    return (raw or b"").decode(errors="replace").replace("\r\n", "\n")


def run_tool(
    command: Sequence[str | Path],
    folder: Path | None = None,
    *,
    settings: Mapping[str, str] | None = None,
    watch: Watch = lambda errors: None,
) -> Finished:
    """Run `command`, with its caches beside ours, and `settings` in its environment."""
    # These two steer Verilator, and would be meant for another one than ours.
    env = {k: v for k, v in os.environ.items() if k not in ("VERILATOR_ROOT", "VERILATOR_BIN")}
    env |= {"XDG_CACHE_HOME": str(cache_folder("tools")), **(settings or {})}
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, cwd=folder, env=env, stdin=subprocess.DEVNULL, stdout=pipe, stderr=pipe
    ) as process:
        try:
            while True:
                try:
                    output, errors = process.communicate(timeout=_WATCH_SECONDS)
                    return Finished(process.returncode, _text(output), _text(errors))
                except subprocess.TimeoutExpired as so_far:
                    errors_so_far = _text(so_far.stderr)
                watch(errors_so_far)
        finally:
            process.kill()
