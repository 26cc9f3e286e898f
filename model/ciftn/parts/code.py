"""`Code`: a quasi-cyclic LDPC code, as data."""

import zlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ..errors import InputError

NO_BLOCK = -1
LEAST_Z, MOST_Z = 2, 384
MOST_BITS = 32_768
"""Of a codeword, with the columns that are not sent."""
MOST_COLUMNS = 256
MOST_CIRCULANTS = 4096

Base = tuple[tuple[int, ...], ...]


class Circulant(NamedTuple):
    """Check r of its layer meets bit (r + shift) mod Z of its column."""

    column: int
    shift: int


def check_size(columns: int, rows: int, z: int) -> None:
    """Of a base matrix. A reader calls this before it reads one."""
    for holds, limit in (
        (LEAST_Z <= z <= MOST_Z, f"Z must be from {LEAST_Z} to {MOST_Z}"),
        (0 < rows < columns, "it needs more columns than rows, and a row at least"),
        (columns <= MOST_COLUMNS, f"the limit is {MOST_COLUMNS} columns"),
        (columns * z <= MOST_BITS, f"the limit is {MOST_BITS:,} bits"),
    ):
        if not holds:
            raise InputError(f"the matrix has {columns} columns, {rows} rows and Z = {z}; {limit}")


def check_row(row: tuple[int, ...], columns: int, z: int) -> None:
    if len(row) != columns:
        raise InputError(f"the row has {len(row)} entries, and the matrix has {columns} columns")
    for shift in row:
        if not NO_BLOCK <= shift < z:
            raise InputError(
                f"the shift {shift} is neither -1, for no block, nor from 0 to {z - 1}"
            )
    if len(row) - row.count(NO_BLOCK) < 2:
        raise InputError("the row has fewer than two blocks, so it checks no two bits")


@dataclass(frozen=True, repr=False)
class Code:
    """Each entry of `base` stands for a block of the parity-check matrix, of `z` rows and columns.

    It is `NO_BLOCK` for zeros, or else the identity with its ones moved that many places to the
    right. A matrix that cannot be decoded raises `InputError`.
    """

    base: Base
    z: int
    unsent: tuple[int, ...] = ()
    """The columns that are left out on the air, in order."""
    standard_name: str = field(default="", compare=False)
    """By which a spec may ask for it."""

    def __post_init__(self) -> None:
        check_size(len(self.base[0]) if self.base else 0, len(self.base), self.z)
        for number, row in enumerate(self.base, start=1):
            try:
                check_row(row, self.columns, self.z)
            except InputError as error:
                raise InputError(f"row {number}: {error}") from None
        if 0 in self.weights:
            raise InputError(
                f"column {self.weights.index(0) + 1} has no block, so no check meets it"
            )
        if sum(self.weights) > MOST_CIRCULANTS:
            raise InputError(
                f"it has {sum(self.weights):,} blocks; the limit is {MOST_CIRCULANTS:,}"
            )
        if not set(self.unsent) <= set(range(self.columns)):
            raise InputError(f"the columns that are not sent must be from 0 to {self.columns - 1}")
        if self.n <= self.k:
            raise InputError(f"it sends {self.n:,} bits, and must send more than its {self.k:,}")

    def __repr__(self) -> str:
        return self.name

    @cached_property
    def name(self) -> str:
        """A user's own is named by its size, and by a check of its matrix."""
        return self.standard_name or f"qc-{self.k}-{self.n}-{zlib.crc32(self.text.encode()):08x}"

    @cached_property
    def text(self) -> str:
        """As a .qc file has it."""
        rows = [(self.columns, len(self.base), self.z), *self.base]
        if self.unsent:
            rows.append(tuple(int(column in self.sent) for column in range(self.columns)))
        return "".join(" ".join(map(str, row)) + "\n" for row in rows)

    @property
    def columns(self) -> int:
        return len(self.base[0])

    @property
    def information_columns(self) -> int:
        return self.columns - len(self.base)

    @cached_property
    def sent(self) -> tuple[int, ...]:
        """The columns that go on the air, in order."""
        return tuple(column for column in range(self.columns) if column not in self.unsent)

    @cached_property
    def weights(self) -> tuple[int, ...]:
        """For each column, the checks that one of its bits meets."""
        return tuple(len(each) - each.count(NO_BLOCK) for each in zip(*self.base, strict=True))

    @property
    def length(self) -> int:
        """All the bits of a codeword."""
        return self.columns * self.z

    @property
    def n(self) -> int:
        """The bits of a codeword that are sent."""
        return len(self.sent) * self.z

    @property
    def k(self) -> int:
        return self.information_columns * self.z

    @property
    def rate(self) -> float:
        return self.k / self.n

    @cached_property
    def layers(self) -> list[list[Circulant]]:
        """The circulants of each row, in the order of their columns."""
        return [
            [Circulant(column, shift) for column, shift in enumerate(row) if shift != NO_BLOCK]
            for row in self.base
        ]


def base_matrix(text: str) -> Base:
    """From a line for each row, in which a dot is a block of zeros."""
    rows = (line.split() for line in text.strip().splitlines())
    return tuple(tuple(NO_BLOCK if each == "." else int(each) for each in row) for row in rows)
