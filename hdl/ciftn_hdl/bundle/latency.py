"""A core's latency: the clocks from a long burst's first beat in to its first beat out."""

import sys
from typing import Any, NamedTuple

from amaranth.sim import Simulator

from ciftn import Design, InputError
from ciftn.ldpc.latency import IN_AND_OUT
from ciftn.ldpc.schedule import frame_clocks, schedule

from ..cores import CORES
from ..parts.core import Core

_MOST_CLOCKS = 100_000
"""Only a plug-in that is at fault takes longer."""


class Latency(NamedTuple):
    """In clocks, over all inputs, if neither stream pauses."""

    least: int
    most: int


def _first_output(core: Core) -> int:
    """The clocks until it comes, by simulation, for an input of zeros."""
    clocks = 0

    async def bench(ctx: Any) -> None:
        nonlocal clocks
        ctx.set(core.i.valid, 1)
        has_started = False
        async for _, _, ready, valid in ctx.tick().sample(core.i.ready, core.o.valid):
            clocks += has_started
            has_started |= bool(ready)
            if valid or clocks > _MOST_CLOCKS:
                return

    # Amaranth writes a mask for each signal in decimal, and a long pulse's delay line has more
    # digits than Python allows by default.
    usual_digits = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        simulator = Simulator(core)
    finally:
        sys.set_int_max_str_digits(usual_digits)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    if clocks > _MOST_CLOCKS:
        raise InputError(
            f"a core gave nothing for {_MOST_CLOCKS:,} clocks of input that is all zeros"
        )
    return clocks


def _decoder_latency(design: Design) -> Latency:
    """A frame takes from its first test of the syndrome up to the end of its last iteration.

    It starts once it is stored whole; with ISI layers, so must the next frame's first column be.
    """
    assert design.decoder
    code = design.decoder.code.matrix
    stored_bits = code.n + code.z * bool(design.decoder.isi_taps)
    in_and_out = -(-stored_bits // (2 * design.spec.lanes)) + IN_AND_OUT
    return Latency(
        least=in_and_out + schedule(design.decoder).clocks_to_stop[0],
        most=in_and_out + frame_clocks(design.decoder, design.spec.iterations),
    )


def latency_of(design: Design, core: str) -> Latency:
    """Not for the cores of packets. Of the others, only the decoder's depends on the data."""
    if core == "decoder":
        return _decoder_latency(design)
    clocks = _first_output(CORES[core].hardware(design))
    return Latency(clocks, clocks)
