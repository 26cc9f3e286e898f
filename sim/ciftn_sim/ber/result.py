"""`BerResult`: the counts of a sweep so far, and what can be read from them."""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, fields, replace
from os import PathLike
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ciftn import InputError, Spec
from ciftn.support.arrays import Array
from ciftn.support.checks import choice, number
from ciftn.support.output import csv_text

from .crossing import Crossing, crossing
from .rounds import BITS, FRAMES
from .statistics import Estimate, isi_free_ebn0_db, rate_interval
from .sweep import Sweep
from .tally import Tally

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Point:
    """A row of `ber.csv`."""

    arith: str
    ebn0_db: float
    esn0_db: float
    bits: int
    errors: int | None
    ber: float
    """errors / bits; with no errors, the upper bound `ber_high`.

    A lost packet has no bits to compare, so with packets `errors` is None, and the BER is NaN.
    """
    ber_low: float
    ber_high: float
    upper_bound: bool
    stop: str
    """Why the point stopped: errors or max-bits; rare, or untrusted with the reason. Or running."""
    frames: int | None = None
    """With a code, `bits` counts information bits, and these five are filled in.
    With packets a frame is a packet.
    """
    frame_errors: int | None = None
    fer: float | None = None
    fer_low: float | None = None
    fer_high: float | None = None

    @property
    def rate(self) -> tuple[float, float, float]:
        """What a curve shows, and the two ends of its interval: the BER, or the packets lost."""
        if self.errors is None:
            return cast(tuple[float, float, float], (self.fer, self.fer_low, self.fer_high))
        return self.ber, self.ber_low, self.ber_high

    @property
    def known(self) -> bool:
        """False for an estimate that cannot be trusted, whose figures are NaN."""
        return not math.isnan(self.rate[0])

    @property
    def row(self) -> list[object]:
        return [_cell(value) for value in astuple(self)]


_LEAST_FADES = 8
COLUMNS = [field.name for field in fields(Point)]


