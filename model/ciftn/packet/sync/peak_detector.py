"""The peak detector: it decides where a preamble ended.

The strength at a tick is the sum of |c| over the correlator's four lags. Each magnitude is taken
with no multiplier, to within 12%:

    |c| = max(|re|, |im|) + min(|re|, |im|) / 2

A strength above `THRESHOLD` is a candidate, and a larger one replaces it. The candidate is accepted
once no larger one has come for `WAIT_TICKS`.
"""

from ...support.arrays import inline
from ..format import WORDS
from .arithmetic import IQ, magnitude
from .correlator import WORD_TICKS

THRESHOLD = 280
"""The weakest signal that decodes gives about 600, and noise about 70."""
WORD_THRESHOLD = 85
"""The last lag must pass this by itself, or the strength counts as 0. Whatever repeats, such as
a header or two tones, can excite the short lags. Only the preamble's inversions excite this one."""
WAIT_TICKS = 464
"""The strength has side lobes up to 14 words from its peak, and one of those may pass the
threshold. This is 14 and a half words, so the peak beats them all. It is even, as the tracker
starts at a whole pair."""
FIRST_TICK = (WORDS - 1) * WORD_TICKS
"""No peak counts before this tick. Until then, the core's sums hold what its RAMs had at reset."""


@inline
def magnitude_of(correlation: IQ) -> int:
    real = magnitude(correlation.i)
    imaginary = magnitude(correlation.q)
    return max(real, imaginary) + (min(real, imaginary) >> 1)


@inline
def strength(short_lags: int, last_lag: int) -> int:
    """From the sum of the short lags' magnitudes, and the last one's."""
    return short_lags + last_lag if last_lag > WORD_THRESHOLD else 0
