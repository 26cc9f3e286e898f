"""The search's DC blocker, a one-pole high-pass filter. The octants that follow it need it.

    centred[n] = x[n] - dc[n]
    dc[n + 1]  = dc[n] + centred[n] / 2^SHIFT

It is quick, so that it has settled on a new packet's DC well before the preamble ends. That costs
the preamble little, but would cost a payload more, so the downconverter takes only
its first estimate from here, and then has a slower loop of its own.

x is s16, and centred is s17. The state is 2^SHIFT x dc.
"""

from ...support.arrays import inline
from .arithmetic import IQ

SHIFT = 5
"""The time constant is 2^SHIFT ticks."""


@inline
def dc_of(state: IQ) -> IQ:
    return IQ(state.i >> SHIFT, state.q >> SHIFT)


@inline
def block_dc(state: IQ, x: IQ) -> tuple[IQ, IQ]:
    """The next state, and the centred sample."""
    dc = dc_of(state)
    centred = IQ(x.i - dc.i, x.q - dc.q)
    return IQ(state.i + centred.i, state.q + centred.q), centred
