"""The SNR meter: it measures the signal and the noise on the header, before the equaliser.

The header repeats itself exactly every `PERIOD` pairs, and so does whatever echoes and ISI make of
it. What differs from one period to the next is therefore noise alone:

    power = the sum of |x[n]|^2,                  over `PERIOD` pairs
    noise = the sum of |x[n] - x[n - PERIOD]|^2,  over the `NOISE_PAIRS` after those

For a signal of power S in noise of power N, these are PERIOD x (S + N) and 2 x NOISE_PAIRS x N. So

    signal = power - 3/8 x noise = PERIOD x S

x is s9. Its header's first pairs are left out, as they hold echoes of the preamble.
"""

from typing import NamedTuple

from ...support.arrays import inline
from ..format import HEADER_BITS, PAYLOAD_START
from .arithmetic import IQ, Number

PERIOD = 4 * HEADER_BITS // 2
"""The repeats' flips come round after four."""
NOISE_PAIRS = 128
END = PAYLOAD_START - 8
"""The ISI of the payload does not reach back to here."""
NOISE_FROM = END - NOISE_PAIRS
POWER_FROM = NOISE_FROM - PERIOD
SUM_BITS = 26
"""The core's sums are unsigned, and hold the largest that x can make."""


class SnrMeter(NamedTuple):
    power: Number
    noise: Number


@inline
def measure(meter: SnrMeter, pair: int, x: IQ, a_period_ago: IQ) -> SnrMeter:
    if POWER_FROM <= pair < NOISE_FROM:
        return SnrMeter(meter.power + x.i**2 + x.q**2, meter.noise)
    if NOISE_FROM <= pair < END:
        change = IQ(x.i - a_period_ago.i, x.q - a_period_ago.q)
        return SnrMeter(meter.power, meter.noise + change.i**2 + change.q**2)
    return meter


def signal(meter: SnrMeter) -> int:
    """0 if the noise accounts for all the power."""
    noise = int(meter.noise)
    return max(int(meter.power) - (noise >> 2) - (noise >> 3), 0)
