"""The parity as a sum of circulants, which is how both the model and the hardware encode.

With H = [A B], information u and parity p, a codeword has A u + B p = 0. So

    s = A u,    p = inverse(B) s

A circulant with shift n stands for x^n, and sums of circulants multiply as polynomials do, modulo
x^Z + 1. B is inverted over those. If it is triangular or dual-diagonal, its inverse has few terms.
A polynomial is held as an integer, with a bit for each power.
"""

from collections.abc import Iterator
from functools import cache

from ..parts.code import Circulant, Code

MOST_TERMS = 8192
"""Of the inverse. With more, the encoder takes the way of any matrix: see `elimination`."""

_Row = dict[int, int]
"""A row's polynomials that are not zero, by their columns."""


def _powers(polynomial: int) -> Iterator[int]:
    while polynomial:
        lowest = polynomial & -polynomial
        yield lowest.bit_length() - 1
        polynomial ^= lowest


def _product(a: int, b: int, z: int) -> int:
    sparse, dense = sorted((a, b), key=int.bit_count)
    total = 0
    for power in _powers(sparse):
        total ^= dense << power
    return (total ^ total >> z) & ((1 << z) - 1)


def _inverse(polynomial: int, z: int) -> int | None:
    """By Euclid's algorithm. Each of a and b is `polynomial` times its multiplier."""
    a, a_multiplier, b, b_multiplier = (1 << z) | 1, 0, polynomial, 1
    while b > 1:
        while (power := a.bit_length() - b.bit_length()) >= 0:
            a ^= b << power
            a_multiplier ^= b_multiplier << power
        a, a_multiplier, b, b_multiplier = b, b_multiplier, a, a_multiplier
    return _product(b_multiplier, 1, z) if b else None


def _pivot(
    rows: list[_Row], unused: set[int], columns: list[int], z: int
) -> tuple[int, int, int] | None:
    """A row, a column and the inverse of their entry. The simplest keep the rows sparse."""
    for column in columns:
        holders = (row for row in unused if column in rows[row])
        for row in sorted(holders, key=lambda r: (rows[r][column].bit_count(), len(rows[r]), r)):
            if inverse := _inverse(rows[row][column], z):
                return row, column, inverse
    return None


def _add_multiple(row: _Row, factor: int, other: _Row, z: int) -> None:
    for column, entry in other.items():
        if total := row.pop(column, 0) ^ _product(factor, entry, z):
            row[column] = total


def _terms(rows: list[_Row]) -> int:
    return sum(entry.bit_count() for row in rows for entry in row.values())


@cache
def parity_sums(code: Code) -> list[list[Circulant]] | None:
    """For each column of parity, the shifts of the layers' s whose sum it is.

    A `Circulant` here has a layer for its column. None if B has no inverse that is found so, or
    none of at most `MOST_TERMS`.
    """
    z, first = code.z, code.information_columns
    # Gauss and Jordan's elimination, on B and the identity. The identity's columns are below 0.
    rows = [
        {column: 1 << shift for column, shift in layer if column >= first} | {~number: 1}
        for number, layer in enumerate(code.layers)
    ]
    unused, unsolved = set(range(len(rows))), list(reversed(range(first, code.columns)))
    row_of: dict[int, _Row] = {}
    while unsolved:
        if not (pivot := _pivot(rows, unused, unsolved, z)) or _terms(rows) > 2 * MOST_TERMS:
            return None
        number, column, inverse = pivot
        unused.remove(number)
        unsolved.remove(column)
        solved = {key: _product(inverse, entry, z) for key, entry in rows[number].items()}
        rows[number] = row_of[column] = solved
        for row in rows:
            if row is not solved and column in row:
                _add_multiple(row, row[column], solved, z)
    sums = [
        [
            Circulant(~key, power)
            for key, entry in row.items()
            if key < 0
            for power in _powers(entry)
        ]
        for _, row in sorted(row_of.items())
    ]
    return [sorted(each) for each in sums] if sum(map(len, sums)) <= MOST_TERMS else None
