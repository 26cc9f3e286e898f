"""A user's parity-check matrix, from a file in either of AFF3CT's formats.

.qc     "columns rows Z"; the base matrix; and perhaps a line with 0 for each column that is not
        sent, and 1 for the others.
.alist  MacKay's list of the ones of H, first by its columns and then by its rows.
"""

import itertools
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..support.text import read_text
from .code import LEAST_Z, MOST_BITS, MOST_Z, NO_BLOCK, Code, check_row, check_size

MAX_FILE_BYTES = 16 << 20
_MOST_DIGITS = 9


class _Line(NamedTuple):
    number: int
    values: tuple[int, ...]


@contextmanager
def _at(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _lines(text: str) -> Iterator[_Line]:
    """Those that hold numbers. Spaces, commas or semicolons part them, and # starts a comment."""
    for number, line in enumerate(text.replace("\N{MINUS SIGN}", "-").split("\n"), start=1):
        words = re.findall(r"[^\s,;]+", line.partition("#")[0])
        for word in words:
            if not re.fullmatch(rf"-?[0-9]{{1,{_MOST_DIGITS}}}", word):
                raise InputError(f"line {number}: {word!r:.30} is not a whole number")
        if words:
            yield _Line(number, tuple(map(int, words)))


def _heading(lines: Iterator[_Line], meaning: str) -> _Line:
    line = next(lines, None)
    if line is None:
        raise InputError("it holds no numbers")
    if len(line.values) != len(meaning.split()):
        raise InputError(f"line {line.number}: it must have just the numbers {meaning!r}")
    return line


def qc_code(text: str) -> Code:
    lines = _lines(text)
    line = _heading(lines, "columns rows Z")
    columns, rows, z = line.values
    with _at(f"line {line.number}"):
        check_size(columns, rows, z)
    base: list[tuple[int, ...]] = []
    for _, line in zip(range(rows), lines, strict=False):
        with _at(f"line {line.number}"):
            check_row(line.values, columns, z)
        base.append(line.values)
    if len(base) < rows:
        raise InputError(f"it ends at line {line.number}, after {len(base)} of its {rows} rows")
    unsent: tuple[int, ...] = ()
    for count, (number, values) in enumerate(lines):
        if count or len(values) != columns or not set(values) <= {0, 1}:
            raise InputError(
                f"line {number}: only one line may follow the {rows} rows, with 1 for each column "
                "that is sent and 0 for each that is not"
            )
        unsent = tuple(column for column, is_sent in enumerate(values) if not is_sent)
    return Code(tuple(base), z, unsent)


class _Numbers:
    """Those of an alist after its heading. Zeros only pad its lists, and are passed over."""

    def __init__(self, lines: Iterator[_Line]) -> None:
        self._rest = ((line.number, value) for line in lines for value in line.values if value)
        self.line = 1
        """That of the last number that was taken."""

    def take(self, count: int, most: int, what: str) -> list[int]:
        values = []
        for line, value in itertools.islice(self._rest, count):
            self.line = line
            if not 1 <= value <= most:
                raise InputError(f"line {self.line}: {what} must be from 1 to {most}, not {value}")
            values.append(value)
        if len(values) < count:
            raise InputError(f"it ends at line {self.line}, before its lists do")
        return values

    def require_end(self) -> None:
        if surplus := next(self._rest, None):
            raise InputError(f"line {surplus[0]}: it goes on after its lists have ended")


def _ones_of_alist(text: str) -> tuple[int, int, set[tuple[int, int]]]:
    """The counts of bits and of checks; and each one of H, as its check and its bit."""
    lines = _lines(text)
    number, (first, second) = _heading(lines, "bits checks")
    if first == second or min(first, second) < 1 or max(first, second) > MOST_BITS:
        raise InputError(
            f"line {number}: it needs more bits than checks, and {MOST_BITS:,} at most"
        )
    numbers = _Numbers(lines)
    most_of_first, most_of_second = numbers.take(2, max(first, second), "a largest weight")
    first_weights = numbers.take(first, most_of_first, "a weight")
    second_weights = numbers.take(second, most_of_second, "a weight")
    ones = {
        (other - 1, own)
        for own, weight in enumerate(first_weights)
        for other in numbers.take(weight, second, "a place")
    }
    for own, weight in enumerate(second_weights):
        listed = {(own, other - 1) for other in numbers.take(weight, first, "a place")}
        if len(listed) != weight or not listed <= ones:
            raise InputError(f"line {numbers.line}: this list does not agree with the first lists")
    numbers.require_end()
    if not len(ones) == sum(first_weights) == sum(second_weights):
        raise InputError("the weights of its rows do not add up to those of its columns")
    if first < second:  # some tools list the checks first
        return second, first, {(check, bit) for bit, check in ones}
    return first, second, ones


def _shifts(ones: set[tuple[int, int]], z: int) -> dict[tuple[int, int], int] | None:
    """By a block's row and column; None unless each block is zero or one shifted identity."""
    shifts: dict[tuple[int, int], int] = {}
    for check, bit in ones:
        shift = (bit - check) % z
        if shifts.setdefault((check // z, bit // z), shift) != shift:
            return None
    return shifts if len(shifts) * z == len(ones) else None


def alist_code(text: str) -> Code:
    """With the largest Z that the matrix has."""
    bits, checks, ones = _ones_of_alist(text)
    for z in range(MOST_Z, LEAST_Z - 1, -1):
        if math.gcd(bits, checks) % z == 0 and (shifts := _shifts(ones, z)):
            rows, columns = range(checks // z), range(bits // z)
            check_size(len(columns), len(rows), z)
            return Code(
                tuple(tuple(shifts.get((r, c), NO_BLOCK) for c in columns) for r in rows), z
            )
    raise InputError(
        f"it is not quasi-cyclic: for no Z from {LEAST_Z} to {MOST_Z} is each block of the matrix "
        "either zero or a single circulant, which is a shifted identity"
    )


def read_code(path: Path) -> Code:
    """Its first line tells the format, whatever its name is."""
    text = read_text(path, MAX_FILE_BYTES)
    with _at(str(path)):
        first = next(_lines(text), None)
        is_alist = len(first.values) == 2 if first else False
        return alist_code(text) if is_alist else qc_code(text)
