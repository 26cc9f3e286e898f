"""Reading signals at a clock's edge, as a register on that clock would see them."""

from collections.abc import Callable, Coroutine
from typing import Any

from cocotb.simtime import get_sim_time

from ciftn import InputError
from ciftn.support.checks import whole_number

Start = Callable[[Coroutine[Any, Any, None]], None]
"""Runs a coroutine until the bench closes."""


class Sampler:
    """For the clock that the bench drives. Its edge comes before the design has acted on it."""

    def watch(self, signal: Any) -> None:
        """Call this for a signal before it is first read."""

    def read(self, signal: Any) -> str:
        """Its bits, the highest first."""
        return str(signal.value)


class _History:
    def __init__(self, signal: Any) -> None:
        self._signal = signal
        self._latest = str(signal.value)
        self._changed_at = -1.0
        self._before_that = self._latest

    async def follow(self) -> None:
        while True:
            await self._signal.value_change
            now = get_sim_time()
            if now != self._changed_at:
                self._before_that = self._latest
                self._changed_at = now
            self._latest = str(self._signal.value)

    def before_now(self) -> str:
        return self._before_that if self._changed_at == get_sim_time() else self._latest


class BeforeEdgeSampler(Sampler):
    """For any other clock, which may be one that the design makes.

    Verilator tells of such an edge only when the registers on it have changed. So this remembers
    what each signal was before the present moment.
    """

    def __init__(self, start: Start) -> None:
        self._start = start
        self._histories: dict[Any, _History] = {}

    def watch(self, signal: Any) -> None:
        if signal not in self._histories:
            self._histories[signal] = _History(signal)
            self._start(self._histories[signal].follow())

    def read(self, signal: Any) -> str:
        return self._histories[signal].before_now()


class Reset:
    """A reset signal, and the `level` at which it is active. Only `aresetn` needs no level."""

    def __init__(self, signal: Any, level: int | None) -> None:
        if level is None and signal._name != "aresetn":
            raise InputError(
                f"give reset_level: 1 if {signal._name} is active high, 0 if active low"
            )
        self.signal = signal
        self.level = whole_number("reset_level", level or 0, 0, 1)

    def is_active(self, sampler: Sampler) -> bool:
        """It also counts as active if nothing drives it yet, or if it became so at this edge."""
        readings = {sampler.read(self.signal), str(self.signal.value)}
        return any(bits.strip("01") or int(bits, 2) != 1 - self.level for bits in readings)
