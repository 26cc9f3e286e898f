"""All that passes between `aclk` and `radio_clk`: the reset, and a FIFO each way.

The DAC's FIFO is fed all the time, with zeros between packets. So a DAC that takes samples faster
than `aclk` can give them shows itself before a packet starts, and none is then started.
"""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Any

from amaranth.hdl import Cat, ClockDomain, ClockSignal, Mux, Signal, Value
from amaranth.lib.cdc import AsyncFFSynchronizer, FFSynchronizer, PulseSynchronizer
from amaranth.lib.fifo import AsyncFIFO

from ciftn.fixed.formats import PORT_BITS
from ciftn.transceiver.pins import FIFO_SAMPLES, STEADY_CLOCKS

from ..parts.core import msb_aligned, split
from ..parts.pipeline import Pipeline
from ..parts.states import StateMachine

RADIO = "radio"
_CORE_SIDE = "core_side"
"""The domain of `aclk` whose reset lasts until the radio's side has had its own."""

_RADIO_RESET_CLOCKS = 5
_CORE_RESET_CLOCKS = 3
"""A FIFO's reader needs three of its own clocks within its writer's reset, to follow it to empty.
The writer then needs two more of its own to see that."""

_ROOM_LAG = 4
"""The clocks by which `room` follows a write, with one to spare."""
_PREFILL = 20
"""The DAC starts on a FIFO with so many samples. That bridges the lag of `room`."""


def connect_clocks(p: Pipeline, radio_clk: Value) -> Value:
    """Adds the two domains to `p`, which is a core's top. Gives whether they are still in reset.

    One clock of `aresetn` is enough, and `radio_clk` may be at a standstill. So the radio's side is
    reset with no need of its clock, and both sides stay in reset until that clock has run.
    """
    radio = ClockDomain(RADIO, async_reset=True, local=True)
    core_side = ClockDomain(_CORE_SIDE, local=True)
    p.m.domains += [radio, core_side]
    p.m.d.comb += [radio.clk.eq(radio_clk), core_side.clk.eq(ClockSignal())]

    p = p.block("resets", "Holds the crossing in reset until the radio's clock has run.")
    was_reset = p.signal(1, "was_reset", init=1)
    p.update(was_reset.eq(0))
    is_silent = p.signal(1, "radio_is_silent")
    in_reset = p.signal(1, "crossing_in_reset")
    parts = p.m.submodules
    parts.radio_ticks = AsyncFFSynchronizer(
        was_reset, is_silent, o_domain=RADIO, stages=_RADIO_RESET_CLOCKS
    )
    parts.core_reset = FFSynchronizer(
        is_silent, in_reset, init=1, reset_less=False, stages=_CORE_RESET_CLOCKS
    )
    parts.radio_reset = AsyncFFSynchronizer(in_reset, radio.rst, o_domain=RADIO)
    p.m.d.comb += core_side.rst.eq(in_reset)
    return in_reset


def _fifo(p: Pipeline, name: str, width: int, writer: str, reader: str) -> Any:
    fifo = AsyncFIFO(width=width, depth=FIFO_SAMPLES, w_domain=writer, r_domain=reader)
    p.m.submodules[name] = fifo
    for port in ("w_data", "w_en", "r_en"):
        getattr(fifo, port).name = f"{name}_{port}"
    return fifo


@dataclass(frozen=True)
class FromAdc:
    valid: Value
    rails: list[Value]
    overrun: Value
    """With `valid`: samples were lost before this one."""


