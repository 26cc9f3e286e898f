"""The SNR meter: one squarer a rail takes the header, and then its change in a period."""

from typing import NamedTuple

from amaranth.hdl import Cat, Mux

from ciftn.packet.sync.arithmetic import IQ
from ciftn.packet.sync.snr_meter import PERIOD, SUM_BITS

from ...parts.core import split
from ...parts.pipeline import Pipeline
from ...parts.staged import Stage, Staged, small_product, sum_of
from ...parts.storage import delay_line
from .roles import Roles


class Snr(NamedTuple):
    """Both hold from near the header's end until the next packet's first pair."""

    power: Staged
    noise: Staged


def _sum_while(p: Pipeline, term: Staged, counts: Staged, roles: Roles, name: str) -> Staged:
    now = Stage(p, term, counts, roles.is_first)
    total = p.signal(SUM_BITS, name)
    is_first = now[roles.is_first]
    return now.update(total, Mux(is_first, 0, total + now[term]), when=is_first | now[counts])


def measure_snr(p: Pipeline, x: IQ, roles: Roles) -> Snr:
    p = p.block("snr_meter", "Measures the signal and the noise on the header's repeats.")
    now = Stage(p, *x, roles.measures_noise)
    place = p.signal(range(PERIOD), "period_place", init=0)
    p.update(place.eq(place + 1))
    both = delay_line(p, Cat(now[x.i], now[x.q]), PERIOD, place, "period_ago")
    squares = []
    for rail, earlier in enumerate(split(both, len(x.i.value))):
        value = now[x[rail]] - Mux(now[roles.measures_noise], earlier.as_signed(), 0)
        measured = now.register(value, f"measured_{'iq'[rail]}")
        squares.append(small_product(p.rail(rail), measured, measured, "square"))
    power = sum_of(p, squares[0], squares[1], "both_squares")
    return Snr(
        _sum_while(p, power, roles.measures_power, roles, "power_sum"),
        _sum_while(p, power, roles.measures_noise, roles, "noise_sum"),
    )
