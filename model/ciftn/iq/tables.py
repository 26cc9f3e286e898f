"""Tables of decimal numbers: .csv and .txt."""

import cmath
import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..support.arrays import Array
from .arrays import array_recording
from .cells import ERROR_CELL, Row, bad_cell, number, read_rows, whole_rows
from .handshakes import handshakes
from .probes import probe_header, read_probes
from .rails import rail_pairs
from .recording import Recording, Unreadable, Waveform
from .words import PORT_WORD

_MISSING = re.compile(r"n/?a|null|none|[-?]|[xz]+", re.IGNORECASE)
_GROUPED = re.compile(r"[^\d.,]?[1-9]\d{0,2}[.,]\d{3}")


def write_csv(path: Path, waveform: Waveform) -> None:
    with path.open("w", newline="") as file:
        file.write("i,q\n")
        for chunk in waveform.signal():
            file.writelines(f"{z.real:.9g},{z.imag:.9g}\n" for z in chunk.tolist())


def write_txt(path: Path, waveform: Waveform) -> None:
    with path.open("w", newline="") as file:
        for chunk in waveform.chunks:
            file.writelines(f"{i} {q}\n" for i, q in PORT_WORD.codes(chunk).tolist())


def _is_damaged(cells: list[str]) -> bool:
    """Whether a row that does not start with a number is data all the same, and not a title."""
    if any(ERROR_CELL.fullmatch(cell) or (number(cell) or 0).real % 1 for cell in cells):
        return True
    return bool(_MISSING.fullmatch(cells[0])) and any(number(c) is not None for c in cells)


def _split(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """The header, if one names I and Q, and the rows of data."""
    numeric = (n for n, r in enumerate(rows) if not r.comment and number(r.cells[0]) is not None)
    if (start := next(numeric, None)) is None:
        raise Unreadable("it has no row that starts with a number")
    width = len(rows[start].cells)
    alike = [n for n in range(start) if len(rows[n].cells) == width]
    # Units may lie between the header and the data, and NumPy writes the header as a comment.
    named = next((n for n in reversed(alike[-100:]) if rail_pairs(rows[n].cells)), None)
    # Keep damaged rows above the first good one, so as to report them.
    while start and not (above := rows[start - 1]).comment and len(above.cells) == width:
        under_header = named is not None and named < start - 1
        has_number = any(number(cell) is not None for cell in above.cells)
        if not (_is_damaged(above.cells) or (under_header and has_number)):
            break
        start -= 1
    header = [] if named is None else rows[named].cells
    return header, [row for row in rows[start:] if not row.comment]


def _columns(header: list[str], data: list[Row]) -> list[int]:
    """Which columns are I and Q, or which one holds complex numbers."""
    if len(pairs := rail_pairs(header)) == 1:
        return list(pairs[0])
    columns = list(range(len(data[0].cells)))
    for start in (0, 1):
        if len(columns) > 1 and all(number(r.cells[0]) == n for n, r in enumerate(data, start)):
            columns = columns[1:]  # a row counter
    if len(columns) > 2:
        raise Unreadable(
            f"line {data[0].line}: {len(data[0].cells)} columns are ambiguous; name two "
            "of them i and q, and with decimal commas, separate by semicolons"
        )
    return columns


def _values(data: list[Row], columns: list[int]) -> tuple[Array, str]:
    """The numbers, and where the first is that is NaN or infinite."""
    values, marks, flaw = np.empty((len(data), len(columns)), complex), set(), ""
    for n, row in enumerate(data):
        for k, column in enumerate(columns):
            value = number(row.cells[column])
            marks |= set(row.cells[column]) & {".", ","}
            if value is None:
                problem = "is not a finite number"
            elif len(marks) > 1:
                problem = "is ambiguous: the file uses both decimal points and decimal commas"
            elif value.imag and len(columns) > 1:
                problem = "is complex, in a table of separate I and Q columns"
            else:
                if not flaw and not cmath.isfinite(value):
                    flaw = str(bad_cell(row, column, "is not a finite number"))
                values[n, k] = value
                continue
            raise bad_cell(row, column, problem)
    return values, flaw


def _refuse_thousands(data: list[Row], columns: list[int]) -> None:
    """Whole numbers beside ones like 1,344, and never a 0,344 or a 1,34."""
    first, whole = None, False
    for row in data:
        for column in columns:
            if _GROUPED.fullmatch(cell := row.cells[column]):
                first = first or (row, column)
            elif "." in cell or "," in cell:
                return
            else:
                whole = whole or bool(number(cell))
    if first and whole:
        raise bad_cell(*first, "is ambiguous: save it with no separator of thousands")


def _read_table(path: Path, whole_numbers_are_words: bool) -> Recording:
    rows = read_rows(path)
    if (top := probe_header(rows)) is not None:
        return read_probes(rows[top:])
    header, data = _split(rows)
    if len(data) == 1 and not header:  # a row vector
        data = [Row(data[0].line, [cell]) for cell in data[0].cells]
    data, cut = whole_rows(data, len(data[0].cells))
    columns = _columns(header, data)
    data = handshakes(header, columns, data)
    _refuse_thousands(data, columns)
    values, flaw = _values(data, columns)
    if len(columns) == 1 and not values.imag.any():
        raise Unreadable("it has one column of real numbers; give I and Q as two, or as 1+2i")
    words = whole_numbers_are_words and not flaw and bool((values == values.round()).all())
    if words:
        values /= PORT_WORD.scale
    recording = array_recording(values if len(columns) == 1 else values.real)
    return replace(recording, integer=words, cut=cut, flaw=flaw)


def read_csv(path: Path, stack: ExitStack) -> Recording:
    return _read_table(path, whole_numbers_are_words=False)


def read_txt(path: Path, stack: ExitStack) -> Recording:
    return _read_table(path, whole_numbers_are_words=True)
