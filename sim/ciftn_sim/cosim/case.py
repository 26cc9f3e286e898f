"""One test of a core, what a simulator saw of it, and the verdict. Every simulator shares these."""

from dataclasses import dataclass

import numpy as np

from ciftn import CheckError
from ciftn.fixed.beats import Beats as Beats

from ..testbench.limits import HANG_CLOCKS

STUCK_SECONDS = 30
"""Wall-clock time with the simulated clock at a standstill, after which a simulator is stopped."""


def stuck(top: str) -> CheckError:
    return CheckError(
        f"the simulation of {top} was stopped: its time did not advance for {STUCK_SECONDS} s; "
        "look in the Verilog for a combinational loop, or a loop with no delay"
    )


WAITS_FOR_VALID = 1.0
"""As a `stall`: the sink is ready only once it has seen `tvalid`, which AXI4-Stream allows."""


@dataclass(frozen=True)
class Timing:
    """How the source and the sink behave."""

    seed: int = 0
    idle: float = 0.0
    """The share of clocks at which the source has nothing to offer."""
    stall: float = 0.0
    """The share at which the sink is not ready, or `WAITS_FOR_VALID`."""
    run: int = 1
    """The mean number of clocks for which each choice, to pause or not, lasts."""
    reset_after: int = 0
    """If not 0: play this many clocks, reset for one, and start over."""


@dataclass(frozen=True)
class Case:
    name: str
    input: Beats
    expected: Beats
    required: int
    """How many of the expected beats are due. The rest may wait for more input."""
    timing: Timing
    full_rate: bool = False
    """Whether one of the two ports must move a beat at every clock."""
    clocks_per_beat: int = 1
    """From one input beat to the next, at the full rate. The limit for a hang grows with it."""
    busy_clocks: int = 0
    """As the core's model has them."""
    reference: str = "the model"
    """Where `expected` comes from."""

    @property
    def hang_clocks(self) -> int:
        """With no beat for so long, the core has hung."""
        return HANG_CLOCKS * self.clocks_per_beat + self.busy_clocks


@dataclass(frozen=True)
class Outcome:
    output: Beats
    fault: str
    """A broken rule of the handshake, a hang, or nothing."""
    first_in: int
    """The clock of the first input beat."""
    last_in: int
    first_out: int
    last_out: int


def first_difference(case: Case, outcome: Outcome) -> int | None:
    count = min(len(case.expected), len(outcome.output))
    want, got = case.expected[:count], outcome.output[:count]
    if np.array_equal(want.data, got.data) and np.array_equal(want.last, got.last):
        return None
    return int(np.argmax((want.data != got.data).any(axis=1) | (want.last != got.last)))


def _mismatch(case: Case, got: Beats, beat: int, wanted: str) -> str:
    return f"output beat {beat} is {got.show(beat)}, and {case.reference} gives {wanted}"


def verdict(case: Case, outcome: Outcome) -> str | None:
    """What went wrong, or None if the core did exactly as expected."""
    want, got = case.expected, outcome.output
    if (beat := first_difference(case, outcome)) is not None:
        return _mismatch(case, got, beat, want.show(beat))
    if len(got) > len(want):
        return _mismatch(case, got, len(want), "no more")
    if outcome.fault:
        return f"{outcome.fault}, after {len(got)} of {case.required} output beats"
    if len(got) < case.required:
        return f"only {len(got)} of {case.required} output beats came"
    gaps_in = outcome.last_in - outcome.first_in - (len(case.input) - 1) * case.clocks_per_beat
    gaps_out = outcome.last_out - outcome.first_out + 1 - len(got)
    if case.full_rate and (gaps := gaps_in if len(case.input) >= len(got) else gaps_out) > 0:
        return f"the core lost {gaps} clocks, though nothing held it up"
    return None
