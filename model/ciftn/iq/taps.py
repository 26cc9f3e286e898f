"""A filter's taps, from a list of numbers or from any IQ file."""

import re
from itertools import chain, islice, pairwise, takewhile
from pathlib import Path

from ..errors import InputError
from .cells import Row, bad_cell, number, read_rows, whole_rows
from .kinds import format_of
from .rails import rail_pairs
from .reading import open_recording
from .recording import Unreadable, named

_TEXT_FORMATS = (None, "csv", "txt")
_MOST_TITLES = 100
_DAMAGED_TAP = re.compile(r"(?i)n/?a|null|none|\w+ -?\d*[.,]\d+")


def read_taps(path: Path, most: int, *, real: bool = False) -> tuple[complex, ...]:
    """Text has one row or one column of numbers, a list in brackets, or two columns for I and Q.

    For `real` taps, one of two columns may count the rows.
    """
    too_many = f"over {most} taps, which is the limit"
    if format_of(path) not in _TEXT_FORMATS:
        with open_recording(path, real=True) as recording:
            taps = list(islice(chain.from_iterable(recording.chunks()), most + 1))
        if len(taps) > most:
            raise InputError(f"{path} has {too_many}")
        return tuple(map(complex, taps))
    with named(str(path)):
        places = _places(read_rows(path, most + _MOST_TITLES + 3), real)
        if len(places) > most:
            raise Unreadable(f"line {places[most][0].line}: it has {too_many}")
        return tuple(_tap_at(row, columns, real) for row, columns in places)


def _places(rows: list[Row], real: bool) -> list[tuple[Row, tuple[int, ...]]]:
    """For each tap: its row, and its column or its two."""
    comment_lines = {row.line for row in rows if row.comment}
    rows = [row for row in rows if not row.comment]
    first_text = "".join(rows[0].cells) if rows else ""
    is_list = first_text.startswith(("[", "array([")) and first_text.count("[") == 1
    rows = [row for row in map(_without_brackets, rows) if row.cells]
    titles = list(takewhile(_is_title, rows[:_MOST_TITLES]))
    if not (rows := rows[len(titles) :]):
        raise Unreadable("it has no taps")
    header = titles[-1].cells if titles else []
    if is_list or (len(rows) == 1 and len(header) <= 1):
        return [(row, (column,)) for row in rows for column in range(len(row.cells))]
    if real and _has_decimal_commas(rows):
        rows = [row._replace(cells=[",".join(row.cells)]) for row in rows]
    rows, cut = whole_rows(rows, max(len(header), len(rows[0].cells)))
    if cut:
        raise Unreadable(f"it is cut short {cut}")
    if len(rows[0].cells) == 1:
        _refuse_an_empty_cell([*titles[-1:], *rows], comment_lines)
    columns = _columns(header, rows, real)
    return [(row, columns) for row in rows]


def _refuse_an_empty_cell(rows: list[Row], comment_lines: set[int]) -> None:
    """In one column, that is an empty line. It is harmless only if there is one after each row."""
    empty = [set(range(a.line + 1, b.line)) - comment_lines for a, b in pairwise(rows)]
    if any(empty) and not all(empty):
        line = min(next(filter(None, empty)))
        raise Unreadable(f"line {line} is empty, as if a tap were missing; write 0, or delete it")


def _has_decimal_commas(rows: list[Row]) -> bool:
    """A column such as 0,05 and -1,2 reads as two. But no whole number starts with a zero."""
    return any(re.fullmatch(r"[-+]?\d+,0\d+([eE][-+]?\d+)?", ",".join(row.cells)) for row in rows)


def _columns(header: list[str], rows: list[Row], real: bool) -> tuple[int, ...]:
    width = len(rows[0].cells)
    if width == 1:
        return (0,)
    if len(pairs := rail_pairs(header)) == 1:
        return pairs[0]
    counters = [column for column in range(width) if _counts_rows(rows, column)]
    if width == 2 and real and counters:
        return (1 - counters[0],)
    if width == 2 and not header:
        return 0, 1
    remedy = "alone, or after its number" if real else "as 1+2i or in columns named i and q"
    raise Unreadable(f"line {rows[0].line}: it has {width} columns; give a tap to a row, {remedy}")


def _counts_rows(rows: list[Row], column: int) -> bool:
    first = number(rows[0].cells[column]) or 0
    return all(number(row.cells[column]) == first + n for n, row in enumerate(rows))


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


def _is_title(row: Row) -> bool:
    """Of words alone. A damaged first tap is not to be passed over as one."""
    if row.cells == ["", "0"]:  # pandas's, where nothing has a name
        return True
    cells = [cell for cell in row.cells if cell]
    is_damaged = any(_DAMAGED_TAP.fullmatch(cell) or number(cell) is not None for cell in cells)
    return bool(cells) and cells[0][0].isalpha() and not is_damaged


def _without_brackets(row: Row) -> Row:
    """Python, GNU Radio and MATLAB put them around a list."""
    bare = (re.sub(r"^(array\()?\[+|\]+\)?$", "", cell).strip() for cell in row.cells)
    return row._replace(
        cells=[new for new, old in zip(bare, row.cells, strict=True) if new or not old]
    )


def _number_at(row: Row, column: int) -> complex:
    value = number(row.cells[column])
    if value is None or not abs(value) < float("inf"):
        raise bad_cell(row, column, "is not a finite number")
    return complex(value)
