"""The downconverter: the DC loop and the mixer, on every sample. The matched filter follows it.

It runs so far behind the search that it reaches a packet's pair `FIRST_PAIR` just as the search
accepts that packet's preamble. There it is retuned, to the search's estimates of DC and offset.
"""

from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import Array, in_place_kernel
from ..format import PREAMBLE_PAIRS
from . import dc_loop, gears, mixer, search_filter
from .arithmetic import IQ
from .dc_loop import DcLoop
from .gears import FIRST_PAIR
from .peak_detector import WAIT_TICKS
from .preamble_search import Preamble

LAG_TICKS = WAIT_TICKS + 2 * (PREAMBLE_PAIRS - 1 - FIRST_PAIR)
"""The peak is at pair 255, and is accepted `WAIT_TICKS` later."""


class _State(NamedTuple):
    dc_loop: DcLoop
    phase: int
    offset: int
    samples: int
    """Since the packet's start."""


def trace_record(number: type) -> np.dtype[Any]:
    """The state with which a sample was taken."""
    return np.dtype([("dc", number, 2)])


class Downconverter:
    def __init__(self, phasors: Array, period: int, number: type) -> None:
        """`period` is the samples of a pair. `number` is the type of its state."""
        self._phasors = phasors
        self._period_bits = period.bit_length() - 1
        self._number = number
        self.retune(Preamble(0, 0, IQ(0, 0), 0))
        self.trace: list[Array] | None = None
        """Given a list, the downconverter adds a record for each sample."""

    def retune(self, preamble: Preamble) -> None:
        shift = search_filter.HEADROOM_BITS + dc_loop.state_fraction_bits(self._period_bits)
        dc = IQ(*(self._number(rail << shift) for rail in preamble.dc))
        loop = DcLoop(dc, last_centred=IQ(self._number(0), self._number(0)))
        self.state = _State(loop, 0, preamble.offset, FIRST_PAIR << self._period_bits)

    def process(self, samples: Array) -> Array:
        """Both have a row of I and Q for each sample."""
        mixed = np.empty_like(samples)
        trace = np.empty(0 if self.trace is None else len(samples), trace_record(self._number))
        self.state = _convert(
            samples, mixed, self.state, self._period_bits, self._phasors, gears.FACTORS, trace
        )
        if self.trace is not None:
            self.trace.append(trace)
        return mixed


@in_place_kernel
def _convert(
    samples: Array,
    mixed: Array,
    state: _State,
    period_bits: int,
    phasors: Array,
    gear_factors: Array,
    trace: Array,
) -> _State:
    loop, phase, offset, count = state
    for n in range(len(samples)):
        if len(trace):
            trace[n].dc[0], trace[n].dc[1] = loop.dc
        centred = dc_loop.subtract_dc(loop, IQ(samples[n, 0], samples[n, 1]), period_bits)
        mixed[n, 0], mixed[n, 1] = mixer.mix(centred, phase, period_bits, phasors)
        loop = dc_loop.steer(loop, centred, gear_factors[gears.row_of(count >> period_bits)])
        phase += offset
        count += 1
    return _State(loop, phase % (1 << mixer.phase_bits(period_bits)), offset, count)
