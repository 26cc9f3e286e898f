"""`BerResult`: the counts of a sweep so far, and what can be read from them."""

import csv
import io
from dataclasses import asdict, dataclass, fields

import numpy as np

from ciftn import Spec
from ciftn.arrays import Floats
from ciftn.options import choice, number

from .statistics import Estimate, crossings, isi_free_ebn0_db, jackknife, rate_interval
from .tally import Tally


@dataclass(frozen=True)
class Point:
    """A row of `ber.csv`."""

    arith: str
    ebn0_db: float
    esn0_db: float
    bits: int
    errors: int
    ber: float
    """errors / bits; with no errors, the upper bound `ber_high`."""
    ber_low: float
    ber_high: float
    upper_bound: bool
    stop: str
    """Why the point stopped: errors or max-bits. Until it has, running."""


class BerResult:
    """The result of `measure_ber`. Its size does not grow with the number of bits."""

    def __init__(self, tally: Tally) -> None:
        self._tally, self._sweep = tally, tally.sweep

    @property
    def spec(self) -> Spec:
        return self._sweep.spec

    @property
    def share_done(self) -> float:
        """From 0 to 1: a guess, from the errors so far."""
        done, left = self._tally.rounds.sum(), self._tally.rounds_left().sum()
        return float(done / (done + left))

    @property
    def points(self) -> list[Point]:
        """Every point that has run, curve by curve."""
        return [point for curve in self._sweep.curves for point in self.curve(curve.label)]

    def curve(self, arith: str) -> list[Point]:
        """The points of one curve, by rising Eb/N0."""
        link, points = self._tally.trial.link, []
        for n, ebn0_db in enumerate(self._sweep.ebn0_db):
            counts, bits = self._tally.errors[n, self._index(arith)], int(self._tally.bits[n])
            if not bits:
                continue
            errors = int(counts.sum())
            low, high = rate_interval(counts, bits, link.burst_errors)
            esn0_db = round(ebn0_db + 10 * float(np.log10(link.bits_per_symbol)), 4)
            ber = errors / bits if errors else high
            row = (ebn0_db, esn0_db, bits, errors, ber, low, high, not errors, self._tally.stop(n))
            points.append(Point(arith, *row))
        return points

    def ebn0_db_at(self, ber: float, arith: str = "fixed") -> Estimate | None:
        """The Eb/N0 at which a curve has this BER. None if its points do not straddle it."""
        found = self._crossings(ber, arith)
        return None if found is None else jackknife(found)

    def gap_db(self, ber: float, arith: str = "fixed") -> Estimate | None:
        """The Eb/N0 that a curve needs beyond the uncoded ISI-free one."""
        found = self._crossings(ber, arith)
        return None if found is None else jackknife(found - isi_free_ebn0_db(ber))

    def loss_db(self, ber: float, arith: str = "fixed", versus: str = "float") -> Estimate | None:
        """The Eb/N0 that one curve needs beyond another. The noise that they share cancels."""
        ours, theirs = self._crossings(ber, arith), self._crossings(ber, versus)
        return None if ours is None or theirs is None else jackknife(ours - theirs)

    def to_csv(self) -> str:
        text = io.StringIO()
        table = csv.DictWriter(text, [field.name for field in fields(Point)], lineterminator="\n")
        table.writeheader()
        table.writerows(asdict(p) | {"upper_bound": int(p.upper_bound)} for p in self.points)
        return text.getvalue()

    def _index(self, label: str) -> int:
        labels = [curve.label for curve in self._sweep.curves]
        return labels.index(choice("curve", label, labels))

    def _crossings(self, ber: float, label: str) -> Floats | None:
        errors = self._tally.errors[:, self._index(label)]
        return crossings(
            self._sweep.ebn0_db, errors, self._tally.bits, number("ber", ber, 1e-15, 0.4)
        )
