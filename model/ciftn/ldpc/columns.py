"""How the kernels store a frame, so that each circulant is one vector load.

A kernel works on the 42 checks of a layer at once, in vectors of 48 values. Each column is stored
over and over, end to end, so that any cyclic shift of it is one run of memory:

    ... 40 41 | 0 1 2 3 ... 40 41 | 0 1 2 3 ... 8 ...
                ^ home
                      ^ the place of a circulant with shift 3: it reads 3 ... 41, 0 ... 8

So a vector's last six values only repeat its first six.
"""

from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..parts.code import Circulant
from ..support.arrays import Array, inline
from ..support.lanes import load_at, new_rows, store_at
from .matrices import COLUMNS, Z, judged_layers

VECTOR = 48
"""The values in a vector: 42, rounded up to whole machine registers."""
Vector = Any
"""A value for each check of a layer, or for each bit of a column. Only numba knows its type."""

_VECTORS_PER_COLUMN = 4
"""Room for the three copies that are written at the largest shift."""
_PITCH = _VECTORS_PER_COLUMN * VECTOR
"""From one stored column to the next."""
_HOME = VECTOR
"""Where bit 0 of a column is. It leaves room for the copy before."""


class Graph(NamedTuple):
    """A code's circulants as the kernels take them, numbered layer by layer."""

    layer_starts: Array
    """Layer n has the circulants from `layer_starts[n]` up to `layer_starts[n + 1]`."""
    places: Array
    """For each circulant, where its shift of its column begins in the stored columns."""
    judged: Array
    """For each layer, whether min-sum tests the syndrome after it."""


def graph_of(layers: list[list[Circulant]]) -> Graph:
    places = [column * _PITCH + _HOME + shift for layer in layers for column, shift in layer]
    starts = np.cumsum([0, *map(len, layers)])
    return Graph(starts, np.array(places), np.array(judged_layers(layers)))


@inline
def new_columns(dtype: Any) -> Array:
    return new_rows(COLUMNS * _VECTORS_PER_COLUMN, VECTOR, dtype)


def count_frames(values: Array, frame_length: int) -> int:
    if values.size % frame_length:
        raise InputError(f"{values.size} values are not a whole number of frames of {frame_length}")
    return values.size // frame_length


def padded(values: Array, dtype: type) -> Array:
    """A flat copy with a vector of zeros after it, as the last column's load runs past its end."""
    copy: Array = np.empty(values.size + VECTOR, dtype)
    copy[:-VECTOR] = values.ravel()
    copy[-VECTOR:] = 0
    return copy


@inline
def read_circulant(columns: Array, place: int) -> Vector:
    """For each check of a layer, the value of the bit that this circulant joins it to."""
    return load_at(columns, place, columns)


@inline
def write_circulant(columns: Array, place: int, values: Vector) -> None:
    """The reverse of `read_circulant`, into every copy of the column."""
    store_at(columns, place - Z, values)
    store_at(columns, place, values)
    store_at(columns, place + Z, values)


@inline
def read_column(columns: Array, column: int) -> Vector:
    return load_at(columns, column * _PITCH + _HOME, columns)


@inline
def write_column(columns: Array, column: int, values: Vector) -> None:
    """The last six values may be anything, as each copy overwrites those of the one before."""
    for copy in range(3):
        store_at(columns, column * _PITCH + _HOME + copy * Z, values)


@inline
def load_columns(columns: Array, count: int, stream: Array, start: int) -> None:
    """Fill the first `count` columns from `stream[start:]`."""
    for column in range(count):
        write_column(columns, column, load_at(stream, start + column * Z, columns))
