"""The choices of a measurement. Light enough for `--help` to import."""

import math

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
