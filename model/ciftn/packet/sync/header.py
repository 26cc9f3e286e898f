"""The header's combiner: it adds up the header's 12 repeats, each with its flips undone.

    sums[place] = the sum over the repeats of soft x (-1 where that pair was sent inverted)

That gains 11 dB on the noise. The flips are Walsh patterns, so the ISI of the three nearest pairs
on each side cancels. The sums are s12, and their signs are the header's bits.
"""

import numpy as np

from ...support.arrays import Array, inline
from ..format import HEADER_BITS, HEADER_FLIPS, PREAMBLE_PAIRS, Header, read_header
from .arithmetic import IQ

PLACES = HEADER_BITS // 2
"""The pairs of one repeat."""
TRUSTED_REPEAT = 2
"""From this repeat on, the sums so far are good enough for the loops to take as known bits."""
KEPT_PAIRS = 8
"""The header's last soft values are kept with the payload's, for a detector to cancel their ISI."""
FIRST_TRUSTED_PAIR = PREAMBLE_PAIRS + TRUSTED_REPEAT * PLACES


@inline
def expected_bits(sums: Array, pair: int) -> IQ:
    """A pair of the header, as plus or minus 1 on each rail, from the repeats before it."""
    place = (pair - PREAMBLE_PAIRS) % PLACES
    sign = -1 if HEADER_FLIPS[pair - PREAMBLE_PAIRS] else 1
    return IQ(-sign if sums[place, 0] < 0 else sign, -sign if sums[place, 1] < 0 else sign)


@inline
def combine(sums: Array, pair: int, soft: IQ) -> None:
    place = (pair - PREAMBLE_PAIRS) % PLACES
    sign = -1 if HEADER_FLIPS[pair - PREAMBLE_PAIRS] else 1
    sums[place, 0] += sign * soft.i
    sums[place, 1] += sign * soft.q


def decide(sums: Array) -> Header | None:
    """None if the bits fail the header's check."""
    return read_header((sums < 0).ravel().view(np.uint8))
