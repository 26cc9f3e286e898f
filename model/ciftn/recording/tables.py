"""CSV, as programs, spreadsheets and people write it."""

import cmath
import csv
import re
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..support.text import read_text
from .arrays import array_recording
from .base import Recording, Waveform

MAX_SAMPLES = 1 << 20
MAX_BYTES = 128 << 20

_I, _Q = r"i|re|real|in.?phase", r"q|im|imag|imaginary|quad(rature)?"

Row = tuple[int, list[str]]
"""A line's number, and its cells."""


def write_csv(path: Path, waveform: Waveform) -> None:
    with path.open("w", newline="") as file:
        file.write("i,q\n")
        for chunk in waveform.signal():
            file.writelines(f"{sample.real:.9g},{sample.imag:.9g}\n" for sample in chunk)


def _number(cell: str) -> complex | None:
    """A real or complex number, with a point or a comma, and with i or j."""
    text = cell.lower().replace("\N{MINUS SIGN}", "-").replace(",", ".")
    text = re.sub(r"\s*([+-])\s*", r"\1", text).replace("+-", "-")
    # Python would read (0.5) as positive, and a spreadsheet as negative.
    if "_" in text or re.fullmatch(r"\([^ij]*\)", text) or not re.search(r"\d|nan|inf", text):
        return None
    try:
        return complex(re.sub(r"\s*\*?[ij](\)?)$", r"j\1", text))
    except ValueError:
        return None


def _rows(path: Path) -> list[Row]:
    lines = [
        (number, line)
        for number, line in enumerate(read_text(path, MAX_BYTES).split("\n"), start=1)
        if line.strip(' \t\x1a\xa0,;|"') and not line.lstrip().startswith(("#", "%"))
    ]
    if len(lines) > MAX_SAMPLES + 100:
        raise InputError(f"{path} has over {MAX_SAMPLES:,} rows, the limit for .csv; use SigMF")
    if not lines:
        raise InputError(f"{path} is empty")
    # The middle of the file is data, whatever titles and notes surround it.
    typical = lines[len(lines) // 2][1].strip()
    marks = [mark for mark in ";\t|" if mark in typical]
    one_complex = re.search(r"[ijIJ]", typical) and _number(typical.strip('"')) is not None
    if marks or one_complex:
        delimiter = marks[0] if marks else ";"
    else:
        spaced = re.search(r"\d +[-+]?[\d.]", typical)
        delimiter = " " if spaced else ","
    rows = []
    for number, line in lines:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        cells = [cell.strip().strip("'") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        rows.append((number, cells))
    # A table that starts in a later column of a spreadsheet.
    indent = next((n for n, cell in enumerate(rows[len(rows) // 2][1]) if cell), 0)
    return [(number, cells if any(cells[:indent]) else cells[indent:]) for number, cells in rows]


def _first_data_row(path: Path, rows: list[Row]) -> int:
    numeric = (n for n, (_, row) in enumerate(rows) if row and _number(row[0]) is not None)
    if (start := next(numeric, None)) is None:
        raise InputError(f"{path} has no row that starts with a number")
    # A row above with a fraction in it is damaged data, not a title: keep it, to report it.
    while start and len(above := rows[start - 1][1]) == len(rows[start][1]):
        if not any((_number(cell) or 0).real % 1 for cell in above):
            break
        start -= 1
    return start


def _columns(path: Path, header: list[str], data: list[Row]) -> list[int]:
    """Which columns are I and Q, or which one holds complex numbers."""
    names = [re.sub(r"\s*[(\[].*", "", name.lower()) for name in header]
    named = [[n for n, name in enumerate(names) if re.fullmatch(rail, name)] for rail in (_I, _Q)]
    line, first = data[0]
    if len(names) == len(first) and all(len(found) == 1 for found in named):
        return [named[0][0], named[1][0]]
    columns = list(range(len(first)))
    for start in (0, 1):
        if len(first) > 1 and all(_number(row[0]) == n for n, (_, row) in enumerate(data, start)):
            columns = columns[1:]  # a row counter
    if len(columns) > 2:
        raise InputError(
            f"{path}, line {line}: {len(first)} columns are ambiguous; name two of them i and q, "
            "and with decimal commas, separate by semicolons"
        )
    return columns


def read_csv(path: Path, stack: ExitStack) -> Recording:
    rows = _rows(path)
    start = _first_data_row(path, rows)
    header, data = rows[start - 1][1] if start else [], rows[start:]
    if len(data) == 1:  # a row vector
        data = [(data[0][0], [cell]) for cell in data[0][1]]
    width = len(data[0][1])
    for line, row in data:
        if len(row) != width:
            raise InputError(f"{path}, line {line}: expected {width} values, found {len(row)}")
    columns = _columns(path, header, data)

    values, marks = np.empty((len(data), len(columns)), complex), set()
    for n, (line, row) in enumerate(data):
        for k, column in enumerate(columns):
            value = _number(row[column])
            marks |= set(row[column]) & {".", ","}
            if value is None or not cmath.isfinite(value):
                problem = "is not a finite number"
            elif len(marks) > 1:
                problem = "is ambiguous: the file uses both decimal points and decimal commas"
            elif value.imag and len(columns) > 1:
                problem = "is complex, in a table of separate I and Q columns"
            else:
                values[n, k] = value
                continue
            raise InputError(
                f"{path}, line {line}, column {column + 1}: {row[column]!r:.40} {problem}"
            )
    if len(columns) == 1 and not values.imag.any():
        raise InputError(f"{path} has one column of real numbers; give I and Q as two, or as 1+2i")
    return array_recording(path, values if len(columns) == 1 else values.real)
