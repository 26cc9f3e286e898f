"""The equaliser. A *lane* is one complex multiplier, which serves a tap in each slot of a pair."""

from collections.abc import Sequence

from amaranth.hdl import Cat, Const, signed

from ciftn.packet.sync.arithmetic import IQ
from ciftn.packet.sync.equaliser import DELAYS, PRECURSORS, SOFT_BITS, TAP_FRACTION_BITS

from ...parts.arithmetic import saturated
from ...parts.pipeline import Pipeline
from ...parts.slots import Slots
from ...parts.staged import Stage, Staged, difference, product, sum_of, sum_of_all
from .arithmetic import on_each_rail


def delays_by_lane(slots: Slots) -> list[Sequence[int]]:
    """The taps that each lane serves, in the order of the slots."""
    return [DELAYS[first : first + slots.count] for first in range(0, len(DELAYS), slots.count)]


def _times(p: Pipeline, tap: IQ, x: IQ, relayed: bool) -> IQ:
    ii = product(p, tap.i, x.i, "tap_i_by_i", relayed=relayed)
    qq = product(p, tap.q, x.q, "tap_q_by_q", relayed=relayed)
    iq = product(p, tap.i, x.q, "tap_i_by_q", relayed=relayed)
    qi = product(p, tap.q, x.i, "tap_q_by_i", relayed=relayed)
    return IQ(difference(p, ii, qq, "weighted_i"), sum_of(p, iq, qi, "weighted_q"))


def equalise(p: Pipeline, slots: Slots, x: IQ, taps: Sequence[IQ]) -> IQ:
    """`taps` has each lane's, in the slots of the pair whose `x` is at its stage."""
    p = p.block("equaliser", "Takes out echoes, with a complex filter whose taps are a pair apart.")
    now = Stage(p, *x)
    weighted = []
    for n, (delays, tap) in enumerate(zip(delays_by_lane(slots), taps, strict=True)):
        lane = p.tagged(f"lane{n}")
        under_tap = on_each_rail(
            lane,
            lambda q, rail, delays=delays: slots.in_turn(
                q, [now[rail.neighbour(-PRECURSORS - k)] for k in delays], "under_tap"
            ),
            x,
        )
        # With only two slots to a pair, relays would take longer than the loops' delay allows.
        weighted.append(_times(slots.fast(lane), tap, under_tap, relayed=slots.count > 2))

    def add_up(q: Pipeline, rail: Staged, *terms: Staged) -> Staged:
        half = Const(1 << TAP_FRACTION_BITS - 1, TAP_FRACTION_BITS)
        centre = Staged(q.wire(now[rail.neighbour(-PRECURSORS)], "under_fixed_tap"), 0)
        lanes = sum_of_all(slots.fast(q), terms, "lanes")
        late = centre.at(slots.fast(q), lanes.stage)
        first = Staged(Cat(half, late).as_signed(), lanes.stage)
        total = slots.sum(q, lanes, "equalised", first=first)
        limited = saturated(q, total.value.shift_right(TAP_FRACTION_BITS), SOFT_BITS, "soft")
        soft = Stage(q, total).wire(limited, "soft_in_last_slot", signed(SOFT_BITS))
        return slots.hand_back(q, soft, now.number, "soft")

    return on_each_rail(p, add_up, x, *weighted)
