"""The interpolator: it keeps the matched filter's ticks, and reads between them with four taps.

Each tap has its own copy of the history, so that a pair needs only one read of each.
"""

from dataclasses import dataclass

from amaranth.hdl import Cat, Signal, signed

from ciftn.packet.sync.arithmetic import IQ
from ciftn.packet.sync.equaliser import PRECURSORS
from ciftn.packet.sync.interpolator import FIRST_TAP, OUTPUT_BITS, TAP_BITS, TAPS
from ciftn.packet.sync.tracker import REACH_TICKS
from ciftn.support.arrays import Array

from ...parts.arithmetic import lookup
from ...parts.core import split
from ...parts.pipeline import Pipeline
from ...parts.staged import Stage, Staged, product, sum_of
from ...parts.storage import ram
from .arithmetic import on_each_rail
from .front_end import Ticks


@dataclass(frozen=True)
class History:
    ticks: Ticks
    """The matched filter's."""
    search_tick: Signal
    """The number of the search's tick, whose even ones move this pipeline."""
    lag_ticks: int
    """By how much the nominal place of the pair at stage 0 is behind that."""
    written_ticks: int
    """At most so far behind it is the newest tick that may be read."""


def _read(p: Pipeline, history: History, late: Staged, ticks_on: int, name: str) -> IQ:
    """The tick `ticks_on` after a pair's nominal place, and later by the timing's whole ticks."""
    ticks, now = history.ticks, Stage(p, late)
    spare = history.lag_ticks - history.written_ticks
    assert spare >= REACH_TICKS, "the matched filter is too late for the tracker"
    place_bits = (spare + REACH_TICKS + ticks.clocks + 2 * now.number).bit_length()
    # A stage is two ticks, by which the count has gone on.
    address = history.search_tick - (history.lag_ticks - ticks_on + 2 * now.number) + now[late]
    place = now.register(address[:place_bits], f"{name}_place")
    write = ticks.is_tick, ticks.number[:place_bits], Cat(rail.value for rail in ticks.value)
    # The history is written at each tick, and read only at each pair.
    depth = 1 << place_bits
    word = ram(p.free_running(), name, depth, write, place.value, read_when=p.enable, block=True)
    now = Stage(p, Staged(word, place.stage + 1))
    i, q = split(word, len(word) // 2)
    return IQ(now.wire(i.as_signed(), f"{name}_i"), now.wire(q.as_signed(), f"{name}_q"))


def _add_taps(p: Pipeline, a: Staged, b: Staged, c: Staged, d: Staged) -> Staged:
    earlier = sum_of(p, a, b, "earlier_taps")
    later = sum_of(p, c, d, "later_taps")
    now = Stage(p, earlier, later)
    total = (now[earlier] + now[later]).shift_right(TAP_BITS)
    return now.update(p.signal(signed(OUTPUT_BITS), "interpolated"), total)


def interpolate(p: Pipeline, taps: Array, history: History, late: Staged, phase: Staged) -> IQ:
    """`late` and `phase` are the sampling time's whole ticks and its fraction."""
    p = p.block("interpolator", "Keeps the filtered signal, and reads it between its ticks.")
    assert abs(taps).sum(axis=1).max() < 2 << TAP_BITS, "the output needs more bits"
    weighted = []
    for k in range(TAPS):
        x = _read(p, history, late, 2 * PRECURSORS + FIRST_TAP + k, f"history{k}")
        # The phase is narrower to delay than the tap, so look that up as late as can be.
        now = Stage(p, phase, ready_by=x.i)
        tap = now.register(lookup(now[phase], taps[:, k].tolist()), f"tap{k}")
        weighted.append(IQ(*(product(p.rail(r), x[r], tap, f"weighted{k}") for r in range(2))))
    return on_each_rail(p, _add_taps, *weighted)
