"""Other people's curves, from a table as they save it.

A table is *long*, with a column of BER or FER and others that say which curve a row is of; or
*wide*, with a column for each curve. With no header, its two columns are the plot's own axes.
"""

import itertools
import math
import re
import unicodedata
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

from ciftn.iq.cells import Row, bad_cell, number, read_rows
from ciftn.iq.recording import Unreadable, named
from ciftn.support.checks import path_of

MOST_ROWS, MOST_CURVES = 100_000, 40

_NAMES = {
    "ebn0": r"ebn[0o](db)?",
    "esn0": r"esn[0o](db)?",
    "ber": r"ber|biterror(rate|ratio|probability)|pb",
    "fer": r"fer|bler|per|(frame|block|packet)error(rate|ratio)",
    "efficiency": r"(spectral)?efficiency.*|bits?shz|bpshz",
    "bits": r"bits?(per|a)?(symbol|t)",
}
_IN_WORDS = {"ebn0": "Eb/N0", "esn0": "Es/N0", "ber": "BER", "fer": "FER", "efficiency": "bit/s/Hz"}
_BESIDE = re.compile(
    r"(bit|frame|block)?(s|errors?)|frames|[bf]e|fra|(ber|fer)?(low|high|min|max)|upperbound|stop"
    r"|gap(db)?|.*(time|thr).*|etrt|snr(db)?|index|[xy]|" + "|".join(_NAMES.values())
)
"""Columns that say something of a point, and not of its curve."""
_BLANK = re.compile(r"(?i)|n/?a|nan|none|null|-+|#n/a")


@dataclass(frozen=True)
class Reference:
    label: str
    x: list[float]
    y: list[float]


def _plain(name: str) -> str:
    return re.sub(r"[^a-z0-9]|\\mathrm|\\text", "", name.lower())


def _column_of(header: list[str], quantity: str) -> int | None:
    found = (n for n, name in enumerate(header) if re.fullmatch(_NAMES[quantity], _plain(name)))
    return next(found, None)


def _value(row: Row, column: int) -> float | None:
    """None for a cell that was left empty."""
    cell = row.cells[column].strip() if column < len(row.cells) else ""
    if _BLANK.fullmatch(cell):
        return None
    scale = 0.01 if cell.endswith("%") else 1
    value = number(re.sub(r"(?i)\s*(%|db)$", "", cell))
    if value is None or value.imag or not math.isfinite(value.real):
        raise bad_cell(row, column, "is not a finite number")
    return scale * value.real


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    """A comment has no name for one, such as that between the bars of a double rule."""
    used = {n for row in rows for n, cell in enumerate(row.cells) if cell}
    return [row._replace(cells=[c for n, c in enumerate(row.cells) if n in used]) for row in rows]


def _split(rows: list[Row], x: str) -> tuple[list[str], list[Row]]:
    """The header, which may be a comment, and the rows of data."""
    rows = [row._replace(cells=[cell.strip() for cell in row.cells]) for row in rows]
    for place, row in enumerate(rows[:200]):
        if len(row.cells) > 1 and _column_of(row.cells, x) is not None:
            data = [later for later in rows[place + 1 :] if not later.comment]
            while data and all(number(cell) is None for cell in data[0].cells):  # units
                del data[0]
            if row.comment:
                data = _without_empty_columns(data)
            if not row.comment or (data and len(data[0].cells) == len(row.cells)):
                return row.cells, data
    data = [row for row in rows if not row.comment]
    titles = [row for row in data[:200] if number(row.cells[0]) is None]
    names = [cell for row in titles for cell in row.cells if cell]
    if len(data[-1].cells) == 2 and all(_plain(name) in ("x", "y") for name in names[-2:]):
        return [], data[len(titles) :]
    raise Unreadable(
        f"it has no column named {_IN_WORDS[x]}, only {names[:8]!r:.200}. An SNR may be Eb/N0 or "
        "Es/N0, so name the column for what it is"
    )


