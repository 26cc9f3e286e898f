"""The derotator: it turns each pair back by the carrier's phase.

    turned = levelled x exp(-j x 2 pi x angle / ANGLES)

The angle is the top bits of the carrier loop's NCO, and a table gives its cosine and sine as s10.
levelled is s10, and each rail of turned saturates to s9, in the steps of a soft bit.
"""

import numpy as np

from ...support.arrays import Array, Floats, inline
from . import agc
from .arithmetic import IQ, saturate, scale_down

ANGLE_BITS = 9
ANGLES = 1 << ANGLE_BITS
"""So the phase is rounded to 0.7 degrees."""
TABLE_FRACTION_BITS = 9
DROPPED_BITS = TABLE_FRACTION_BITS + agc.GUARD_BITS
OUTPUT_BITS = 9
"""A bit more than a soft bit has, as echoes and leakage are still in it."""


def design_phasors() -> Floats:
    """A row of cosine and sine for the middle of each angle's step."""
    angles = 2 * np.pi * (np.arange(ANGLES) + 0.5) / ANGLES
    return np.stack([np.cos(angles), np.sin(angles)], axis=1) * ((1 << TABLE_FRACTION_BITS) - 1)


@inline
def turn_back(x: IQ, angle: int, phasors: Array, dropped_bits: int, output_bits: int) -> IQ:
    cosine = phasors[angle, 0]
    sine = phasors[angle, 1]
    i = x.i * cosine + x.q * sine
    q = x.q * cosine - x.i * sine
    return IQ(
        saturate(scale_down(i, dropped_bits), output_bits),
        saturate(scale_down(q, dropped_bits), output_bits),
    )


@inline
def derotate(levelled: IQ, angle: int, phasors: Array) -> IQ:
    return turn_back(levelled, angle, phasors, DROPPED_BITS, OUTPUT_BITS)
