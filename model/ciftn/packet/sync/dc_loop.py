"""The DC loop: it takes the radio's DC off each sample, before the mixer would make a tone of it.

It is a loop of first order, which starts from the search's estimate. Its error is its own output:

    centred[n] = x[n] - dc[n]
    dc[n + 1]  = dc[n] + gear.dc x centred[n - DELAY] / (2^FRACTION_BITS x the samples of a pair)

The preamble and the header have spectral lines of up to -12 dBc. If the carrier's offset puts one
at 0 Hz, the loop takes it for DC, and the equaliser would learn to put it back, as a false echo.
The search's estimate is of the preamble's last words, so it holds the very lines that the equaliser
trains on. The loop therefore starts wide, to forget that for the first words, whose lines are
elsewhere. It is narrow by the time that training starts. The payload has no lines, so the gain
rises again there, and then falls about as 1 / n.

x is s16, and centred is s18. The loop's noise bandwidth, as a share of the pair rate, is this.

    from pair    bandwidth
           16    0.016
           64    0.002
           96    0.00098
          160    0.00049
          544    0.002
          768    0.00098
         1024    0.00049
         1536    0.00024
         2048    0.00012
"""

from typing import Any, NamedTuple

from ...support.arrays import inline
from .arithmetic import IQ, scale_down

FRACTION_BITS = 12
CENTRED_BITS = 18
DELAY = 1


class DcLoop(NamedTuple):
    dc: IQ
    """In steps of 2^-`state_fraction_bits` of x's."""
    last_centred: IQ


@inline
def state_fraction_bits(period_bits: int) -> int:
    """For 2^`period_bits` samples a pair."""
    return FRACTION_BITS + period_bits


@inline
def subtract_dc(loop: DcLoop, x: IQ, period_bits: int) -> IQ:
    bits = state_fraction_bits(period_bits)
    return IQ(x.i - scale_down(loop.dc.i, bits), x.q - scale_down(loop.dc.q, bits))


@inline
def steer(loop: DcLoop, centred: IQ, gear: Any) -> DcLoop:
    error = loop.last_centred
    return DcLoop(IQ(loop.dc.i + gear.dc * error.i, loop.dc.q + gear.dc * error.q), centred)
