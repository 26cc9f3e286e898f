"""The loops' gains through a packet.

The DC loop runs from the start. The others are open until pair 64, while the carrier's quadrant is
found. Then the phase and the time pull in, and from pair 96 the gain and the leakage. From pair 128
those are near enough for the equaliser to train, and for the integrators to trust their errors.
After the header the gain and the equaliser are held, and the DC loop widens for a while. Then the
loops narrow step by step.

Each loop's filter takes an error that is some pairs old, as the hardware needs that time. The model
takes the same time. Raising a delay changes the receiver's output, and its bandwidths.
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Array, inline

FIRST_PAIR = 16
"""A packet's first word is skipped. With no gap between packets, and a clock that has drifted, the
receiver may still be reading the last pairs of the packet before."""

CARRIER_DELAY = 17
"""6 pairs in the derotator, 1 to take off the leakage, 4 in the equaliser, 2 of look-ahead, 1 in
the reference, 2 in the detector and 1 to scale its error."""
LOOP_DELAY = 23
"""Of the timing loop, which also passes the interpolator and the AGC; and of the gain loop."""
RESIDUAL_DELAY = 16
"""Of the leakage loop and the equaliser's taps."""


class Gear(NamedTuple):
    """The loop filters' gains from pair `start` on, as powers of 2."""

    start: int
    phase: int | None
    frequency: int | None
    drift: int | None
    """The carrier loop's proportional gain and its two integral gains."""
    time: int | None
    rate: int | None
    """The timing loop's proportional gain and its integral gain."""
    dc: int | None
    gain: int | None
    leakage: int | None
    taps: int | None


OFF = None
# fmt: off
GEARS = (
    #    start  phase  frequency  drift  time  rate  dc  gain  leakage  taps
    Gear(0,     OFF,   OFF,       OFF,   OFF,  OFF,  8,  OFF,  OFF,     OFF),
    Gear(64,    14,    OFF,       OFF,   14,   OFF,  5,  OFF,  OFF,     OFF),
    Gear(96,    14,    OFF,       OFF,   15,   OFF,  4,  2,    6,       OFF),
    Gear(128,   14,    7,         OFF,   15,   OFF,  4,  2,    5,       1),
    Gear(160,   14,    7,         OFF,   14,   6,    3,  1,    5,       1),
    Gear(256,   13,    6,         OFF,   14,   6,    3,  0,    4,       1),
    Gear(384,   13,    6,         5,     14,   5,    3,  0,    3,       0),
    Gear(544,   13,    6,         5,     14,   5,    5,  0,    3,       0),
    Gear(576,   14,    6,         5,     14,   4,    5,  OFF,  3,       OFF),
    Gear(768,   14,    6,         5,     14,   4,    4,  OFF,  3,       OFF),
    Gear(1024,  14,    5,         4,     13,   3,    3,  OFF,  3,       OFF),
    Gear(1536,  14,    5,         3,     13,   3,    2,  OFF,  2,       OFF),
    Gear(2048,  14,    4,         2,     13,   2,    1,  OFF,  2,       OFF),
    Gear(4096,  14,    3,         0,     12,   0,    1,  OFF,  1,       OFF),
)
# fmt: on
"""Each loop's file gives the noise bandwidths that these come to, one-sided and with the delay
counted. Its damping is the textbook's, which leaves the delay out. Both are measured on a clean
signal. Noise lowers them in the payload, as it weakens the decisions."""

_PAIRS_A_ROW = 32
"""Every gear starts at a multiple of this."""


def _factors_by_row() -> Array:
    names = Gear._fields[1:]
    table = np.zeros(GEARS[-1].start // _PAIRS_A_ROW + 1, [(name, np.int64) for name in names])
    for start, *powers in GEARS:
        table[start // _PAIRS_A_ROW :] = tuple(0 if n is OFF else 1 << n for n in powers)
    return table


FACTORS = _factors_by_row()
"""A record for each 32 pairs, with `Gear`'s fields as factors instead of powers."""


@inline
def row_of(pair: int) -> np.uint64:
    """Of `FACTORS`. It is unsigned, to spare numba's check for negatives."""
    return np.uint64(min(pair // _PAIRS_A_ROW, len(FACTORS) - 1))
