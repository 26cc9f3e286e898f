"""Running other programs, so that the user's folder and settings cannot change what they do."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from pathlib import Path
from typing import Any, NamedTuple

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


_given_up: ContextVar[tuple[threading.Event, ...]] = ContextVar("given_up", default=())


@contextmanager
def side_by_side(threads: int) -> Iterator[Callable[..., Future[Any]]]:
    """Gives submit(function, *arguments). Whatever is not done when the block ends is given up.

    Any tool that such work is running is then stopped.
    """
    given_up, pool = threading.Event(), ThreadPoolExecutor(max(threads, 1))

    def submit(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        context = copy_context()
        context.run(_given_up.set, (*_given_up.get(), given_up))
        return pool.submit(context.run, function, *arguments)

    try:
        yield submit
    finally:
        given_up.set()
        pool.shutdown(cancel_futures=True)


def end_if_given_up() -> None:
    """Work that runs `side_by_side` calls this now and then."""
    if any(event.is_set() for event in _given_up.get()):
        raise CancelledError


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
                end_if_given_up()
                watch(errors_so_far)
        finally:
            process.kill()
