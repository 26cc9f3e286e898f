"""The derotator: a table of cosine and sine, and a complex multiplier."""

from functools import partial

from amaranth.hdl import signed

from ciftn.packet.sync.arithmetic import IQ
from ciftn.packet.sync.derotator import DROPPED_BITS, OUTPUT_BITS, TABLE_FRACTION_BITS
from ciftn.support.arrays import Array

from ...parts import staged
from ...parts.arithmetic import saturated
from ...parts.core import split
from ...parts.pipeline import Pipeline
from ...parts.staged import Stage, Staged, difference, sum_of
from .arithmetic import on_each_rail

_TABLE_BITS = TABLE_FRACTION_BITS + 1
ANGLE_LEAD = 2
"""The angle is best given so many stages before the signal, which then need not wait for it."""


def _cosine_and_sine(p: Pipeline, angle: Staged, phasors: Array) -> tuple[Staged, Staged]:
    modulus = 1 << _TABLE_BITS
    words = [cosine % modulus + sine % modulus * modulus for cosine, sine in phasors.tolist()]
    phasor = Stage(p, angle).rom("phasor", words, 2 * _TABLE_BITS, angle.value)
    now = Stage(p, phasor)
    cosine, sine = split(now[phasor], _TABLE_BITS)
    return now.wire(cosine.as_signed(), "cosine"), now.wire(sine.as_signed(), "sine")


def turn_back(
    p: Pipeline, x: IQ, angle: Staged, phasors: Array, dropped_bits: int, bits: int
) -> IQ:
    cosine, sine = _cosine_and_sine(p, angle, phasors)
    # Only the mixer may lack spare clocks. It is in no loop, so it can spend stages on relays.
    product = partial(staged.product, relayed=not p.spare_clocks)
    i_cosine = product(p, x.i, cosine, "cosine_by_i")
    q_sine = product(p, x.q, sine, "sine_by_q")
    q_cosine = product(p, x.q, cosine, "cosine_by_q")
    i_sine = product(p, x.i, sine, "sine_by_i")
    exact_i = sum_of(p, i_cosine, q_sine, "exact_i")
    exact_q = difference(p, q_cosine, i_sine, "exact_q")

    def narrow(q: Pipeline, exact: Staged) -> Staged:
        limited = saturated(q, exact.value.shift_right(dropped_bits), bits, "turned")
        return Stage(q, exact).update(q.signal(signed(bits), "turned"), limited)

    return on_each_rail(p, narrow, IQ(exact_i, exact_q))


def derotate(p: Pipeline, levelled: IQ, angle: Staged, phasors: Array) -> IQ:
    p = p.block("derotator", "Turns each pair back by the carrier's phase.")
    return turn_back(p, levelled, angle, phasors, DROPPED_BITS, OUTPUT_BITS)
