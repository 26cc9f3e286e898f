"""What the build must know of a board."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple


class Clock(NamedTuple):
    signal: Any
    is_stable: Any
    """High once a PLL has locked."""


@dataclass(frozen=True)
class Board:
    name: str
    platform: str
    """Its class in amaranth-boards, as module:name. That has the chip, the pins and the oscillator,
    and must have a `uart` and an `led`."""
    nextpnr_flags: str
    """Those that name the chip, its package and its speed grade."""
    clock_hz: int
    loader: str
    """The command that loads a bitstream, but for the file's name."""
    usual_port: str = "/dev/ttyUSB0"
    """Its serial port under Linux, if no other is plugged in."""
    make_clock: Callable[[Any, Any], Clock] | None = None
    """make_clock(module, oscillator) gives `clock_hz`. With None, the oscillator is that clock."""
    held_high: tuple[tuple[str, str], ...] = ()
    """Pins that must not float, each as its resource and its name in that."""