class BerResult:
    """The result of `measure_ber`. Its size does not grow with the number of bits."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally

    @staticmethod
    def load(folder: str | PathLike[str]) -> "BerResult":
        """A run that any release has saved there. Its plug-in, if it had one, is not needed."""
        # That module knows every kind of result, and so cannot be imported before this one.
        load: Callable[..., BerResult] = resolve_name("ciftn_sim.ber.loading:load_result")
        return load(folder)

    def __repr__(self) -> str:
        return f"<BerResult of {self.description}: {', '.join(self.labels)}>"

    def _repr_html_(self) -> str:
        page: Callable[[BerResult], str] = resolve_name("ciftn_sim.report.ber:notebook_view")
        return page(self)

    @property
    def labels(self) -> list[str]:
        """The names of its curves, such as "float" and "fixed"."""
        return [curve.label for curve in self._sweep.curves]

    @property
    def _sweep(self) -> Sweep:
        return self._tally.sweep

    @property
    def spec(self) -> Spec:
        return self._sweep.spec

    @property
    def spectral_efficiency(self) -> float:
        """Information bit/s/Hz, with any code, prefix or guard counted.

        Unless the spec's pulse is the root raised cosine, it is the next, even for a Nyquist rival.
        """
        runner = self._tally.runner
        if self.spec.parts.pulse.rolloff is None:
            return self.occupied_efficiency
        return runner.bits_per_symbol / (runner.pulse.tau * runner.pulse.bandwidth)

    @property
    def occupied_efficiency(self) -> float:
        """The same in the band that holds 99% of the pulse's power. Compare two pulses by this."""
        runner = self._tally.runner
        return runner.bits_per_symbol / (runner.pulse.tau * runner.pulse.occupied_bandwidth)

    @property
    def description(self) -> str:
        """The link, in words."""
        code = "" if not self.spec.parts.code else f", {self.spec.code}"
        wrong = self._sweep.curves[0].amounts.items()
        amounts = ", ".join(amount_in_words(name, value) for name, value in wrong)
        return f"{self._tally.runner.name}{code}" + f" ({amounts})" * bool(amounts)

    @property
    def burst_bits(self) -> int:
        """The information in each burst that was sent; 0 for packets."""
        return self._tally.runner.burst_bits

    @property
    def _to_esn0_db(self) -> float:
        return 10 * math.log10(self._tally.runner.bits_per_symbol)

    @property
    def share_done(self) -> float:
        """From 0 to 1: a guess, from the errors so far."""
        done, left = self._tally.rounds.sum(), self._tally.rounds_left().sum()
        return float(done / (done + left)) if left else 1.0

    @property
    def points(self) -> list[Point]:
        """Every point that has run, curve by curve."""
        return [point for curve in self._sweep.curves for point in self.curve(curve.label)]

    def curve(self, arith: str) -> list[Point]:
        """The points of one curve, by rising Eb/N0."""
        tally, trial, points = self._tally, self._tally.runner, []
        to_esn0_db = self._to_esn0_db
        for n, ebn0_db in enumerate(self._sweep.ebn0_db[: tally.wanted_points()]):
            counts, bits = tally.errors[:, n, self._index(arith)], int(tally.bits[n])
            if not bits:
                continue
            ber = _rate(counts[BITS], bits, trial.burst_errors, tally.clumps[n].bits)
            point = Point(
                arith, ebn0_db, round(ebn0_db + to_esn0_db, 4), *ber, not ber[1], tally.stop(n)
            )
            if trial.frame_bits:
                frames = bits // trial.frame_bits
                _, errors, fer, low, high = _rate(counts[FRAMES], frames, 1, tally.clumps[n].frames)
                point = replace(
                    point, frames=frames, frame_errors=errors, fer=fer, fer_low=low, fer_high=high
                )
            if trial.stops_on == FRAMES:
                point = replace(
                    point, errors=None, ber=math.nan, ber_low=math.nan, ber_high=math.nan
                )
            points.append(point)
        return points

    def ebn0_db_at(self, ber: float, arith: str = "fixed") -> Estimate | None:
        """The Eb/N0 at which a curve has this BER. None if its points do not straddle it."""
        found = self._crossing(ber, arith)
        return found.estimate() if found else None

    def ebn0_db_at_fer(self, fer: float, arith: str = "fixed") -> Estimate | None:
        """The same for a frame error rate, with a code."""
        if not (frame_bits := self._tally.runner.frame_bits):
            raise InputError("a link with no code has no frames")
        errors, frames = (
            self._of_enough_fades(FRAMES, arith),
            self._tally.bits // frame_bits,
        )
        found = crossing(self._sweep.ebn0_db, errors, frames, number("fer", fer, 1e-15, 0.4))
        return found.estimate() if found else None

    def gap_db(self, ber: float, arith: str = "fixed") -> Estimate | None:
        """The Eb/N0 that a curve needs beyond the uncoded ISI-free one."""
        found = self._crossing(ber, arith)
        return found.estimate(float(isi_free_ebn0_db(ber))) if found else None

    def loss_db(self, ber: float, arith: str = "fixed", versus: str = "float") -> Estimate | None:
        """The Eb/N0 that one curve needs beyond another. Any noise that they share cancels."""
        ours, theirs = self._crossing(ber, arith), self._crossing(ber, versus)
        return ours.beyond(theirs) if ours and theirs else None

    def to_csv(self) -> str:
        return csv_text([COLUMNS, *(point.row for point in self.points)])

    def to_dataframe(self) -> "DataFrame":
        """The rows of `ber.csv`."""
        return frame_of(COLUMNS, [point.row for point in self.points])

    def _index(self, label: str) -> int:
        return self.labels.index(choice("curve", label, self.labels))

    def _of_enough_fades(self, kind: int, label: str) -> Array:
        """A curve's counts, by point and group; none where they are those of only a few fades."""
        counts = self._tally.errors[kind, :, self._index(label)]
        least = _LEAST_FADES * np.array([clump[kind] for clump in self._tally.clumps])
        is_usable = counts.sum(axis=1) >= least
        is_usable[self._tally.wanted_points() :] = False
        return np.asarray(counts * is_usable[:, None])

    def _crossing(self, ber: float, label: str) -> Crossing | None:
        errors = self._of_enough_fades(BITS, label)
        return crossing(
            self._sweep.ebn0_db, errors, self._tally.bits, number("ber", ber, 1e-15, 0.4)
        )


def frame_of(header: list[str], rows: list[list[Any]]) -> "DataFrame":
    import pandas  # it is slow to load

    return pandas.DataFrame(
        [[None if cell == "" else cell for cell in row] for row in rows], columns=header
    )


def amount_in_words(name: str, value: Any) -> str:
    if name == "taps":
        return f"{len(value)} taps"
    return f"{value.title()} fading" if name == "fading" else f"{name} = {value:g}"


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return int(value)
    return "" if isinstance(value, float) and math.isnan(value) else value


def _rate(
    counts: Array, trials: int, burst: float, least: float
) -> tuple[int, int, float, float, float]:
    """Trials, errors, their ratio or its upper bound, and its interval."""
    errors, (low, high) = int(counts.sum()), rate_interval(counts, trials, burst, least)
    return trials, errors, errors / trials if errors else high, low, high
