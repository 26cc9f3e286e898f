"""The front end: it takes every sample, runs the search's filter, and paces all that follows.

The model's side of this is search_filter.py alone, as a model needs no pacing.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from amaranth.hdl import Cat, Signal, Value

from ciftn.fixed.formats import PORT_BITS
from ciftn.link.matched_filter import FilterDesign
from ciftn.packet.modem import ModemDesign
from ciftn.packet.sync.arithmetic import IQ
from ciftn.packet.sync.correlator import HISTORY_TICKS

from ...link.matched_filter import filter_block, matched_filter
from ...parts.core import top_bits
from ...parts.pipeline import Pipeline
from ...parts.slots import Slots, slots_for, slots_of
from ...parts.staged import Staged

_TICK_NUMBER_BITS = HISTORY_TICKS.bit_length()
"""The count of ticks addresses the correlator's history and the interpolator's."""


@dataclass(frozen=True)
class Ticks:
    """A filter's output. It is stage 0 of a pipeline that moves at each tick."""

    value: IQ
    number: Signal
    """Of this tick since the reset. It wraps."""
    is_tick: Signal
    """High in the one clock that brings a tick."""
    is_pair: Signal
    """The same, for ticks with an even number alone."""
    is_pair_next: Signal
    """That, a clock earlier."""
    first_sample: int
    """The number of the filter's input that completes tick 0."""
    clocks: int
    """From that input to its tick."""


@dataclass(frozen=True)
class FrontEnd:
    samples: Sequence[Value]
    has_sample: Signal
    ticks: Ticks
    moves_samples: Signal
    """`has_sample`, as late as the filter makes a tick. The last of a pair comes with `is_pair`."""
    early_slots: Slots
    """All the clocks that are spent on a pair's samples, a clock earlier than that."""

    def slots(self, p: Pipeline, work: int) -> Slots:
        """Those of a pair in which one circuit can do its share of so many pieces of work."""
        return slots_for(p.free_running(), self.early_slots, work, self.ticks.is_pair)


def filter_to_ticks(
    p: Pipeline, design: FilterDesign, words: Sequence[Value], moves: Value, early: int, name: str
) -> Ticks:
    """A word enters when it `moves`. The first `early` of them come before the stream."""
    tag = name.removesuffix("_filter")
    inner, p = filter_block(p, name).tagged(tag), p.tagged(tag)
    taps = tuple(np.trim_zeros(np.array(design.taps)).tolist())
    zeros_at_each_end = (len(design.taps) - len(taps)) // 2
    first_sample = early + zeros_at_each_end + len(taps) - 1
    completes_tick = p.countdown(moves, first_sample + 1, design.sps, "until_tick")
    is_due = p.wire(moves & completes_tick, "output_due")
    trimmed = replace(design, taps=taps)
    starts = [len(taps) - 1]
    outputs, clocks = matched_filter(inner, trimmed, words, moves, is_due, starts, design.sps)
    is_coming = p.register(is_due, "tick_is_coming", reset=True)
    is_ready = p.delay(is_coming, clocks - 1, reset=True)

    is_odd = p.signal(1, "next_tick_is_odd", init=0)
    p.update(is_odd.eq(~is_odd), when=is_ready)
    is_tick = p.register(is_ready, "is_tick", reset=True)
    is_pair_next = p.wire(is_ready & ~is_odd, "is_pair_next")
    is_pair = p.register(is_pair_next, "is_pair", reset=True)
    number = p.signal(_TICK_NUMBER_BITS, "tick_number", init=0)
    p.update(number.eq(number + 1), when=is_tick)
    rails = (Staged(p.rail(rail).register(word, "tick"), 0) for rail, word in enumerate(outputs))
    return Ticks(IQ(*rails), number, is_tick, is_pair, is_pair_next, first_sample, clocks + 1)


class _Pace(NamedTuple):
    taken: Value
    is_busy: Value
    """High for the clocks that are spent on a sample, from the one after it is taken."""
    has_sample: Signal
    """High for the last of those."""


def _pace(p: Pipeline, clocks_per_sample: int, valid: Value, ready: Signal) -> _Pace:
    """Drives `ready`, which is low for `clocks_per_sample` - 1 clocks after each sample."""
    if clocks_per_sample == 1:
        p.m.d.comb += ready.eq(1)
        has_sample = p.register(valid, "has_sample", reset=True)
        return _Pace(valid, has_sample, has_sample)
    taken = p.wire(valid & ready, "sample_taken")
    ago = [p.delay(taken, clocks, reset=True) for clocks in range(clocks_per_sample)]
    p.m.d.comb += ready.eq(~p.register(Cat(ago[:-1]).any(), "is_resting", reset=True))
    is_busy = p.register(Cat(ago).any(), "is_busy", reset=True)
    return _Pace(taken, is_busy, p.register(ago[-1], "has_sample", reset=True))


def front_end(
    p: Pipeline, modem: ModemDesign, valid: Value, ready: Signal, data: Value
) -> FrontEnd:
    """The last three are the core's input."""
    p = p.block("front_end", "Takes every sample, and filters them down to the search's ticks.")
    design = modem.search_filter
    pace = _pace(p, modem.clocks_per_sample, valid, ready)
    words = top_bits(data, design.input.bits, PORT_BITS)
    taking = p.enabled(pace.taken)
    samples = [taking.rail(rail).register(word, "sample") for rail, word in enumerate(words)]
    ticks = filter_to_ticks(p, design, samples, pace.has_sample, 0, "search_filter")

    moves_next = p.delay(pace.has_sample, ticks.clocks - 1, reset=True)
    moves_samples = p.register(moves_next, "moves_samples", reset=True)
    is_early_slot = p.wire(p.delay(pace.is_busy, ticks.clocks - 1, reset=True), "is_early_slot")
    clocks_a_pair = modem.modulation.period * modem.clocks_per_sample
    early_slots = slots_of(p, clocks_a_pair, is_early_slot, ticks.is_pair_next)
    return FrontEnd(samples, pace.has_sample, ticks, moves_samples, early_slots)


def from_tick(p: Pipeline, ticks: Ticks, first: int, stage: int, name: str) -> Signal:
    """High at this stage of the ticks' pipeline, for tick `first` and all after it."""
    assert 0 < first + stage <= 1 << len(ticks.number)
    flag = p.signal(1, name, init=0)
    p.update(flag.eq(1), when=ticks.number == first + stage - 1)
    return flag
