"""The encoder: back-substitution, a column of parity from each layer.

The parity part of H is lower triangular. So when the layers are taken in order, each has just one
column that is not yet known, that of its last circulant. Its checks say what that must be:

    the last circulant's bits = the XOR of the other circulants' bits
"""

import numpy as np

from ..support.arrays import Array, Bits, inline
from ..support.lanes import lane_kernel, like, store_at
from .columns import (
    VECTOR,
    Graph,
    count_frames,
    load_columns,
    new_columns,
    padded,
    read_circulant,
    read_column,
    write_circulant,
)
from .matrices import CODEWORD_BITS, COLUMNS, Z


def encode(graph: Graph, information: Bits) -> Bits:
    """The codewords, end to end, of a whole number of frames."""
    layers = len(graph.layer_starts) - 1
    frames = count_frames(information, CODEWORD_BITS - layers * Z)
    codewords = np.empty(frames * CODEWORD_BITS + VECTOR, np.uint8)
    _encode_frames(codewords, padded(information, np.uint8), graph)
    return codewords[:-VECTOR]


@inline
def _solve_layer(columns: Bits, places: Array, first: int, last: int) -> None:
    parity = like(columns, 0)
    for circulant in range(first, last):
        parity ^= read_circulant(columns, places[circulant])
    write_circulant(columns, places[last], parity)


@lane_kernel
def _encode_frames(codewords: Bits, information: Bits, graph: Graph) -> None:
    columns = new_columns(np.uint8)
    layer_starts, places, _ = graph
    layers = len(layer_starts) - 1
    information_columns = COLUMNS - layers
    for frame in range(len(codewords) // CODEWORD_BITS):
        load_columns(columns, information_columns, information, frame * information_columns * Z)
        for layer in range(layers):
            _solve_layer(columns, places, layer_starts[layer], layer_starts[layer + 1] - 1)
        for column in range(COLUMNS):
            store_at(codewords, frame * CODEWORD_BITS + column * Z, read_column(columns, column))
