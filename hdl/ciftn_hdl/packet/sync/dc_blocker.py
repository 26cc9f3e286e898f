"""The search's DC blocker: centred = x - dc, and dc follows that by a share of 2^-SHIFT a tick."""

from typing import NamedTuple

from amaranth.hdl import signed

from ciftn.packet.sync.arithmetic import IQ
from ciftn.packet.sync.dc_blocker import SHIFT

from ...parts.pipeline import Pipeline
from ...parts.staged import Stage, Staged


class Blocked(NamedTuple):
    centred: IQ
    dc: IQ
    """The estimate, once this tick is in it."""


def _one_rail(p: Pipeline, x: Staged) -> tuple[Staged, Staged]:
    now = Stage(p, x)
    width = len(x.value) + 1
    state = p.signal(signed(width + SHIFT), "dc_blocker_state", init=0)
    dc = p.wire(state.shift_right(SHIFT), "quick_dc")
    centred = p.wire(now[x] - dc, "without_dc", signed(width))
    updated = now.update(state, state + centred)
    # What follows has state that starts from zero, so it must be given zeros until the first tick.
    return now.register(centred, "centred_tick", reset=True), Staged(dc, updated.stage)


def block_dc(p: Pipeline, x: IQ) -> Blocked:
    p = p.block("dc_blocker", "Takes the DC off quickly, for the octants that the correlator uses.")
    centred_i, dc_i = _one_rail(p.rail(0), x.i)
    centred_q, dc_q = _one_rail(p.rail(1), x.q)
    return Blocked(IQ(centred_i, centred_q), IQ(dc_i, dc_q))
