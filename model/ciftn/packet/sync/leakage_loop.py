"""The leakage loop: it takes off the carrier that leaks through the transmitter's mixer.

That tone shares the signal's offset, so it is no DC until the derotator has turned it back. This is
a loop of first order. Its error is the residual, which is a soft pair less what its bits explain:

    cleaned[n]     = turned[n] - leakage[n]
    leakage[n + 1] = leakage[n] + gear.leakage x residual[n - RESIDUAL_DELAY] / 2^FRACTION_BITS

turned is s9, and cleaned saturates to the same. The state is 2^FRACTION_BITS x leakage, and wraps.

With next to no offset, the DC loop takes a changing share of the tone too. This loop is mostly the
wider, so that it follows what is left. Its noise bandwidth, as a share of the pair rate:

    from pair    bandwidth
           96    0.014
          128    0.0051
          256    0.0024
          384    0.0011
         1536    0.00057
         4096    0.00026
"""

from typing import Any

from ...support.arrays import inline
from .arithmetic import IQ, saturate, scale_down, wrap
from .derotator import OUTPUT_BITS

FRACTION_BITS = 11
STATE_BITS = OUTPUT_BITS + FRACTION_BITS


@inline
def subtract_leakage(state: IQ, turned: IQ) -> IQ:
    return IQ(
        saturate(turned.i - scale_down(state.i, FRACTION_BITS), OUTPUT_BITS),
        saturate(turned.q - scale_down(state.q, FRACTION_BITS), OUTPUT_BITS),
    )


@inline
def steer(state: IQ, residual: IQ, gear: Any) -> IQ:
    return IQ(
        wrap(state.i + gear.leakage * residual.i, STATE_BITS),
        wrap(state.q + gear.leakage * residual.q, STATE_BITS),
    )
