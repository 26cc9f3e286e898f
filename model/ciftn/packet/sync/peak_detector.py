"""The peak detector: it decides where a preamble ended.

The strength at a tick is the sum of |c| over the correlator's four lags. Each magnitude is taken
with no multiplier, to within 12%:

    |c| = max(|re|, |im|) + min(|re|, |im|) / 2

The strength is 0 unless the short lags together, and the last lag alone, pass their thresholds.
Any other strength is a candidate, and a larger one replaces it. The candidate is accepted once no
larger one has come for `WAIT_TICKS`.
"""

from ...support.arrays import inline
from ..format import WORDS
from .arithmetic import IQ, magnitude
from .correlator import WORD_TICKS

SHORT_THRESHOLD = 225
"""The weakest signal that decodes gives about 380, and noise about 50. A tone that starts or stops
looks like an inversion to the last lag, but seldom gives over 200 here."""
WORD_THRESHOLD = 85
"""The weakest signal gives about 160, and noise about 17. Whatever repeats, such as a header, can
excite the short lags, but not this one."""
WAIT_TICKS = 464
"""The strength has side lobes up to 14 words from its peak, and one of those may pass the
thresholds. This is 14 and a half words, so the peak beats them all. It is even, as the tracker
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
    passes = (short_lags > SHORT_THRESHOLD) & (last_lag > WORD_THRESHOLD)
    return short_lags + last_lag if passes else 0
