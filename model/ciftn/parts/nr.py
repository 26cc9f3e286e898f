"""The LDPC codes of 5G NR, by 3GPP TS 38.212, with no CRC, filler bits or interleaver.

A code is the top left corner of one of two base graphs, lifted by Z. Its first two columns are
never sent.
"""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

from ..errors import InputError
from .code import MOST_Z, NO_BLOCK, Code

_SETS = (2, 3, 5, 7, 9, 11, 13, 15)
_SET_OF_Z = {a << j: n for n, a in enumerate(_SETS) for j in range(8) if a << j <= MOST_Z}
"""Each Z is one of those times a power of two, which picks its shifts."""
_UNSENT = 2
_CORE_ROWS = 4
"""Every code has these rows. At the highest rates, some of their parity is not sent either."""


class _Graph(NamedTuple):
    number: int
    information_columns: int
    columns: int

    def z_for(self, k: int) -> int | None:
        z, rest = divmod(k, self.information_columns)
        return z if z in _SET_OF_Z and not rest else None

    def lengths(self, k: int) -> range:
        """The counts of bits in which so many can be sent."""
        z = self.z_for(k)
        return range(k + z, (self.columns - _UNSENT) * z + 1, z) if z else range(0)


_GRAPHS = _Graph(1, 22, 68), _Graph(2, 10, 52)


def _prefers_second_graph(k: int, n: int) -> bool:
    """The rule of the standard's section 7.2.2."""
    return k <= 292 or (k <= 3824 and k / n <= 0.67) or k / n <= 0.25


def _why_none(k: int) -> str:
    options = [
        f"a multiple of {each.step} from {each[0]} to {each[-1]}"
        for graph in _GRAPHS
        if (each := graph.lengths(k))
    ]
    if options:
        return f"N must be {', or '.join(options)}"
    sizes = {z * graph.information_columns for z in _SET_OF_Z for graph in _GRAPHS}
    nearest = sorted(sorted(sizes, key=lambda size: abs(size - k))[:2])
    return f"K must be 22 or 10 times one of the standard's Z, such as {nearest[0]} or {nearest[1]}"


@cache
def nr_code(k: int, n: int) -> Code:
    """That which sends k bits in n."""
    name = f"nr-{k}-{n}"
    if not (fitting := [graph for graph in _GRAPHS if n in graph.lengths(k)]):
        raise InputError(f"there is no code {name}: {_why_none(k)}")
    graph = fitting[-1] if _prefers_second_graph(k, n) else fitting[0]
    z = k // graph.information_columns
    reached = _UNSENT + n // z
    columns = max(reached, graph.information_columns + _CORE_ROWS)
    base = [[NO_BLOCK] * columns for _ in range(columns - graph.information_columns)]
    for line in files(__package__).joinpath("nr.txt").read_text("ascii").splitlines()[2:]:
        number, row, column, *shifts = map(int, line.split())
        if number == graph.number and row < len(base):
            base[row][column] = shifts[_SET_OF_Z[z]] % z
    unsent = (*range(_UNSENT), *range(reached, columns))
    return Code(tuple(map(tuple, base)), z, unsent, name)
