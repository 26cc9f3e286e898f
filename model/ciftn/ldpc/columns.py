"""How the kernels store a frame, so that a circulant is read in whole vectors.

Each column is stored over and over, end to end, so that any cyclic shift of it is one run of
memory. For Z = 42:

    ... 40 41 | 0 1 2 3 ... 40 41 | 0 1 2 3 ... 8 ...
                ^ home
                      ^ the place of a circulant with shift 3: it reads 3 ... 41, 0 ... 8

If Z is under a vector's length, a vector's last values only repeat its first ones. If Z is over
it, a column is cut into *pieces* of a vector each, and a layer into as many *rounds*. The last
round then runs past the layer's end, into checks that the first round has served. Those lanes are
not *live*, and must change nothing.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..parts.code import Circulant, Code
from ..support.arrays import Array, inline
from ..support.lanes import like, load_at, new_rows, store_at

VECTOR = 48
"""The values in a vector: a few whole machine registers."""
Vector = Any
"""A value for each check of a round, or for each bit of a piece. Only numba knows its type."""


class Pieces(NamedTuple):
    """Those of some columns, in order."""

    places: Array
    """Where each is in the stored columns."""
    bits: Array
    """Where each starts in a run of just those columns."""


class Graph(NamedTuple):
    """A code's circulants as the kernels take them, numbered round by round."""

    round_starts: Array
    """Round n has the circulants from `round_starts[n]` up to `round_starts[n + 1]`."""
    places: Array
    """For each circulant of a round, where the bits of that round begin in the stored columns."""
    live: Array
    """For each round, how many of its first lanes are live."""
    judged: Array
    """For each round, whether min-sum tests the syndrome after it."""
    whole: Pieces
    sent: Pieces
    z: int
    n: int
    length: int
    sent_end: int
    """The place in the codeword that follows its last sent bit."""
    copies: int
    """Of a column, to fill the longest run that is read of it."""
    stored_vectors: int
    most_circulants: int
    """Of a round."""


def _whole_vectors(count: int) -> int:
    return -(-count // VECTOR) * VECTOR


class Layout:
    """Where each column is stored."""

    def __init__(self, z: int) -> None:
        self._z = z
        self._home = _whole_vectors(z)  # which leaves room for the copy before
        self.pitch = self._home + _whole_vectors(z + VECTOR + max(z, VECTOR))
        self.firsts = range(0, z, VECTOR)
        """The first bit of each piece of a column."""

    def place(self, column: int, bit: int) -> int:
        return column * self.pitch + self._home + bit % self._z

    def pieces(self, columns: Sequence[int]) -> Pieces:
        places = [self.place(column, first) for column in columns for first in self.firsts]
        bits = [self._z * n + first for n in range(len(columns)) for first in self.firsts]
        return Pieces(np.array(places), np.array(bits))


def graph_of(code: Code, layers: Sequence[Sequence[Circulant]], judged: Sequence[bool]) -> Graph:
    """`layers` may reach columns beyond the code's own."""
    z, layout = code.z, Layout(code.z)
    rounds = [(layer, first) for layer in layers for first in layout.firsts]
    live = [min(z - first, VECTOR) if z > VECTOR else VECTOR for _, first in rounds]
    columns = 1 + max(column for layer in layers for column, _ in layer)
    return Graph(
        round_starts=np.cumsum([0, *(len(layer) for layer, _ in rounds)]),
        places=np.array([layout.place(c, s + first) for layer, first in rounds for c, s in layer]),
        live=np.array(live),
        judged=np.array(
            [each and x == layout.firsts[-1] for each in judged for x in layout.firsts]
        ),
        whole=layout.pieces(range(code.columns)),
        sent=layout.pieces(code.sent),
        z=z,
        n=code.n,
        length=code.length,
        sent_end=(code.sent[-1] + 1) * z,
        copies=-(-(z + VECTOR) // z),
        stored_vectors=columns * layout.pitch // VECTOR,
        most_circulants=max(map(len, layers)),
    )


@inline
def new_columns(graph: Graph, dtype: Any) -> Array:
    return new_rows(graph.stored_vectors, VECTOR, dtype)


@inline
def new_lane_mask(value: float, dtype: Any) -> Array:
    """For `in_live_lanes`."""
    mask = np.zeros(2 * VECTOR, dtype)
    mask[:VECTOR] = value
    return mask


@inline
def in_live_lanes(mask: Array, live: int, vectors: Array) -> Vector:
    """The mask's value in the first so many lanes, and 0 in the others."""
    return load_at(mask, VECTOR - live, vectors)


def count_frames(values: Array, frame_length: int) -> int:
    if values.size % frame_length:
        raise InputError(f"{values.size} values are not a whole number of frames of {frame_length}")
    return values.size // frame_length


def padded(values: Array, dtype: type) -> Array:
    """A flat copy with a vector of zeros after it, as the last piece's load runs past its end."""
    copy: Array = np.empty(values.size + VECTOR, dtype)
    copy[:-VECTOR] = values.ravel()
    copy[-VECTOR:] = 0
    return copy


@inline
def read_vector(columns: Array, place: int) -> Vector:
    """A piece; or for each check of a round, the bit that a circulant joins it to."""
    return load_at(columns, place, columns)


@inline
def write_circulant(columns: Array, place: int, z: int, values: Vector) -> None:
    """The reverse of `read_vector`, into every copy of the column."""
    store_at(columns, place - z, values)
    store_at(columns, place, values)
    store_at(columns, place + z, values)


@inline
def write_piece(columns: Array, place: int, z: int, copies: int, values: Vector) -> None:
    """Values past the column's end may be anything, if its pieces are written last to first."""
    for copy in range(copies):
        store_at(columns, place + copy * z, values)


@inline
def load_pieces(columns: Array, graph: Graph, pieces: Pieces, stream: Array, start: int) -> None:
    places, bits = pieces
    for n in range(len(places) - 1, -1, -1):
        values = load_at(stream, start + bits[n], columns)
        write_piece(columns, places[n], graph.z, graph.copies, values)


@inline
def load_frame(columns: Array, graph: Graph, stream: Array, start: int, erased: float) -> None:
    """From `stream[start:]`. The columns that are not sent get the value `erased`."""
    if graph.n < graph.length:
        for place in graph.whole.places:
            write_piece(columns, place, graph.z, graph.copies, like(columns, erased))
    load_pieces(columns, graph, graph.sent, stream, start)


@inline
def store_pieces(stream: Array, start: int, columns: Array, pieces: Pieces) -> None:
    """The last store runs up to a vector past their end."""
    places, bits = pieces
    for n in range(len(places)):
        store_at(stream, start + bits[n], read_vector(columns, places[n]))
