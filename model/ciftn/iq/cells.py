"""A text table's rows and cells, as programs, spreadsheets and people write them."""

import csv
import re
from pathlib import Path
from typing import NamedTuple

from ..support.text import read_text
from .recording import Unreadable

MAX_SAMPLES = 1 << 20
MAX_BYTES = 128 << 20

# Such as #N/A, #DIV/0!, #WERT!, #NV and Err:502, and the #### of a narrow column.
ERROR_CELL = re.compile(r"#(N/?[ABDV]|[^\W\d][\w/]*[!?]|[¡¿][\w/]+[!?]|#{2,})|Err:\d+")
_NAME = re.compile(r"[^\s,;|]+(?:\s*[(\[].*?[)\]])?")


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool = False


def number(cell: str) -> complex | None:
    """A real or complex number, with a point or a comma, and with i or j."""
    if "_" not in cell:
        try:
            return float(cell)
        except ValueError:
            pass
    text = cell.lower().replace("\N{MINUS SIGN}", "-").replace(",", ".")
    text = re.sub(r"\s*([+-])\s*", r"\1", text).replace("+-", "-")
    # Python would read (0.5) as positive, and a spreadsheet as negative.
    if "_" in text or re.fullmatch(r"\([^ij]*\)", text) or not re.search(r"\d|nan|inf", text):
        return None
    try:
        return complex(re.sub(r"\s*\*?[ij](\)?)$", r"j\1", text))
    except ValueError:
        return None


def _comment(line: str) -> str | None:
    """What a comment says. A row that starts with a spreadsheet's error is not one."""
    if not (line := line.lstrip()).startswith(("#", "%", "//")):
        return None
    if (error := ERROR_CELL.match(line)) and (
        re.match(r"\s*[,;|\t]|\s+[-+.\d#]", line[error.end() :])
        or (error[0] == line.rstrip() and error[0].strip("#"))
    ):
        return None
    return line.lstrip("#%/ ")


def _delimiter(line: str) -> str:
    typical = line.strip()
    if "\t" in line and re.fullmatch(r"[^\s,;|]+", typical):  # the row's other cells are empty
        return "\t"
    marks = [mark for mark in ";\t|" if mark in typical]
    if marks or (re.search(r"[ijIJ]", typical) and number(typical.strip('"')) is not None):
        return marks[0] if marks else ";"
    return " " if re.search(r"\d +[-+\N{MINUS SIGN}]?[\d.]", typical) else ","


def read_rows(path: Path, enough: int = MAX_SAMPLES + 101) -> list[Row]:
    """Every row that is not empty; but it stops once it has `enough` that are no comments."""
    text = read_text(path, MAX_BYTES).replace("\xa0", " ")
    lines, count = [], 0
    for place, line in enumerate(text.split("\n"), start=1):
        if line.strip(' \t\x1a,;|"'):
            lines.append((place, line, comment := _comment(line)))
            if (count := count + (comment is None)) == enough:
                break
    if count > MAX_SAMPLES + 100:
        raise Unreadable(f"it has over {MAX_SAMPLES:,} rows, the limit for text; use SigMF")
    if not (plain := [n for n, (_, _, comment) in enumerate(lines) if comment is None]):
        raise Unreadable("it is empty")
    # The middle of the file is data, whatever titles and notes surround it.
    middle = plain[len(plain) // 2]
    delimiter, rows = _delimiter(lines[middle][1]), []
    for place, line, comment in lines:
        if comment is not None:
            rows.append(Row(place, _NAME.findall(comment[:4096]), True))
            continue
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise Unreadable(f"line {place}: {error}") from None
        cells = [cell.strip().strip("'\x1a") for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        rows.append(Row(place, cells))
    # A table that starts in a later column of a spreadsheet.
    # One row alone might only have an empty first cell.
    starts = (
        next((n for n, cell in enumerate(rows[row].cells) if cell), 0)
        for row in plain[len(plain) // 2 :][:2]
    )
    if indent := min(starts):
        rows = [r if any(r.cells[:indent]) else r._replace(cells=r.cells[indent:]) for r in rows]
    return [row for row in rows if row.cells]


def whole_rows(data: list[Row], width: int) -> tuple[list[Row], str]:
    """The rows of `width` cells, and what is wrong with the last if its writer was stopped."""
    cut = ""
    if len(data) > 1 and len(data[-1].cells) < width:
        data, last = data[:-1], data[-1]
        cut = f"in line {last.line}: expected {width} values, found {len(last.cells)}"
    for line, cells, _ in data:
        if len(cells) != width:
            raise Unreadable(f"line {line}: expected {width} values, found {len(cells)}")
    return data, cut


def bad_cell(row: Row, column: int, problem: str) -> Unreadable:
    return Unreadable(f"line {row.line}, column {column + 1}: {row.cells[column]!r:.40} {problem}")