def from_adc(
    p: Pipeline, valid: Value, rails: list[Value], overrun: Signal, may_take: Value
) -> FromAdc:
    """`valid`, `rails` and `overrun` are on the radio's side. A sample follows a `may_take`."""
    p = p.block("adc_crossing", "Takes the ADC's samples over to aclk.")
    width = len(rails[0])
    fifo = _fifo(p, "adc_fifo", 2 * width + 1, writer=RADIO, reader="sync")

    radio = p.block("adc_port", "Queues each sample, and marks the first after a gap.", RADIO)
    comes = radio.register(valid, "adc_sample_comes", reset=True)
    sample = radio.register(Cat(rails), "adc_sample")
    has_lost = radio.signal(1, "adc_has_lost_samples", init=0)
    radio.update(has_lost.eq(~fifo.w_rdy), when=comes)
    radio.m.d.comb += [
        fifo.w_en.eq(comes),
        fifo.w_data.eq(Cat(sample, has_lost)),
        overrun.eq(radio.register(comes & ~fifo.w_rdy, "adc_loses_sample", reset=True)),
    ]

    p.m.d.comb += fifo.r_en.eq(may_take)
    taken = p.register(may_take & fifo.r_rdy, "adc_sample_taken", reset=True)
    word = p.register(fifo.r_data, "adc_word")
    return FromAdc(taken, [word[:width], word[width:-1]], taken & word[-1])


class _Dac(Enum):
    FILLING = auto()
    """After a reset or an underrun. The DAC gets zeros."""
    PLAYING = auto()


class ToDac:
    """Each clock with `room` must be answered by one sample. Call `push` once."""

    def __init__(self, p: Pipeline, in_reset: Value) -> None:
        self._p = p = p.block("dac_crossing", "Keeps the DAC fed, on the radio's clock.")
        self._in_reset = in_reset
        self._fifo = _fifo(p, "dac_fifo", 2 * PORT_BITS, writer=_CORE_SIDE, reader=RADIO)
        self._underruns = PulseSynchronizer(i_domain=RADIO, o_domain=_CORE_SIDE)
        self._underruns.i.name = "dac_runs_out"
        p.m.submodules.dac_underruns = self._underruns

        self.room = p.signal(1, "dac_has_room", init=0)
        self.underrun = p.register(self._underruns.o & ~in_reset, "dac_ran_out", reset=True)
        calm = p.signal(range(STEADY_CLOCKS + 1), "dac_calm_clocks", init=0)
        self.is_steady: Value = calm[-1]
        p.update(calm.eq(Mux(self.underrun | in_reset, 0, calm + ~self.is_steady)))

    def push(self, rails: list[Value], clocks_after_room: int) -> None:
        p, fifo = self._p, self._fifo
        most = FIFO_SAMPLES - clocks_after_room - _ROOM_LAG
        assert most > _PREFILL
        p.update(self.room.eq(~self._in_reset & (fifo.w_level < most)))
        p.m.d.comb += [
            fifo.w_en.eq(p.delay(self.room, clocks_after_room, reset=True)),
            fifo.w_data.eq(msb_aligned(rails, PORT_BITS)),
        ]

    def play(self, valid: Value, rails: list[Signal], underrun: Signal) -> None:
        """The radio's side. This drives `rails` and `underrun`."""
        p, fifo = self._p.block("dac_port", "Gives the DAC its next sample.", RADIO), self._fifo
        state = StateMachine(p, "dac", _Dac)
        is_filled = p.register(fifo.r_level >= _PREFILL, "dac_fifo_is_filled", reset=True)
        state.transition(_Dac.FILLING, _Dac.PLAYING, when=is_filled)
        runs_out = state.transition(_Dac.PLAYING, _Dac.FILLING, when=valid & ~fifo.r_rdy)

        upcoming = p.signal(2 * PORT_BITS, "dac_sample", init=0)
        has_sample = state[_Dac.PLAYING] & fifo.r_rdy
        p.update(upcoming.eq(Mux(has_sample, fifo.r_data, 0)), when=valid)
        ran_out = p.register(runs_out, "dac_lacks_sample", reset=True)
        p.m.d.comb += [
            fifo.r_en.eq(state[_Dac.PLAYING] & valid),
            *(rail.eq(word) for rail, word in zip(rails, split(upcoming, PORT_BITS), strict=True)),
            underrun.eq(ran_out),
            self._underruns.i.eq(ran_out),
        ]
