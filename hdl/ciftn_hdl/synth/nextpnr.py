"""One run of nextpnr: its progress, its time limit, and whether the design fits."""

import re
import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

from ciftn import CheckError
from ciftn.support.checks import number

from . import yowasp
from .devices import Family

Progress = Callable[[str], None]
"""It is given a line that says how far the work has come, several times a second."""

_MOST_MINUTES = 10**6


class OutOfTimeError(CheckError):
    """nextpnr was stopped at its limit. The message has what the design uses of the chip."""


def minutes_allowed(family: Family, asked: float | None) -> float:
    """For one run: what was `asked` for, or else the family's own limit."""
    if asked is None:
        return family.max_minutes
    return number("max-minutes", asked, 0.001, _MOST_MINUTES)


def _usage(log: str) -> dict[str, tuple[int, int]]:
    """For each kind of cell, how many are used and how many the chip has."""
    rows = re.findall(r"(\w+): +(\d+)/ *(\d+) +\d+%", log)
    return {cell: (int(used), int(available)) for cell, used, available in rows}


def _check_fit(log: str, top: str, chip: str) -> None:
    for cell, (used, available) in _usage(log).items():
        if used > available:
            raise CheckError(
                f"{top} does not fit {chip}: it needs {used} {cell}, and there are {available}; "
                "use fewer lanes, shorter words, more clocks_per_sample or a larger device"
            )


def _step(log: str) -> str:
    """What nextpnr is doing. Its router logs a table, whose fourth column is the arcs left."""
    if "Routing complete" in log:
        return "timing"
    if arcs := re.findall(r"(?m)^Info: +\d+ \|[ \d]+\|[ \d]+\| +(\d+)\|", log):
        return f"routing, with {int(arcs[-1]):,} connections left"
    if "Info: Routing" in log:
        return "routing"
    return "placing" if _usage(log) else "packing"


def _out_of_time(log: str, top: str, chip: str, luts: str, minutes: float) -> OutOfTimeError:
    area = ""
    if luts in (usage := _usage(log)):
        used, available = usage[luts]
        area = f" It takes {used:,} of the {available:,} LUTs, which is {used / available:.0%}."
    return OutOfTimeError(
        f"nextpnr was stopped at the limit of {minutes:g} minutes, with {top} on {chip}, as it was "
        f"{_step(log)}.{area} Raise --max-minutes; or if the chip is nearly full, use a smaller "
        "design or a larger device"
    )


def place_and_route(
    family: Family,
    options: list[str],
    folder: Path,
    top: str,
    chip: str,
    minutes: float,
    progress: Progress,
) -> str:
    """Run nextpnr, which leaves report.json, and give its log. A slow clock is no error here."""
    assert family.nextpnr
    yowasp.prepared(family.nextpnr)  # which does not count toward the limit
    start = time.monotonic()

    def watch(log: str) -> None:
        seconds = time.monotonic() - start
        if seconds > 60 * minutes:
            raise _out_of_time(log, top, chip, family.luts, minutes)
        progress(f"{_step(log)}, after {timedelta(seconds=int(seconds))}")

    options = [*options, "--timing-allow-fail", "--report", "report.json"]
    try:
        log = yowasp.run(family.nextpnr, options, folder, watch)
    except yowasp.ToolError as error:
        _check_fit(error.log, top, chip)
        raise
    _check_fit(log, top, chip)
    return log
