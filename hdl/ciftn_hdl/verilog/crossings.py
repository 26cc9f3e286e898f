"""Where a netlist passes from one clock to another. The bundle's constraints come from this."""

from typing import Any, NamedTuple

from amaranth.hdl import Signal
from amaranth.hdl._ast import SignalDict, SignalSet

from .netlist import Driver, Netlist


class Crossing(NamedTuple):
    source: str
    """The clock that the path starts from, as the core's port names it."""
    register: str
    """Where it ends, on the other clock."""
    is_reset: bool
    """It ends at that register's asynchronous reset, and not at its data."""
    is_safe: bool
    """The register is a synchroniser's, or else it reads a RAM."""
    origin: str | None
    """For a path to a synchroniser's data, the register at which it starts."""


class _Registers:
    """Those on which a signal's value depends, with no other register in between."""

    def __init__(self, netlist: Netlist) -> None:
        self._drivers = netlist.drivers
        self._found = SignalDict()

    def of(self, signal: Signal) -> Any:
        if signal not in self._found:
            self._found[signal] = self._search(self._drivers.get(signal))
        return self._found[signal]

    def _search(self, driver: Driver | None) -> Any:
        if driver is None:
            return SignalSet()
        if driver.clock is not None:
            return SignalSet([driver.signal])
        return SignalSet(register for read in driver.reads for register in self.of(read))


def crossings(netlist: Netlist) -> list[Crossing]:
    """An input port is taken to be on the clock of whatever reads it."""
    registers, names = _Registers(netlist), netlist.names
    found = []
    for driver in (each for block in netlist.blocks for each in block.drivers):
        if driver.clock is None:
            continue
        is_safe = driver.synchronises or driver.kind == "clocked read"
        for read in driver.reads:
            for start in registers.of(read):
                if (source := netlist.drivers[start].clock) is driver.clock:
                    continue
                port = "aclk" if source is netlist.clock else names[source]
                is_reset = driver.resets_at_once and read is driver.reset
                origin = names[start] if driver.synchronises and not is_reset else None
                found.append(Crossing(port, names[driver.signal], is_reset, is_safe, origin))
    return list(dict.fromkeys(found))
