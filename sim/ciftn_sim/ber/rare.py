"""`--method rare`: independent descents, their mean and interval, and whether to trust those."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from ciftn import InputError
from ciftn.support.arrays import Array, Floats
from ciftn.support.checks import number

from .crossing import Crossing, crossing
from .descent import Descent, descend
from .result import BerResult, Point
from .strata import SHARES
from .sweep import Sweep
from .tally import Tally
from .workers import Workers

BATCH, MOST_DESCENTS = 32, 96
WANTED, WIDEST = 0.2, 0.3
"""Half-widths of the 95% interval, against the estimate: one to stop at, and one to refuse."""
_HEAVIEST, _MOST_OUTSIDE = 0.2, 0.02
_ENOUGH_ERRORS = 400


def _half_width(estimates: Floats) -> float:
    """Against their mean."""
    count, mean = len(estimates), estimates.mean()
    if count < 2 or not mean:
        return math.inf
    return float(special.stdtrit(count - 1, 0.975) * (estimates / mean).std(ddof=1) / count**0.5)


class RareResult(BerResult):
    """Estimates in place of counts. A point that cannot be trusted has NaN for its figures."""

    def __init__(self, sweep: Sweep, least: int) -> None:
        super().__init__(Tally(sweep))
        self._least = least
        self.descents: list[list[Descent]] = [[] for _ in sweep.curves]

    def _is_counted(self, curve: int) -> Array:
        """By point and stratum: whether to take the fresh windows' word, and not the descents'.

        So it is where they have errors enough. It is also so where they have far more than the
        descents expect: noise can hide a floor for a while, and a population then loses it.
        """
        descents = self.descents[curve]
        counted = sum(each.counted * each.fresh_windows[:, None] for each in descents)
        expected = sum(each.estimated * each.fresh_windows[:, None] for each in descents)
        return np.asarray((counted >= _ENOUGH_ERRORS) | (counted > 2 * expected + 10))

    def _estimates(self, curve: int) -> Floats:
        """By point and descent."""
        is_counted = self._is_counted(curve)
        found = [
            np.where(is_counted, d.counted, d.estimated) @ SHARES for d in self.descents[curve]
        ]
        return np.array(found).reshape(-1, len(self._sweep.ebn0_db)).T

    def _is_bound(self, curve: int) -> Array:
        """By point: whether a descent stopped short of it, and no count says more."""
        stopped = np.any([descent.bounded for descent in self.descents[curve]], axis=0)
        return np.asarray(stopped & ~self._is_counted(curve).any(axis=1))

    def _outside(self, curve: int) -> Floats:
        return np.asarray(np.mean([descent.outside for descent in self.descents[curve]], axis=0))

    def _bits(self, curve: int) -> int:
        return sum(descent.bits for descent in self.descents[curve])

    def wants_more(self, curve: int) -> bool:
        descents = self.descents[curve]
        if len(descents) < self._least:
            return True
        open_points = ~self._is_bound(curve)
        wide = any(_half_width(row) > WANTED for row in self._estimates(curve)[open_points])
        return wide and len(descents) < MOST_DESCENTS

    @property
    def share_done(self) -> float:
        done = sum(map(len, self.descents))
        wanted = (max(self._least, -(-len(d) // BATCH) * BATCH) for d in self.descents)
        return done / sum(wanted)

    def _has_begun(self, curve: int) -> bool:
        return bool(self.descents[curve]) or not self._least

    def _doubt(self, curve: int, point: int) -> str:
        estimates = self._estimates(curve)[point]
        if len(estimates) < self._least:
            return "running"
        if self._outside(curve)[point] > _MOST_OUTSIDE:
            return "untrusted: its errors reach beyond the window"
        if self._is_bound(curve)[point]:
            return ""
        if np.mean(estimates == 0) > 0.1:
            return "untrusted: the errors died out"
        if estimates.max() > _HEAVIEST * estimates.sum() or _half_width(estimates) > WIDEST:
            return "untrusted: the descents disagree"
        return ""

    def curve(self, arith: str) -> list[Point]:
        curve, points = self._index(arith), []
        to_esn0_db = self._to_esn0_db
        for n, estimates in enumerate(self._estimates(curve) if self._has_begun(curve) else ()):
            ebn0_db, mean, doubt = self._sweep.ebn0_db[n], estimates.mean(), self._doubt(curve, n)
            # A mean of skewed estimates is more often too low, so the interval is of its logarithm.
            spread = math.exp(min(_half_width(estimates), 5))
            bound = not doubt and bool(self._is_bound(curve)[n])
            figures = (
                (mean * spread, 0, mean * spread) if bound else (mean, mean / spread, mean * spread)
            )
            ber, low, high = (math.nan,) * 3 if doubt else map(float, figures)
            bits, esn0_db = self._bits(curve), round(ebn0_db + to_esn0_db, 4)
            points.append(
                Point(arith, ebn0_db, esn0_db, bits, 0, ber, low, high, bound, doubt or "rare")
            )
        return points

    def _crossing(self, ber: float, label: str) -> Crossing | None:
        points, estimates = self.curve(label), self._estimates(self._index(label))
        if not points or estimates.shape[1] % BATCH:  # the run is in the middle of a batch
            return None
        usable = np.array([point.stop == "rare" and not point.upper_bound for point in points])
        # Any number of descents makes the same number of groups, so that curves can be compared.
        groups = estimates.reshape(len(points), -1, BATCH).sum(axis=1) * usable[:, None]
        count = np.full(len(points), estimates.shape[1])
        return crossing(self._sweep.ebn0_db, groups, count, number("ber", ber, 1e-15, 0.4))

    def to_data(self) -> dict[str, Any]:
        curves = range(len(self.descents))
        return {
            "estimates": [self._estimates(curve).tolist() for curve in curves],
            "bounded": [self._is_bound(curve).tolist() for curve in curves],
            "outside": [self._outside(curve).tolist() for curve in curves],
            "bits": [self._bits(curve) for curve in curves],
        }

    @staticmethod
    def from_data(data: dict[str, Any]) -> "RareResult":
        return _SavedRareResult(data)


class _SavedRareResult(RareResult):
    """Up to version 3, a run.json had only the estimates. A bound then repeats the point before."""

    def __init__(self, data: dict[str, Any]) -> None:
        super().__init__(Sweep.from_data(data["sweep"]), least=0)
        self._data = data
        for curve in range(len(self._sweep.curves)):
            if self._estimates(curve).shape[:1] != (len(self._sweep.ebn0_db),):
                raise ValueError("its estimates do not match its sweep")
        if data["format_version"] < 4:
            self._tally.closed_by = "a rare method that could be too low by half"

    @property
    def share_done(self) -> float:
        return 1.0

    def _estimates(self, curve: int) -> Floats:
        return np.array(self._data["estimates"][curve], float)

    def _is_bound(self, curve: int) -> Array:
        if "bounded" in self._data:
            return np.array(self._data["bounded"][curve], bool)
        estimates = self._estimates(curve)
        repeats = (estimates[1:] == estimates[:-1]) & (estimates[1:] > 0)
        return np.append(False, repeats.any(axis=1))

    def _outside(self, curve: int) -> Floats:
        nothing = np.zeros((len(self._sweep.curves), len(self._sweep.ebn0_db)))
        return np.array(self._data.get("outside", nothing)[curve], float)

    def _bits(self, curve: int) -> int:
        return int(self._data["bits"][curve]) if "bits" in self._data else 0


def require_rare(sweep: Sweep) -> None:
    impaired = any(set(curve.impairments.given()) - {"gain_db"} for curve in sweep.curves)
    if sweep.spec.parts.code or sweep.scheme != "ci-ftn" or impaired:
        raise InputError(
            "method = rare is for our own uncoded links, with no impairment but gain; "
            "use method = count"
        )


def estimate(
    sweep: Sweep, workers: Workers, progress: Callable[[BerResult], None], batches: int = 1
) -> RareResult:
    """Run at least `batches` of descents for each curve, and more while its intervals are wide."""
    require_rare(sweep)
    result = RareResult(sweep, batches * BATCH)
    while curves := [n for n in range(len(sweep.curves)) if result.wants_more(n)]:
        waiting = deque((c, len(result.descents[c]) + n) for c in curves for n in range(BATCH))
        pending: deque[tuple[int, Any]] = deque()
        try:
            while waiting or pending:
                while waiting and len(pending) < workers.window():
                    curve, index = waiting.popleft()
                    pending.append((curve, workers.submit(descend, sweep, curve, index)))
                curve, future = pending.popleft()
                result.descents[curve].append(future.result())
                progress(result)
        finally:
            for _, future in pending:
                future.cancel()
    return result
