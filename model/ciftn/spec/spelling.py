"""Keys and values as people type them, brought to one spelling."""

import re
from collections.abc import Mapping
from typing import Any

from ..errors import InputError
from ..support.checks import without_rounding_error
from .code_key import tidy_code
from .pulse_key import tidy_pulse


def tidy(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Keys and choices in their one spelling, whatever the case, dashes or quotes."""
    tidied: dict[str, Any] = {}
    for spelling, value in keys.items():
        key = re.sub(r"[-\s]", "_", spelling.strip().lower())
        if key in tidied:
            raise InputError(f"{key} is given twice; keep one")
        if key == "pulse" and value is not None:
            tidied[key] = tidy_pulse(value)
        elif key == "code" and value is not None:
            tidied[key] = tidy_code(value)
        else:
            tidied[key] = value if key == "name" and isinstance(value, str) else _value(value)
    return tidied


def _value(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value)  # pydantic would take True for 1
    if isinstance(value, str):
        value = value.strip().lower()
        if re.fullmatch(r"[0-9]{1,9}", value):
            return int(value)
        if re.fullmatch(r"[0-9]*\.[0-9]+", value):
            value = float(value)
    return without_rounding_error(value) if isinstance(value, float) else value
