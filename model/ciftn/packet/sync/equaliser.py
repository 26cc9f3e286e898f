"""The equaliser: a complex FIR filter with its taps a pair apart, which takes out echoes.

    soft[n] = x[n] + the sum over the `DELAYS` k of w[k] x x[n - k]

The tap at k = 0 is fixed at 1, as the AGC and the carrier loop already set the level and the phase.
Echoes come late, so most of the taps do too. The filter needs x up to `PRECURSORS` pairs ahead, so
all the blocks before it work that far ahead of the pair's number.

x is s9. A tap is s10, with `TAP_FRACTION_BITS` after its point, and tap_update.py adapts it. Each
rail of soft is rounded, and saturates to s8. A negative soft bit means 1.
"""

from ...support.arrays import Array, inline
from .arithmetic import IQ, half_step, saturate, scale_down

PRECURSORS = 2
POSTCURSORS = 10
"""An echo of gain g and delay d needs -g at d, g^2 at 2d, and so on. This is 2d for 4 pairs, and
the skirt of a delay that lies between two taps."""
DELAYS = (*range(-PRECURSORS, 0), *range(1, POSTCURSORS + 1))
TAP_BITS = 10
TAP_FRACTION_BITS = 8
SOFT_BITS = 8


@inline
def equalise(line: Array, newest: int, taps: Array) -> IQ:
    """`line` has a row of I and Q for each x, from row `newest` back. `taps` has one for each."""
    centre = newest + PRECURSORS
    i = line[centre, 0] * (1 << TAP_FRACTION_BITS)
    q = line[centre, 1] * (1 << TAP_FRACTION_BITS)
    for n in range(len(DELAYS)):
        x = IQ(line[centre + DELAYS[n], 0], line[centre + DELAYS[n], 1])
        i += taps[n, 0] * x.i - taps[n, 1] * x.q
        q += taps[n, 0] * x.q + taps[n, 1] * x.i
    half = half_step(i, TAP_FRACTION_BITS)
    return IQ(
        saturate(scale_down(i + half, TAP_FRACTION_BITS), SOFT_BITS),
        saturate(scale_down(q + half, TAP_FRACTION_BITS), SOFT_BITS),
    )


@inline
def pass_through(line: Array, newest: int) -> IQ:
    """What `equalise` gives while every tap is 0. It only saves the model's time."""
    centre = newest + PRECURSORS
    return IQ(saturate(line[centre, 0], SOFT_BITS), saturate(line[centre, 1], SOFT_BITS))
