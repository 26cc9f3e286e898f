"""The AGC's loop: it refines the gain that the search's level meter gave.

The meter counts noise as signal. This loop does not, as it correlates the residual with the known
bits a, which are plus or minus 1 on each rail:

    error[n]    = -Re(conj(a[n]) x residual[n])
    gain[n + 1] = gain[n] + gear.gain x error[n - LOOP_DELAY]

Decisions would bias it, so the error is 0 wherever the bits are not known. The gain is therefore
held once the header's last error is in.

The state counts in 2^-FRACTION_BITS of the AGC's steps. The loop is of first order. Its noise
bandwidth, as a share of the pair rate, is this for CI-FTN at tau = 0.375, while bits are known.

    from pair    bandwidth
           96    0.0076
          160    0.0026
          256    0.0012
"""

from typing import Any

from ...support.arrays import inline
from .arithmetic import IQ, Number

FRACTION_BITS = 8


@inline
def gain_steps(gain: Number) -> int:
    return int(gain) >> FRACTION_BITS


@inline
def gain_error(known: IQ, residual: IQ) -> Number:
    """`known` is a, or zeros where that is not known."""
    return -(known.i * residual.i + known.q * residual.q)


@inline
def steer(gain: Number, error: Number, gear: Any) -> Number:
    return gain + gear.gain * error