def _curve(label: str, rows: list[Row], columns: tuple[int, int], y: str) -> Reference:
    points = []
    for row in rows:
        at, value = (_value(row, column) for column in columns)
        if value is not None and y != "efficiency" and not 0 <= value <= 1:
            raise bad_cell(row, columns[1], f"is no {_IN_WORDS[y]}, which is from 0 to 1")
        if at is None and value is not None:
            raise Unreadable(f"line {row.line} has a value, and no ratio for it to be drawn at")
        if at is not None and value:  # a rate of 0 has no place on a log axis
            points.append((at, value))
    points.sort()
    for (at, value), (next_at, other) in itertools.pairwise(points):
        if at == next_at and value != other and y != "efficiency":
            raise Unreadable(
                f"the curve {label!r:.60} has two values at {at:g} dB; add a column that says "
                "which curve each row is of"
            )
    return Reference(label, [at for at, _ in points], [value for _, value in points])


def _long(
    name: str, header: list[str], data: list[Row], x: int, y: int, kind: str
) -> list[Reference]:
    def cell(row: Row, column: int) -> str:
        return row.cells[column] if column < len(row.cells) else ""

    keys = [n for n, title in enumerate(header) if title and not _BESIDE.fullmatch(_plain(title))]
    # One that has the same value throughout, or another in each row, tells no curves apart.
    keys = [n for n in keys if 1 < len({cell(row, n) for row in data}) < len(data)]
    groups: dict[str, list[Row]] = {}
    spellings: dict[str, str] = {}
    for row in data:
        parts = (
            cell(row, n) if number(cell(row, n)) is None else f"{header[n]} = {cell(row, n)}"
            for n in keys
        )
        label = ", ".join(filter(None, parts))
        label = spellings.setdefault(unicodedata.normalize("NFKC", label).casefold(), label)
        groups.setdefault(label, []).append(row)
    return [
        _curve(f"{name}: {label}" if label else name, rows, (x, y), kind)
        for label, rows in groups.items()
    ]


def _in_hertz(curve: Reference, rolloff: float | None) -> Reference:
    """From the bits of a Nyquist symbol to bit/s/Hz."""
    if rolloff is None:
        raise Unreadable(
            "it has bits a symbol, which need a roll-off to become bit/s/Hz; plot it with runs "
            "that all have one roll-off, or give it a column named efficiency"
        )
    efficiency = [bits / (1 + rolloff) for bits in curve.y]
    return Reference(f"{curve.label}, roll-off {rolloff:g}", curve.x, efficiency)


def _curves(path: Path, x: str, y: str, rolloff: float | None) -> list[Reference]:
    header, data = _split(read_rows(path, MOST_ROWS + 1), x)
    if len(data) >= MOST_ROWS:
        raise Unreadable(f"it has over {MOST_ROWS:,} rows, which is the limit")
    if (x_column := _column_of(header, x)) is None:
        return [_curve(path.stem, data, (0, 1), y)]
    for row in data:
        if len(row.cells) > len(header):
            raise Unreadable(f"line {row.line} has more values than the header has names")
    if (y_column := _column_of(header, y)) is not None:
        return _long(path.stem, header, data, x_column, y_column, y)
    if y == "efficiency" and (y_column := _column_of(header, "bits")) is not None:
        curves = _long(path.stem, header, data, x_column, y_column, y)
        return [_in_hertz(curve, rolloff) for curve in curves]
    other_kinds = "|".join(_IN_WORDS[kind] for kind in ("ber", "fer") if kind != y)
    columns = [
        n
        for n, name in enumerate(header)
        if name and not _BESIDE.fullmatch(_plain(name))
        if not re.search(rf"(?i)(?<![a-z])({other_kinds})(?![a-z])", name)
    ]
    if not columns or y == "efficiency":
        raise Unreadable(f"it has no column of {_IN_WORDS[y]}, only {header!r:.200}")
    return [_curve(header[n], data, (x_column, n), y) for n in columns]


def read_references(
    file: str | PathLike[str], x: str, y: str, rolloff: float | None = None
) -> list[Reference]:
    """`x` is ebn0 or esn0, and `y` is ber, fer or efficiency. `rolloff` is that of the plot."""
    path = path_of("reference", file)
    with named(str(path)):
        curves = [curve for curve in _curves(path, x, y, rolloff) if curve.x]
        if not curves:
            raise Unreadable(f"it has no row with a {_IN_WORDS[y]} above 0")
        if len(curves) > MOST_CURVES:
            raise Unreadable(f"it has {len(curves)} curves, and the limit is {MOST_CURVES}")
    return curves
