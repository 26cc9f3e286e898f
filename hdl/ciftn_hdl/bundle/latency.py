"""A core's latency: the clocks from a long burst's first beat in to its first beat out."""

import sys
from collections.abc import Iterable
from typing import Any, NamedTuple

from amaranth.sim import Simulator

from ciftn import Design, InputError
from ciftn.ldpc.schedule import frame_clocks, schedule

from ..cores import CORES
from ..parts.core import Core
from .vectors import fixed_bytes

_MOST_CLOCKS = 100_000
"""Only a plug-in that is at fault takes longer."""


class Latency(NamedTuple):
    """In clocks, over all inputs, if neither stream pauses."""

    least: int
    most: int


def _first_output(core: Core, beats: Iterable[int]) -> tuple[int, Any]:
    """The clocks until it comes, and its payload, by simulation. Zeros follow the `beats`."""
    payloads: list[Any] = []

    async def bench(ctx: Any) -> None:
        waiting, has_started = iter(beats), False
        ctx.set(core.i.valid, 1)
        ctx.set(core.i.payload.data, next(waiting, 0))
        watched = core.i.ready, core.o.valid, core.o.payload
        async for _, _, ready, valid, payload in ctx.tick().sample(*watched):
            if has_started:
                payloads.append(payload)
            if valid or len(payloads) > _MOST_CLOCKS:
                return
            if ready:
                has_started = True
                ctx.set(core.i.payload.data, next(waiting, 0))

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
    if len(payloads) > _MOST_CLOCKS:
        raise InputError(
            f"a core gave nothing for {_MOST_CLOCKS:,} clocks of input that is all zeros"
        )
    return len(payloads), payloads[-1]


def _decoder_latency(design: Design) -> Latency:
    """A frame takes from its first test of the syndrome up to the end of its last iteration.

    Noise is simulated through one whole iteration. The schedule gives the way to both of those.
    """
    assert design.decoder
    once = Design(design.spec.held().replace(iterations=1))
    noise = fixed_bytes("latency", design.decoder.code.n).reshape(-1, 2 * design.spec.lanes)
    beats = (int.from_bytes(soft_bits.tobytes(), "little") for soft_bits in noise)
    clocks, payload = _first_output(CORES["decoder"].hardware(once), beats)
    assert payload.user, "noise is no codeword"
    in_and_out = clocks - frame_clocks(design.decoder, 1)
    return Latency(
        least=in_and_out + schedule(design.decoder).clocks_to_stop[0],
        most=in_and_out + frame_clocks(design.decoder, design.spec.iterations),
    )


def latency_of(design: Design, core: str) -> Latency:
    """Not for the cores of packets. Of the others, only the decoder's depends on the data."""
    if core == "decoder":
        return _decoder_latency(design)
    clocks, _ = _first_output(CORES[core].hardware(design), beats=())
    return Latency(clocks, clocks)
