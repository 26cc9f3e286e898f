"""The tracker's memory of its latest pairs, and the errors that are worked out from them.

A pair's reference needs `LOOK_AHEAD` later pairs, and its residual `residual.REACH` more. The loops
take its errors later still. So each pair has a record in a ring, which is filled in step by step.
"""

from functools import cache
from typing import Any

import numpy as np

from ...support.arrays import Array, inline
from . import carrier_loop, gain_loop, reference, residual, timing_loop
from .arithmetic import IQ

_PAIRS = 32
"""More than any loop's delay, and a power of two, so that the ring's index is cheap."""


@cache
def _record(number: type) -> np.dtype[Any]:
    rails = [f"{name}_{rail}" for name in ("soft", "known", "residual") for rail in "iq"]
    errors = ["phase_error", "timing_error", "gain_error"]
    return np.dtype([(name, number) for name in (*rails, *errors)])


def new_ring(number: type) -> Array:
    return np.zeros(_PAIRS, _record(number))


@inline
def record_of(ring: Array, pair: int) -> Any:
    return ring[pair & _PAIRS - 1]


@inline
def remember(ring: Array, pair: int, soft: IQ, known: IQ) -> None:
    """`known` is plus or minus 1 on each rail, or zeros if the pair's bits are not known."""
    record = record_of(ring, pair)
    record.soft_i, record.soft_q = soft
    record.known_i, record.known_q = known


@inline
def _soft_of(ring: Array, pair: int) -> IQ:
    record = record_of(ring, pair)
    return IQ(record.soft_i, record.soft_q)


@inline
def detect_phase_and_timing(ring: Array, pair: int, isi_table: Array) -> IQ:
    """Fill in these two errors of a pair. Gives its reference."""
    record = record_of(ring, pair)
    soft = _soft_of(ring, pair)
    later, earlier = _soft_of(ring, pair + 1), _soft_of(ring, pair - 1)
    if record.known_i:
        wanted = IQ(reference.KNOWN_LEVEL * record.known_i, reference.KNOWN_LEVEL * record.known_q)
    else:
        latest, earliest = _soft_of(ring, pair + 2), _soft_of(ring, pair - 2)
        wanted = IQ(
            reference.soft_decision(soft.i, (latest.i, later.i, earlier.i, earliest.i), isi_table),
            reference.soft_decision(soft.q, (latest.q, later.q, earlier.q, earliest.q), isi_table),
        )
    record.phase_error = carrier_loop.phase_error(wanted, soft)
    record.timing_error = timing_loop.timing_error(wanted, earlier, later)
    return wanted


@inline
def detect_residual(ring: Array, pair: int, signs: IQ, expected_soft: Array) -> IQ:
    """Fill in a pair's residual and its error of gain. Gives the residual."""
    record = record_of(ring, pair)
    left = IQ(
        residual.residual(record.soft_i, signs.i, expected_soft),
        residual.residual(record.soft_q, signs.q, expected_soft),
    )
    record.residual_i, record.residual_q = left
    record.gain_error = gain_loop.gain_error(IQ(record.known_i, record.known_q), left)
    return left
