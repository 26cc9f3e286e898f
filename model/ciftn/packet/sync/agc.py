"""The AGC's multiplier: it brings each pair to the level that the decoder expects.

The gain g is a logarithm, in steps of 1 / OCTAVE of a doubling, so that its loop is equally fast at
every level. A table and a shift turn it into a factor:

    levelled = x x mantissas[g mod OCTAVE] x 2^floor(g / OCTAVE) / 2^SHIFT

x is s17. levelled saturates to s10, and has `GUARD_BITS` more fraction than a soft bit.
"""

import numpy as np

from ...support.arrays import Array, Floats, inline
from .arithmetic import IQ, OCTAVE, OCTAVE_BITS, saturate, scale_down

OCTAVES = 10
"""The range of the gain, which is 60 dB. Beyond it the octave stays at its limit."""
SHIFT = 13
OUTPUT_BITS = 10
GUARD_BITS = 1
"""These keep the rounding here from adding to that of the derotator."""


def design_mantissas() -> Floats:
    """From OCTAVE to just under twice that."""
    return np.asarray(OCTAVE * 2 ** ((np.arange(OCTAVE) + 0.5) / OCTAVE))


@inline
def apply_gain(x: IQ, gain_steps: int, mantissas: Array) -> IQ:
    octave = min(max(gain_steps >> OCTAVE_BITS, 0), OCTAVES - 1)
    factor = mantissas[gain_steps & OCTAVE - 1] * (1 << octave)
    return IQ(
        saturate(scale_down(x.i * factor, SHIFT), OUTPUT_BITS),
        saturate(scale_down(x.q * factor, SHIFT), OUTPUT_BITS),
    )
