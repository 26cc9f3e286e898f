"""Choices and checks for arguments other than the spec's. Light enough for `--help` to import."""

import math
from collections.abc import Collection

from .errors import InputError

SIMULATORS = ("verilator", "icarus")
ARITHMETICS = ("float", "fixed", "rtl")
CHAINS = ("detector", "waveform")
SCHEMES = (
    "ci-ftn",
    "ci-ftn-optimal",
    "nyquist",
    "ftn-sic",
    "ftn-mbcjr",
    "ftn-fde",
    "ftn-svd",
    "ftn-svd-flat",
)
MAX_POINTS = 200


def choice(name: str, value: str, choices: Collection[str]) -> str:
    if value not in choices:
        raise InputError(f"there is no {name} {value!r}; choose from {', '.join(choices)}")
    return value


def number(name: str, value: float, low: float, high: float) -> float:
    if not low <= value <= high:  # NaN fails too
        raise InputError(f"{name} = {value} is not valid: it must be from {low:g} to {high:g}")
    return float(value)


def whole_number(name: str, value: float, low: int, high: int) -> int:
    """Also takes a float with no fraction, so that 1e9 will do."""
    number(name, value, low, high)
    if value != math.floor(value):
        raise InputError(f"{name} = {value} is not valid: it must be a whole number")
    return int(value)


def ebn0_points(text: str) -> tuple[float, ...]:
    """Parse start:stop:step with stop included, a list with commas, or one value."""
    try:
        if ":" not in text:
            return tuple(float(part) for part in text.split(","))
        start, stop, step = (float(part) for part in text.split(":"))
        count = math.floor((stop - start) / step + 1e-9) + 1 if step > 0 else 0
    except (ValueError, OverflowError):
        count = 0
    if not 0 < count <= MAX_POINTS:
        raise InputError(
            f"ebn0 = {text!r} is not valid: give a rising start:stop:step such as 6:10:0.5, a list "
            f"such as 6,8,9.5, or one value; {MAX_POINTS} points at most"
        )
    return tuple(round(start + n * step, 9) for n in range(count))
