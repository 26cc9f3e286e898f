"""The residual: what is left of a soft pair once all that its bits explain has been taken off.

    residual[n] = soft[n] - bit level x (the sum over |j| <= REACH of isi[|j|] x a[n + j])

a is the sign of the reference, so it is known in the preamble and the header. The link's own ISI
is part of what is wanted, as the decoder expects it. So the residual is noise, echo and leakage.
It is s9.
"""

import numpy as np

from ...support.arrays import Array, Floats, inline
from .arithmetic import Number

REACH = 3
"""The ISI from further off is 30 dB under the signal."""
BITS = 9
SIGNS = 2 * REACH + 1


def design_table(isi: Floats, bit_level: float) -> Floats:
    """The expected soft bit, for each pattern of signs. A 1 is a negative sign."""
    patterns = np.arange(1 << SIGNS)[:, None]
    signs = 1 - 2 * (patterns >> np.arange(SIGNS) & 1)
    return np.asarray(bit_level * signs @ isi[abs(np.arange(SIGNS) - REACH)])


@inline
def residual(soft: Number, signs: int, table: Array) -> Number:
    """For one rail. The lowest bit of `signs` is that of the pair `REACH` after this one."""
    return soft - table[signs & (1 << SIGNS) - 1]
