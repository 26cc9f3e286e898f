"""Where a curve falls through a target BER, and how well two points can tell that.

A curve is drawn as z against Eb/N0, where z is the Eb/N0 at which a link with no ISI has the same
BER. Their difference is the gap, so a curve whose gap does not change is a straight line, and
interpolating on it is exact. The more the gap changes between two points, and the further apart
they are, the more the curve may bend between them. An interval allows for that.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ciftn.support.arrays import Array, Floats

from .statistics import Estimate, isi_free_ebn0_db, jackknife, with_each_left_out

_BLIND_STEP_DB = 3.0
"""Between points this far apart, the gap may change all at once, anywhere."""


@dataclass(frozen=True)
class Crossing:
    ebn0_db: Floats
    """From all groups of counts, and then with each left out in turn."""
    bend_db: float
    """How far the curve may lie from the straight line here. Its sign is that of the gap's rise."""
    blindness: float
    """From 0 to 1, as the step between the two points grows."""

    def estimate(self, less_db: float = 0.0) -> Estimate:
        return jackknife(self.ebn0_db - less_db, abs(self.bend_db))

    def beyond(self, other: "Crossing") -> Estimate:
        """The Eb/N0 that this curve needs beyond another. Over a short step, both bend alike."""
        shared = min(abs(self.bend_db), abs(other.bend_db)) * max(self.blindness, other.blindness)
        return jackknife(self.ebn0_db - other.ebn0_db, abs(self.bend_db - other.bend_db) + shared)


def last_above(rates: Floats, target: float) -> int | None:
    """The point after which a curve first falls through the target, if it does."""
    falls = (rates[:-1] >= target) & (target >= rates[1:]) & (rates[:-1] > rates[1:])
    return int(falls.argmax()) if falls.any() else None


def crossing(
    ebn0_db: Sequence[float], errors: Array, trials: Array, target: float
) -> Crossing | None:
    """`errors` is by point and group, and `trials` by point.

    None if no two neighbouring points with errors lie on either side of the target.
    """
    rates = with_each_left_out(errors) / np.maximum(trials, 1)[:, None]
    n = last_above(rates[:, 0], target)
    if n is None or not rates[n : n + 2].all():
        return None
    z_before, z_after = isi_free_ebn0_db(rates[n : n + 2])
    step_db = ebn0_db[n + 1] - ebn0_db[n]
    with np.errstate(divide="ignore", invalid="ignore"):
        share = (isi_free_ebn0_db(target) - z_before) / (z_after - z_before)
    if not np.isfinite(share).all():
        return None
    gap_rise_db = np.clip(step_db - (z_after[0] - z_before[0]), -step_db, step_db)
    blindness = min(step_db / _BLIND_STEP_DB, 1)
    # It is greatest half way. Over a blind step, it is there as large as the gap's whole change.
    bend_db = 2 * share[0] * (1 - share[0]) * gap_rise_db * blindness * (1 + blindness)
    return Crossing(ebn0_db[n] + share * step_db, float(bend_db), blindness)
