"""The key `pulse`: a name from the catalogue, or the user's own taps, which the spec then holds."""

import os
import sys
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..parts.catalogue import PULSES

MOST_TAPS, MOST_SYMBOLS = 2048, 256
"""A pulse's length, in samples and in symbols."""
_ROUNDING = 1e-12
"""An inverse FFT leaves imaginary parts below this share of the largest tap."""
LIMITS = f"{', '.join(PULSES)}, or a file of up to {MOST_TAPS} real taps"


def tidy_pulse(value: Any) -> str | tuple[float, ...]:
    """A name in small letters, a path as it was typed, or taps as a tuple."""
    if isinstance(value, os.PathLike):
        return os.fspath(Path(value).absolute())
    if isinstance(value, str):
        return name if (name := value.strip().lower()) in PULSES else value.strip()
    if shape := getattr(value, "shape", ()):  # an array, perhaps a row or a column of a matrix
        value = (value.ravel() if len(shape) > 1 and max(shape) == value.size else value).tolist()
    if not isinstance(value, list | tuple):
        raise InputError(f"pulse = {value!r:.60} is not valid: it must be {LIMITS}")
    return _checked(value, "pulse")


def is_path(pulse: object) -> bool:
    return isinstance(pulse, str) and pulse not in PULSES


def taps_in(file: str) -> tuple[float, ...]:
    from ..iq.taps import read_taps  # it loads NumPy

    if not os.path.exists(path := os.path.expanduser(file)):  # noqa: PTH110, PTH111 - never raise
        raise InputError(f"pulse = {file!r:.200} is no name and no file: it must be {LIMITS}")
    return _checked(read_taps(Path(path), MOST_TAPS, real=True), file)


def _checked(taps: list[Any] | tuple[Any, ...], source: str) -> tuple[float, ...]:
    if len(taps) > MOST_TAPS:
        raise InputError(f"{source} has {len(taps):,} taps, and the limit is {MOST_TAPS}")
    plain = [tap.item() if getattr(tap, "shape", None) == () else tap for tap in taps]  # NumPy's
    for place, tap in enumerate(plain, start=1):
        is_number = isinstance(tap, int | float | complex) and not isinstance(tap, bool)
        if not is_number or not abs(tap) <= sys.float_info.max:
            raise InputError(f"{source}: tap {place}, {tap!r:.60}, is not a finite real number")
    rounding = _ROUNDING * max(map(abs, plain), default=0)
    for place, tap in enumerate(plain, start=1):
        if abs(tap.imag) > rounding:
            raise InputError(f"{source}: tap {place}, {tap:.4g}, is complex, and a pulse is real")
    real = [tap.real for tap in plain]
    if not any(real):
        raise InputError(f"{source} has no taps, or only zeros")
    return tuple(map(float, real))
