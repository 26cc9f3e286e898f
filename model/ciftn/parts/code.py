"""`Code`: a quasi-cyclic LDPC code, as data."""

from dataclasses import dataclass
from typing import NamedTuple

NO_BLOCK = -1


class Circulant(NamedTuple):
    """Check r of its layer meets bit (r + shift) mod Z of its column."""

    column: int
    shift: int


@dataclass(frozen=True)
class Code:
    """Each entry of `base` stands for a block of the parity-check matrix, of `z` rows and columns.

    It is `NO_BLOCK` for zeros, or else the identity with its ones moved that many places to the
    right. The information's columns come first.
    """

    name: str
    base: tuple[tuple[int, ...], ...]
    z: int
    waterfall_db: float
    """The Eb/N0 at which, with no ISI, a few frames in a thousand fail."""
    unsent: tuple[int, ...] = ()
    """The columns that are left out on the air."""

    @property
    def columns(self) -> int:
        return len(self.base[0])

    @property
    def n(self) -> int:
        """The bits of a codeword that are sent."""
        return (self.columns - len(self.unsent)) * self.z

    @property
    def k(self) -> int:
        return (self.columns - len(self.base)) * self.z

    @property
    def rate(self) -> float:
        return self.k / self.n

    @property
    def layers(self) -> list[list[Circulant]]:
        """The circulants of each row, in the order of their columns."""
        return [
            [Circulant(column, shift) for column, shift in enumerate(row) if shift != NO_BLOCK]
            for row in self.base
        ]


def base_matrix(text: str) -> tuple[tuple[int, ...], ...]:
    """From a line for each row, in which a dot is a block of zeros."""
    rows = (line.split() for line in text.strip().splitlines())
    return tuple(tuple(NO_BLOCK if each == "." else int(each) for each in row) for row in rows)
