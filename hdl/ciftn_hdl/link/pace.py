"""How fast a plug-in's core is. Nothing declares that, so it is simulated."""

from functools import lru_cache
from typing import Any

import numpy as np
from amaranth.sim import Simulator

from ciftn import Design, InputError, Spec
from ciftn.link.detectors.plugin import Plugin
from ciftn.parts.plugins import failure_in_words

from .detector import DetectorCore

_BEATS, _SETTLING_BEATS = 384, 128
MOST_IDLE_CLOCKS = 5000
"""For which a plug-in's core may give nothing, though it is offered input."""


def _output_clocks(design: Design) -> list[int]:
    """At which the beats of an endless burst of noise come out, as far as they do come."""
    core, rng, clocks = DetectorCore(design), np.random.default_rng(0), list[int]()

    async def bench(ctx: Any) -> None:
        ctx.set(core.i.valid, 1)
        ctx.set(core.o.ready, 1)
        clock = latest = 0
        async for _, _, ready, valid in ctx.tick().sample(core.i.ready, core.o.valid):
            clock += 1
            if valid:
                clocks.append(latest := clock)
            if len(clocks) > _BEATS or clock > latest + MOST_IDLE_CLOCKS:
                return
            if ready:
                noise = rng.bytes(len(core.i.payload.data) // 8)
                ctx.set(core.i.payload.data, int.from_bytes(noise))

    simulator = Simulator(core)
    simulator.add_clock(1e-8)
    simulator.add_testbench(bench)
    simulator.run()
    return clocks


@lru_cache(maxsize=16)
def bits_per_clock(spec: Spec) -> float:
    design = Design(spec)
    detector = design.detector
    assert isinstance(detector, Plugin)
    try:
        clocks = _output_clocks(design)
    except InputError:
        raise
    except Exception as error:
        raise detector.refusal(f"raised {failure_in_words(error)}, in its core") from error
    if len(clocks) <= _BEATS:
        raise detector.refusal(
            f"has a core that gave {len(clocks)} beats, and then none for {MOST_IDLE_CLOCKS} "
            "clocks, though it was offered input all the time; it must keep up with a long burst"
        )
    return 2 * spec.lanes * (_BEATS - _SETTLING_BEATS) / (clocks[-1] - clocks[_SETTLING_BEATS])
