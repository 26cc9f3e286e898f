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


class _Clocks:
    """Those on which a signal's value depends, with no register in between."""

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
            return SignalSet([driver.clock])
        return SignalSet(clock for read in driver.reads for clock in self.of(read))


def crossings(netlist: Netlist) -> list[Crossing]:
    """An input port is taken to be on the clock of whatever reads it."""
    clocks = _Clocks(netlist)
    found = []
    for driver in (each for block in netlist.blocks for each in block.drivers):
        if driver.clock is None:
            continue
        is_safe = driver.synchronises or driver.kind == "clocked read"
        for read in driver.reads:
            for source in clocks.of(read) - SignalSet([driver.clock]):
                port = "aclk" if source is netlist.clock else netlist.names[source]
                is_reset = driver.resets_at_once and read is driver.reset
                found.append(Crossing(port, netlist.names[driver.signal], is_reset, is_safe))
    return list(dict.fromkeys(found))
