"""Checks for arguments other than the spec's."""

import math
from collections.abc import Collection
from numbers import Real
from os import PathLike
from pathlib import Path

from ..errors import InputError


def choice(name: str, value: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"there is no {name} {value!r:.60}; choose from {', '.join(choices)}")
    return value


def without_rounding_error(value: float) -> float:
    """1 for 1.0000000000000002, which is where `np.arange` may end. 1 / 3 stays as it is."""
    short = float(f"{value:.9g}")
    return short if math.isclose(short, value, rel_tol=1e-13) else float(value)


def number(name: str, value: float, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} = {value!r:.60} is not valid: it must be a number")
    if isinstance(value, float):
        value = without_rounding_error(value)
    if not low <= value <= high:  # NaN fails too
        raise InputError(f"{name} = {value} is not valid: it must be from {low:g} to {high:g}")
    return float(value)


def whole_number(name: str, value: float, low: int, high: int) -> int:
    """Also takes a float with no fraction, so that 1e9 will do."""
    number(name, value, low, high)
    if value != math.floor(value):
        raise InputError(f"{name} = {value} is not valid: it must be a whole number")
    return int(value)


def path_of(name: str, value: str | PathLike[str]) -> Path:
    if not isinstance(value, str | PathLike):
        raise InputError(f"{name} = {value!r:.60} is not valid: it must be a path")
    return Path(value)
