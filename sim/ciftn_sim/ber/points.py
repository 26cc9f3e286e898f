"""Which points to measure: the usual ones, and more where a curve crosses its target."""

import math
from collections.abc import Sequence

import numpy as np

from ciftn import Design, Impairments, Spec

from ..options import ebn0_points
from .crossing import last_above
from .result import BerResult, Point
from .statistics import isi_free_ebn0_db
from .sweep import EBN0_RANGE_DB

_STEP_DB, _CODED_STEP_DB, _RARE_STEP_DB = 0.5, 0.25, 1.0
"""Over such a step a curve is straight enough to add little to an interval."""
_LONGEST_LEAP_DB = 3.0
_LOWEST_SOUGHT_DB, _HIGHEST_SOUGHT_DB = -6.0, 24.0
_LEAST_ERRORS = 3
"""If fewer are to be expected at the target, further points would not give a figure."""


def usual_points(design: Design, method: str, impairments: Impairments) -> tuple[float, ...]:
    """Around the waterfall. These rules of thumb only choose where to start.

    With packets, a code's waterfall lies higher, and it rises as the pairs overlap more.
    """
    if method == "rare":
        return ebn0_points("8:15:1")
    if impairments.fading:
        return ebn0_points("5:35:5")
    if not design.code:
        return ebn0_points("10.5:12.5:0.5" if design.modem else "6:10:0.5")
    if design.modem:  # around where 1% are lost
        overlap = 1 - design.spec.tau * design.modulation.symbols
        lowest = round(4 * (design.code.waterfall_db + 0.1 + 10 * overlap**2)) / 4
        return ebn0_points(f"{lowest}:{lowest + 1}:0.25")
    lowest = round(4 * design.code.waterfall_db - 3) / 4
    return ebn0_points(f"{lowest}:{lowest + 2.5}:0.25")


def points_to_add(result: BerResult, target: float, *, may_go_beyond: bool) -> set[float]:
    """Those that bring two close neighbours to either side of each curve's crossing.

    Only if it `may_go_beyond` the sweep's two ends does it look for a crossing that is not there.
    """
    sweep, wanted = result._sweep, set()
    step = _STEP_DB if not sweep.spec.parts.code else _CODED_STEP_DB
    if sweep.method == "rare":
        step = _RARE_STEP_DB
    elif target * sweep.max_bits < _LEAST_ERRORS * result._tally.runner.burst_errors:
        return set()
    for curve in sweep.curves:
        points = result.curve(curve.label)
        if not all(point.known for point in points):
            continue
        rates = np.array([0 if point.upper_bound else point.rate[0] for point in points])
        if (n := last_above(rates, target)) is not None:
            # A steep curve may leave the second point with too few errors to read.
            finest = step if result.ebn0_db_at(target, curve.label) else step / 2
            wanted |= _between(points[n], points[n + 1], target, finest)
        elif may_go_beyond and not target < rates[-1] < (sweep.stop_below or 0):
            wanted |= _beyond(points, target, step, is_above=rates[-1] > target)
    lowest, highest = EBN0_RANGE_DB
    return {x for x in wanted if lowest <= x <= highest} - set(sweep.ebn0_db)


def _on_their_line(first: Point, second: Point, target: float) -> float:
    """The Eb/N0 at which the line through two points has the target; NaN if it does not fall."""
    z_first, z_second, z_target = isi_free_ebn0_db(
        np.array([first.rate[0], second.rate[0], target])
    )
    if not -math.inf < z_first < z_second:
        return math.nan
    slope = (z_second - z_first) / (second.ebn0_db - first.ebn0_db)
    return float(first.ebn0_db + (z_target - z_first) / slope)


def _around(ebn0_db: float, step: float) -> set[float]:
    below = math.floor(ebn0_db / step) * step
    return {below, below + step}


def points_around(spec: Spec, ebn0_db: float) -> list[float]:
    """The two neighbours on the usual grid."""
    return sorted(_around(ebn0_db, _CODED_STEP_DB if spec.parts.code else _STEP_DB))


def _between(before: Point, after: Point, target: float, step: float) -> set[float]:
    if after.ebn0_db - before.ebn0_db <= step + 1e-9:
        return set()
    guess = _on_their_line(before, after, target)
    if after.upper_bound or math.isnan(guess):
        guess = (before.ebn0_db + after.ebn0_db) / 2
    guess = min(max(guess, before.ebn0_db), after.ebn0_db - 1e-9)
    return {x for x in _around(guess, step) if before.ebn0_db < x < after.ebn0_db}


def _beyond(points: Sequence[Point], target: float, step: float, *, is_above: bool) -> set[float]:
    if not is_above:
        lower = points[0].ebn0_db - 2 * step
        return {lower} if lower >= _LOWEST_SOUGHT_DB else set()
    last, furthest = points[-1].ebn0_db, points[-1].ebn0_db + _LONGEST_LEAP_DB
    guess = _on_their_line(points[-2], points[-1], target)
    ahead = _around(guess, step) if guess < furthest else {furthest}
    return {x for x in ahead if last < x <= _HIGHEST_SOUGHT_DB}
