"""A filter's complex taps, from a list of numbers or from any IQ file."""

from itertools import chain, islice
from pathlib import Path

from ..errors import InputError
from .cells import Row, bad_cell, number, read_rows, whole_rows
from .kinds import format_of
from .rails import rail_pairs
from .reading import open_recording
from .recording import Unreadable, named

_TEXT_FORMATS = (None, "csv", "txt")


def read_taps(path: Path, most: int) -> tuple[complex, ...]:
    """Text has one row or one column of real or complex numbers, or two columns for I and Q."""
    if format_of(path) in _TEXT_FORMATS:
        with named(str(path)):
            taps = _from_text(path)
    else:
        with open_recording(path) as recording:
            taps = list(islice(chain.from_iterable(recording.chunks()), most + 1))
    if len(taps) > most:
        raise InputError(f"{path} has over {most} taps, which is the limit")
    return tuple(map(complex, taps))


def _from_text(path: Path) -> list[complex]:
    rows = [_without_brackets(row) for row in read_rows(path) if not row.comment]
    rows = [row for row in rows if row.cells]
    titles = next((n for n, row in enumerate(rows[:100]) if rail_pairs(row.cells)), 0)
    rows = rows[titles:]
    header = rows.pop(0).cells if rows and _is_header(rows[0].cells) else []
    if not rows:
        raise Unreadable("it has no taps")
    if len(rows) == 1 and not header:
        return [_number_at(rows[0], column) for column in range(len(rows[0].cells))]

    width = len(header or rows[0].cells)
    rows, cut = whole_rows(rows, width)
    if cut:
        raise Unreadable(f"it is cut short {cut}")
    if width == 1:
        return [_number_at(row, 0) for row in rows]
    pairs = rail_pairs(header) if header else [(0, 1)] * (width == 2)
    if len(pairs) != 1:
        raise Unreadable(
            f"it has {width} columns; give a tap to a row, as 1+2i or in columns named i and q"
        )
    i, q = pairs[0]
    return [complex(_real_at(row, i), _real_at(row, q)) for row in rows]


def _is_header(cells: list[str]) -> bool:
    """Of names alone. A damaged first tap is not to be passed over as one."""
    return all(cell[:1].isalpha() and number(cell) is None for cell in cells)


def _without_brackets(row: Row) -> Row:
    """Python, GNU Radio and MATLAB put them around a list."""
    return row._replace(cells=[cell.strip("[] ") for cell in row.cells if cell not in ("[", "]")])


def _number_at(row: Row, column: int) -> complex:
    value = number(row.cells[column])
    if value is None or not abs(value) < float("inf"):
        raise bad_cell(row, column, "is not a finite number")
    return complex(value)


def _real_at(row: Row, column: int) -> float:
    value = _number_at(row, column)
    if value.imag:
        raise bad_cell(row, column, "is complex, in a table of separate I and Q columns")
    return value.real
