"""The mixer: it moves a packet to 0 Hz, so that all of its band lies within the matched filter's.

    mixed[n]     = centred[n] x exp(-j x 2 pi x phase[n]) / 2
    phase[n + 1] = phase[n] + offset

The offset is the search's estimate, and holds for the whole packet. The carrier loop follows what
is left. The mixer has the derotator's table of cosines and sines.

centred is s18, in the steps of the port. mixed has twice the port's full scale, as turning a sample
can lengthen a rail. It saturates to 16 bits, of which the matched filter keeps `output_bits`.
"""

from ...fixed.formats import PORT_BITS
from ...support.arrays import Array, inline
from . import derotator
from .arithmetic import IQ
from .offset_estimator import TURN_BITS

HEADROOM_BITS = 1
DROPPED_BITS = derotator.TABLE_FRACTION_BITS + HEADROOM_BITS
_LEAST_BITS = 12
"""A coarse ADC's samples gain bits here, so that they are not rounded as coarsely twice."""


def output_bits(adc_bits: int) -> int:
    return min(max(adc_bits, _LEAST_BITS) + HEADROOM_BITS, PORT_BITS)


@inline
def phase_bits(period_bits: int) -> int:
    """For 2^`period_bits` samples a pair. The offset is then the phase's step for a sample."""
    return TURN_BITS + period_bits


@inline
def mix(centred: IQ, phase: int, period_bits: int, phasors: Array) -> IQ:
    angle = (phase >> phase_bits(period_bits) - derotator.ANGLE_BITS) & derotator.ANGLES - 1
    return derotator.turn_back(centred, angle, phasors, DROPPED_BITS, PORT_BITS)
