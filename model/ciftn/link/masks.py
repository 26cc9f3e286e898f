"""Spectral masks: limits on a transmitter's spectrum, in dB against its passband."""

import itertools
import re
from dataclasses import dataclass
from os import PathLike

import numpy as np

from ..iq.cells import Row, bad_cell, number, read_rows
from ..iq.recording import Unreadable, named
from ..support.arrays import Floats
from ..support.checks import path_of

MOST_POINTS = 1000

Line = tuple[tuple[float, float], ...]
"""Points of a frequency in units of 1 / T and a level in dB, joined by straight lines."""


@dataclass(frozen=True)
class Mask:
    """It is the same on both sides of the carrier. The upper line keeps its last level for ever."""

    name: str
    upper: Line
    lower: Line = ()

    def margins_db(self, frequency: Floats, level_db: Floats) -> Floats:
        """How far inside the mask each level is; infinite where the mask says nothing."""
        at, upper_db = np.transpose(self.upper)
        margins = np.interp(frequency, at, upper_db, left=np.inf) - level_db
        if self.lower:
            at, lower_db = np.transpose(self.lower)
            above = level_db - np.interp(frequency, at, lower_db, left=-np.inf, right=-np.inf)
            margins = np.minimum(margins, above)
        return np.asarray(margins)


# DVB-S2's template for a modulator, as Comtech EF Data's manual of the CDM-710G gives it in its
# table 1-2. Frequencies are in units of 1 / (2 T), by roll-off.
_DVB_S2_FREQUENCIES = {
    0.35: (0, 0.2, 0.4, 0.8, 0.9, 1, 1.2, 1.4, 1.6, 1.8, 2.12),
    0.25: (0, 0.2, 0.4, 0.86, 0.93, 1, 1.13, 1.3, 1.45, 1.6, 1.83),
    0.2: (0, 0.2, 0.4, 0.89, 0.94, 1, 1.11, 1.23, 1.4, 1.5, 1.7),
}
_DVB_S2_UPPER_DB = 0.25, 0.25, 0.25, 0.15, -0.5, -2, -8, -16, -24, -35, -40
_DVB_S2_LOWER_DB = -0.25, -0.4, -0.4, -1.1, None, -4, -11


def dvb_s2_mask(rolloff: float | None, *, with_lower: bool) -> Mask | None:
    """None for a roll-off that DVB-S2 does not have."""
    if rolloff not in _DVB_S2_FREQUENCIES:
        return None
    at = [frequency / 2 for frequency in _DVB_S2_FREQUENCIES[rolloff]]
    upper = tuple(zip(at, _DVB_S2_UPPER_DB, strict=True))
    if not with_lower:
        return Mask("the upper line of DVB-S2's mask", upper)
    lower = ((f, db) for f, db in zip(at, _DVB_S2_LOWER_DB, strict=False) if db is not None)
    return Mask("DVB-S2's mask", upper, tuple(lower))


def read_mask(file: str | PathLike[str]) -> Mask:
    """A table of frequency in 1 / T, the upper limit in dB, and perhaps a lower one."""
    path = path_of("mask", file)
    with named(str(path)):
        rows = [row for row in read_rows(path, MOST_POINTS + 100) if not row.comment]
        titles = list(itertools.takewhile(_is_title, rows))
        rows = _by_their_names(titles, rows[len(titles) :])
        if not 2 <= len(rows) <= MOST_POINTS:
            raise Unreadable(f"a mask has from 2 to {MOST_POINTS} rows of numbers")
        points = sorted(map(_point, rows), key=lambda point: point[0])
        if points[0][0] < 0:
            points = _one_side(points)
        if points[-1][0] > 100:
            raise Unreadable(
                f"its frequencies reach {points[-1][0]:g}; give them in units of 1 / T, which is "
                "the symbol rate times tau"
            )
    upper = tuple((f, upper_db) for f, upper_db, _ in points)
    lower = tuple((f, lower_db) for f, _, lower_db in points if lower_db is not None)
    return Mask(f"the mask of {path.name}", upper, lower)


_Point = tuple[float, float, float | None]


def _is_title(row: Row) -> bool:
    return all(number(cell) is None for cell in row.cells)


def _by_their_names(titles: list[Row], rows: list[Row]) -> list[Row]:
    """If a header names the columns, they may be in any order, and among others."""
    for title in titles:
        named_so = [
            [n for n, cell in enumerate(title.cells) if re.search(pattern, cell, re.IGNORECASE)]
            for pattern in ("freq|offset|^f$", "upper|max", "lower|min")
        ]
        if [len(columns) for columns in named_so] in ([1, 1, 0], [1, 1, 1]):
            order = [n for columns in named_so for n in columns]
            picked = ([(row.cells + [""] * len(title.cells))[n] for n in order] for row in rows)
            return [
                row._replace(cells=cells if cells[-1] else cells[:2])
                for row, cells in zip(rows, picked, strict=True)
            ]
    return rows


def _point(row: Row) -> _Point:
    if len(row.cells) not in (2, 3):
        raise Unreadable(
            f"line {row.line} has {len(row.cells)} values; give a frequency in 1 / T, the upper "
            "limit in dB, and perhaps a lower one"
        )
    values = []
    for column, cell in enumerate(row.cells):
        if (value := number(cell)) is None or value.imag or not np.isfinite(value):
            raise bad_cell(row, column, "is not a finite number")
        values.append(value.real)
    frequency, upper_db, *lower_db = values
    if lower_db and lower_db[0] > upper_db:
        raise bad_cell(row, 2, "is above the upper limit, which comes first")
    return frequency, upper_db, lower_db[0] if lower_db else None


def _one_side(points: list[_Point]) -> list[_Point]:
    if {(-f, *limits) for f, *limits in points} != set(points):
        raise Unreadable("its two sides differ; give the stricter one, with frequencies from 0 up")
    right = [point for point in points if point[0] >= 0]
    return right if right[0][0] == 0 else [(0, *right[0][1:]), *right]
