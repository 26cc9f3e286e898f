"""A filter's taps, from a list of numbers or from any IQ file."""

import re
from itertools import chain, islice
from pathlib import Path

from ..errors import InputError
from .cells import Row, bad_cell, number, read_rows, whole_rows
from .kinds import format_of
from .rails import rail_pairs
from .reading import open_recording
from .recording import Unreadable, named

_TEXT_FORMATS = (None, "csv", "txt")
_MOST_TITLES = 100


def read_taps(path: Path, most: int, *, real: bool = False) -> tuple[complex, ...]:
    """Text has one row or one column of numbers, a list in brackets, or two columns for I and Q.

    For `real` taps, a second column holds them if the first counts the rows.
    """
    too_many = f"over {most} taps, which is the limit"
    if format_of(path) not in _TEXT_FORMATS:
        with open_recording(path, real=True) as recording:
            taps = list(islice(chain.from_iterable(recording.chunks()), most + 1))
        if len(taps) > most:
            raise InputError(f"{path} has {too_many}")
        return tuple(map(complex, taps))
    with named(str(path)):
        rows = [row for row in read_rows(path, most + _MOST_TITLES + 3) if not row.comment]
        places = _places(rows, real)
        if len(places) > most:
            raise Unreadable(f"line {places[most][0].line}: it has {too_many}")
        return tuple(_tap_at(row, columns, real) for row, columns in places)


def _places(rows: list[Row], real: bool) -> list[tuple[Row, tuple[int, ...]]]:
    """For each tap: its row, and its column or its two."""
    is_list = "".join(rows[0].cells).startswith("[") and "[" not in "".join(rows[0].cells)[1:]
    rows = [row for row in map(_without_brackets, rows) if row.cells]
    titles = next((n for n, row in enumerate(rows[:_MOST_TITLES]) if rail_pairs(row.cells)), 0)
    rows = rows[titles:]
    header = rows.pop(0).cells if rows and _is_header(rows[0].cells) else []
    if not rows:
        raise Unreadable("it has no taps")
    if is_list or (len(rows) == 1 and not header):
        return [(row, (column,)) for row in rows for column in range(len(row.cells))]
    if real and _has_decimal_commas(rows):
        rows = [row._replace(cells=[",".join(row.cells)]) for row in rows]
    width = len(header or rows[0].cells)
    rows, cut = whole_rows(rows, width)
    if cut:
        raise Unreadable(f"it is cut short {cut}")
    columns = _columns(header, rows, real)
    return [(row, columns) for row in rows]


def _has_decimal_commas(rows: list[Row]) -> bool:
    """A column such as 0,05 and -1,2 reads as two. But no whole number starts with a zero."""
    return any(re.fullmatch(r"[-+]?\d+,0\d+([eE][-+]?\d+)?", ",".join(row.cells)) for row in rows)


def _columns(header: list[str], rows: list[Row], real: bool) -> tuple[int, ...]:
    width = len(rows[0].cells)
    if width == 1:
        return (0,)
    if len(pairs := rail_pairs(header)) == 1:
        return pairs[0]
    first = number(rows[0].cells[0]) or 0
    is_counted = all(number(row.cells[0]) == first + n for n, row in enumerate(rows))
    if width == 2 and real and is_counted:
        return (1,)
    if width == 2 and not header:
        return 0, 1
    remedy = "alone, or after its number" if real else "as 1+2i or in columns named i and q"
    raise Unreadable(f"line {rows[0].line}: it has {width} columns; give a tap to a row, {remedy}")


def _tap_at(row: Row, columns: tuple[int, ...], real: bool) -> complex:
    i, *q = (_number_at(row, column) for column in columns)
    for column, value in zip(columns, (i, *q), strict=True):
        if q and value.imag:
            raise bad_cell(row, column, "is complex, in a table of separate I and Q columns")
    tap = i + 1j * sum(q)
    if real and tap.imag:
        raise bad_cell(
            row,
            columns[-1],
            "is an imaginary part, a second column, or follows a decimal comma; give one real tap "
            "to a row, with a decimal point",
        )
    return tap


def _is_header(cells: list[str]) -> bool:
    """Of names alone. A damaged first tap is not to be passed over as one."""
    named_cells = cells[1:] if cells[:1] == [""] else cells  # pandas leaves its index unnamed
    return cells == ["", "0"] or all(c[:1].isalpha() and number(c) is None for c in named_cells)


def _without_brackets(row: Row) -> Row:
    """Python, GNU Radio and MATLAB put them around a list."""
    cells = (cell for cell in row.cells if not cell or cell.strip("[] "))
    return row._replace(cells=[cell.strip("[] ") for cell in cells])


def _number_at(row: Row, column: int) -> complex:
    value = number(row.cells[column])
    if value is None or not abs(value) < float("inf"):
        raise bad_cell(row, column, "is not a finite number")
    return complex(value)
