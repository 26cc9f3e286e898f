"""Waiting with a limit, and failing the test."""

from collections.abc import Awaitable, Callable
from typing import Any, NoReturn

from cocotb.simtime import get_sim_time
from cocotb.triggers import RisingEdge

from ciftn import CheckError, InputError


def now_ns() -> float:
    return float(get_sim_time("ns"))


class Timekeeper:
    """A bench and its streams share one."""

    def __init__(self, clock: Any, hang_clocks: int) -> None:
        self.clock = clock
        self.hang_clocks = hang_clocks
        self.in_reset = True
        """Until a clock edge finds the reset inactive."""
        self.beats_moved = 0
        """On all streams but those that may run for ever, which are no sign of progress."""
        self.is_open = False
        """Whether the test is inside the bench's `async with` block."""
        self.fault = ""
        """Why the test failed, if it has."""
        self.other_designs: dict[str, str] = {}
        """By a stream's name, how the core that it is like differs from the bench's design."""
        self.hang_inquiries: list[Callable[[], Awaitable[None]]] = []
        """Each looks for one cause of a hang, and fails the test if it finds that."""

    def fail(self, message: str) -> NoReturn:
        """cocotb ends the test with this error, from whichever task raises it."""
        message = "; ".join(dict.fromkeys([message, *self.other_designs.values()]))
        self.fault = message
        raise CheckError(message)

    def require_open(self) -> None:
        if not self.is_open:
            raise InputError("use a bench inside its block: `async with Bench(...) as bench:`")

    async def wait_for(self, lacking: Callable[[], str]) -> None:
        """Wait for as long as `lacking` names something, unless the design hangs.

        It counts as progress if a beat moves, or if what is lacking changes.
        """
        edge = RisingEdge(self.clock)
        still_clocks = 0
        state_before = None
        while what := lacking():
            self.require_open()
            state = (self.beats_moved, what)
            still_clocks = still_clocks + 1 if state == state_before else 0
            state_before = state
            if still_clocks >= self.hang_clocks:
                for inquire in self.hang_inquiries:
                    await inquire()
                cause = "the reset is still active" if self.in_reset else "the design hung"
                self.fail(f"{cause}: no beat moved for {self.hang_clocks} clocks, and {what}")
            await edge
