"""The interpolator: it reads the matched filter's output between its ticks.

For a sampling time of m whole ticks and a fraction mu, it is a polyphase FIR filter of four taps:

    y = the sum over k < 4 of taps[floor(PHASES x mu), k] x x[m - 1 + k]

x is s16, a tap has `TAP_BITS` bits after its point, and y is floored to x's steps, as s17.
"""

import numpy as np

from ...support.arrays import Array, Floats, inline
from .arithmetic import IQ, scale_down

TAPS = 4
FIRST_TAP = -1
"""The first tap's place, in ticks from the whole part of the sampling time."""
FRACTION_BITS = 5
PHASES = 1 << FRACTION_BITS
"""So the time is rounded to 1/64 of a pair, and its error is 50 dB under the signal."""
TAP_BITS = 9
OUTPUT_BITS = 17


def design_taps(pair_pulse: Floats, samples_a_tick: int) -> Floats:
    """A row for each phase: the Wiener filter, which has the least error on our own spectrum."""
    frequency = np.linspace(0, 0.5, 257)[:, None]  # in cycles a tick
    delays = np.arange(len(pair_pulse)) / samples_a_tick
    # The pulse shapes the signal once at each end of the link, and the noise once.
    weight = abs(np.exp(2j * np.pi * frequency * delays) @ pair_pulse) ** 2

    def autocorrelation(ticks: Floats) -> Floats:
        flat = weight @ np.cos(2 * np.pi * frequency * ticks.ravel())
        return np.asarray(flat.reshape(ticks.shape))

    places = FIRST_TAP + np.arange(float(TAPS))[:, None]
    wanted = (np.arange(PHASES) + 0.5) / PHASES
    taps = np.linalg.solve(autocorrelation(places - places.T), autocorrelation(places - wanted))
    return np.ascontiguousarray(taps.T) * (1 << TAP_BITS)


@inline
def interpolate(ticks: Array, whole: int, phase: int, taps: Array) -> IQ:
    i = q = 0 * taps[0, 0]
    for k in range(TAPS):
        place = np.uint64(whole + FIRST_TAP + k)  # unsigned, to spare numba's check for negatives
        i += taps[phase, k] * ticks[place, 0]
        q += taps[phase, k] * ticks[place, 1]
    return IQ(scale_down(i, TAP_BITS), scale_down(q, TAP_BITS))
