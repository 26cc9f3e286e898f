"""Checks for arguments other than the spec's."""

import math
from collections.abc import Collection

from ..errors import InputError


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
