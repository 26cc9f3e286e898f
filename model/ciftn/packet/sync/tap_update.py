"""The equaliser's training, by the zero-forcing rule, on the preamble and the header.

Each tap moves against the correlation of the residual with the bits a that it lies over:

    w[k] -= gear.taps x residual[m] x conj(a[m - k]) / 2^FRACTION_BITS,     m = n - RESIDUAL_DELAY

a is plus or minus 1 on each rail, so that takes no multiplier. It ends with no echo of any bit in
the residual. The usual LMS rule has x in the place of a. That would also shrink the signal where
the noise is strong, and so spoil the ISI that the decoder expects. Decisions would bias the taps,
so they move only for a pair whose bits are known, and are held through the payload.

At a bit level of 50, a gain of 1 takes out 1/328 of a tap's error at each pair. The noise that
training leaves in twelve taps costs about 0.25 dB. So at `DECISION_PAIR`, if no tap stands out of
that noise, all are cleared, and a channel with no echo loses nothing.

A tap's state is s17, and wraps. Its top bits are the tap.
"""

from typing import Any

from ...support.arrays import Array, inline
from ..format import PAYLOAD_START, PREAMBLE_PAIRS
from . import equaliser
from .arithmetic import IQ, Number, scale_down, wrap
from .equaliser import DELAYS, PRECURSORS
from .gears import FACTORS, RESIDUAL_DELAY, row_of
from .header import FIRST_TRUSTED_PAIR

FRACTION_BITS = 15
HIDDEN_BITS = FRACTION_BITS - equaliser.TAP_FRACTION_BITS
"""The bits of a tap's state that the filter does not use."""
STATE_BITS = equaliser.TAP_BITS + HIDDEN_BITS
DECISION_PAIR = PAYLOAD_START + RESIDUAL_DELAY + 4
"""The last update is in four pairs before this, which gives the hardware time to look."""
_LEAST_ECHO_TAP = 0.165
"""Against the noise's rms on a rail, at the code's waterfall. Noise alone seldom lifts a tap so
far. A higher threshold would leave an echo of -13 dB in place too often."""
_LOWEST_THRESHOLD = 0.05
"""For an uncoded link, whose noise is low. A weaker echo costs it less than the taps' noise."""


def design_threshold(noise_rms: float) -> float:
    """In a tap's steps. `noise_rms` is for a bit of level 1."""
    return max(_LEAST_ECHO_TAP * noise_rms, _LOWEST_THRESHOLD) * (1 << equaliser.TAP_FRACTION_BITS)


def time_constants(bit_level: float) -> float:
    """How far the training goes: it leaves exp(-this) of a tap's error, on a flat spectrum."""
    known_pairs = (*range(PREAMBLE_PAIRS), *range(FIRST_TRUSTED_PAIR, PAYLOAD_START))
    gains = (FACTORS[row_of(pair + RESIDUAL_DELAY)]["taps"] for pair in known_pairs)
    return float(sum(gains) * 2 * bit_level / (1 << FRACTION_BITS))


@inline
def update_taps(states: Array, taps: Array, residual: IQ, signs: IQ, gear: Any) -> None:
    """The lowest bit of each of `signs` is of the pair `PRECURSORS` after the residual's."""
    i = gear.taps * residual.i
    q = gear.taps * residual.q
    for n in range(len(DELAYS)):
        a_i = 1 - 2 * (signs.i >> PRECURSORS + DELAYS[n] & 1)
        a_q = 1 - 2 * (signs.q >> PRECURSORS + DELAYS[n] & 1)
        states[n, 0] = wrap(states[n, 0] - (i * a_i + q * a_q), STATE_BITS)
        states[n, 1] = wrap(states[n, 1] - (q * a_i - i * a_q), STATE_BITS)
        taps[n, 0] = scale_down(states[n, 0], HIDDEN_BITS)
        taps[n, 1] = scale_down(states[n, 1], HIDDEN_BITS)


@inline
def shows_an_echo(taps: Array, threshold: Number) -> bool:
    large = 0
    for n in range(len(DELAYS)):
        large += not -threshold <= taps[n, 0] < threshold
        large += not -threshold <= taps[n, 1] < threshold
    return large > 0
