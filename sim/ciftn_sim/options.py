"""The choices of a measurement. Light enough for `--help` to import."""

import math
import re
from contextlib import suppress

from ciftn import InputError

SIMULATORS = ("verilator", "icarus")
ARITHMETICS = ("float", "fixed", "rtl")
METHODS = ("count", "rare")
CHAINS = ("detector", "waveform")
SCHEMES = (
    "ci-ftn",
    "ci-ftn-optimal",
    "nyquist",
    "nyquist-8psk",
    "nyquist-16qam",
    "ftn-sic",
    "ftn-mbcjr",
    "ftn-fde",
    "ftn-svd",
    "ftn-svd-flat",
)
MAX_POINTS = 200
PLOT_X, PLOT_Y = ("ebn0", "esn0"), ("ber", "fer", "efficiency")
FIGURE_FORMATS = ("pdf", "svg", "png")


def _range(text: str, most: int) -> list[float]:
    """start:stop:step, with stop included. It is empty if that is not valid, or too long."""
    try:
        start, stop, step = (float(part) for part in text.split(":"))
        count = math.floor((stop - start) / step + 1e-9) + 1 if step > 0 else 0
    except (ValueError, OverflowError):
        return []
    return [
        float(f"{round(start + n * step, 15):.12g}") for n in range(count if count <= most else 0)
    ]


def ebn0_points(text: str) -> tuple[float, ...]:
    """Parse start:stop:step, a list with commas, or one value."""
    with suppress(ValueError):
        if points := _range(text, MAX_POINTS) or [float(part) for part in text.split(",")]:
            return tuple(round(point, 9) for point in points)
    raise InputError(
        f"ebn0 = {text!r} is not valid: give a rising start:stop:step such as 6:10:0.5, a list "
        f"such as 6,8,9.5, or one value; {MAX_POINTS} points at most"
    )


def values_of(key: str, text: str, most: int) -> list[str | float]:
    """The same for any key, whose values may be names. start:stop counts in ones."""
    values: list[str | float] = []
    for part in filter(None, (part.strip() for part in text.split(","))):
        if not re.fullmatch(r"[-+.\deE ]*(:[-+.\deE ]*)+", part):
            values.append(_number_or_name(part))
        elif numbers := _range(part if part.count(":") > 1 else f"{part}:1", most):
            values += [int(each) if each.is_integer() else each for each in numbers]
        else:
            raise InputError(
                f"{key} = {part!r:.60} is not valid: give a rising start:stop:step, of up to "
                f"{most:,} values"
            )
    return values


def _number_or_name(text: str) -> str | float:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return text
