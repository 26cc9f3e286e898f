"""`Impairments`: what a real link does wrong, apart from noise. Its fields are their table."""

import cmath
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

from ..errors import InputError
from ..support.checks import choice, number

MAX_TAPS = 1024
FADINGS = ("rayleigh", "rician")


class _Unstated(float):
    """The amount of an impairment that was left out. Packets draw that one, not a stated one."""


def _amount(low: float, high: float, unit: str, meaning: str, off: float | None = 0) -> Any:
    about = {"range": (low, high), "unit": unit, "meaning": meaning}
    return field(default=None if off is None else _Unstated(off), metadata=about)


_NEEDS = {
    "echo_delay": "echo_db",
    "echo_phase_deg": "echo_db",
    "spur_freq": "spur_db",
    "doppler": "fading",
}
"""Each of these means nothing without the other."""


@dataclass(frozen=True, kw_only=True)
class Impairments:
    """All are off by default. They act in this order; noise comes in after the spur.

    `measure_ber` gives each packet random offsets. An amount that is stated here fixes that one
    instead, even if it is 0.
    """

    backoff_db: float | None = _amount(
        -20, 60, "DB", "an amplifier's saturation, above the signal's mean power", None
    )
    taps: tuple[complex, ...] | None = None
    """A channel's impulse response, a sample apart. It is scaled to keep the signal's power."""
    echo_db: float | None = _amount(-100, 20, "DB", "an echo, against the direct path", None)
    echo_delay: float = _amount(0, 64, "T", "how late the echo is, in Nyquist periods", 1)
    echo_phase_deg: float = _amount(-360, 360, "DEG", "the echo's phase")
    timing_offset: float = _amount(-8, 8, "T", "how late the signal is, in Nyquist periods")
    clock_ppm: float = _amount(-10_000, 10_000, "PPM", "how fast the receiver's sample clock runs")
    leakage_db: float | None = _amount(
        -200, 40, "DB", "the transmitter's carrier leakage, against the signal's power", None
    )
    fading: str | None = None
    """Flat fading: "rayleigh" or "rician". Outside packets, an ideal front end undoes it."""
    rician_k_db: float = _amount(-30, 40, "DB", "the direct path, against the scattered ones", 6)
    doppler: float = _amount(
        0, 0.05, "X", "the fading's pace, in cycles a sample; at 0, each frame has its own gain"
    )
    phase_deg: float = _amount(-360, 360, "DEG", "the carrier's phase")
    cfo: float = _amount(-0.5, 0.5, "X", "the carrier's offset, in cycles a sample")
    cfo_spread: float = _amount(0, 0.5, "X", "adds a random offset of up to this, either way")
    drift: float = _amount(-1e-3, 1e-3, "X", "the change of that offset, in cycles a sample²")
    phase_noise: float = _amount(0, 1, "X", "the carrier's random walk, in rad² a sample")
    spur_db: float | None = _amount(-200, 60, "DB", "a tone, against the signal's power", None)
    spur_freq: float = _amount(-0.5, 0.5, "X", "the tone's frequency, in cycles a sample", 0.05)
    iq_gain_db: float = _amount(-20, 20, "DB", "the gain of I over that of Q")
    iq_phase_deg: float = _amount(-45, 45, "DEG", "how far I and Q are from a right angle")
    dc_db: float | None = _amount(-200, 40, "DB", "DC, against the signal's power", None)
    gain_db: float = _amount(-120, 60, "DB", "the gain at the receiver's input")

    def __post_init__(self) -> None:
        for each in fields(self):
            if getattr(self, each.name) is None:  # that turns any of them off
                object.__setattr__(self, each.name, each.default)
        limits = {each.name: each.metadata.get("range") for each in fields(self)}
        stated = self.stated()
        for name, value in stated.items():
            limit = limits[name]
            checked = number(_flag(name), value, *limit) if limit else _CHECKS[name](value)
            object.__setattr__(self, name, checked)
            if name in _NEEDS and _NEEDS[name] not in stated:
                raise InputError(f"{_flag(name)} needs {_flag(_NEEDS[name])}")
        if "rician_k_db" in stated and self.fading != "rician":
            raise InputError("rician-k-db needs fading = rician")

    @property
    def rician_k(self) -> float:
        """As a ratio of powers. It is 0 for Rayleigh fading."""
        return 10 ** (self.rician_k_db / 10) if self.fading == "rician" else 0.0

    def stated(self) -> dict[str, Any]:
        """Those that were given, at whatever amount."""
        amounts = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: x for name, x in amounts.items() if not isinstance(x, _Unstated | None)}

    def given(self) -> dict[str, Any]:
        """Those that are on."""
        off = {each.name: each.default for each in fields(self)}
        return {name: amount for name, amount in self.stated().items() if amount != off[name]}

    def apart(self) -> dict[str, dict[str, Any]]:
        """Those that are on, each with the amounts that go with it, by the name of the first."""
        groups: dict[str, dict[str, Any]] = {}
        for name, amount in self.stated().items():
            head = "fading" if name == "rician_k_db" else _NEEDS.get(name, name)
            if head in self.given():
                groups.setdefault(head, {})[name] = amount
        return groups


def _flag(name: str) -> str:
    return name.replace("_", "-")


def _checked_taps(given: Any) -> tuple[complex, ...]:
    try:
        taps = () if isinstance(given, str | bytes) else tuple(map(complex, given))
    except (TypeError, ValueError):
        taps = ()
    if not 1 <= len(taps) <= MAX_TAPS or not all(map(cmath.isfinite, taps)) or not any(taps):
        raise InputError(f"taps must be 1 to {MAX_TAPS} finite numbers, and not all of them 0")
    return taps


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "taps": _checked_taps,
    "fading": lambda name: choice("fading", str(name).strip().lower(), FADINGS),
}
"""For those that are no number."""


def as_impairments(impairments: Impairments | None) -> Impairments:
    """For an argument of a public function."""
    if not isinstance(impairments, Impairments | None):
        raise InputError("impairments must be an Impairments, such as Impairments(phase_deg=3)")
    return impairments or Impairments()
