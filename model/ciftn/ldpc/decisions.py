"""What both decoders end with: hard decisions, and the syndrome that says whether to stop.

A bit is decided as 1 if its posterior is below `neutral`, the value that favours neither bit. That
is 0 for LLRs, and 1 for odds.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Bits, inline
from ..support.lanes import anywhere, store_at
from .columns import VECTOR, Graph, read_circulant, read_column
from .matrices import CODEWORD_BITS, COLUMNS, Z


class Frames(NamedTuple):
    codewords: Bits
    """A row for each."""
    iterations: Array
    """That each took, or 0 if it still fails its checks."""


def new_frames(count: int) -> Frames:
    """For a kernel to fill. The last column's store runs past the end, into memory kept for it."""
    bits = np.empty(count * CODEWORD_BITS + VECTOR, np.uint8)
    return Frames(bits[:-VECTOR].reshape(count, CODEWORD_BITS), np.zeros(count, np.int32))


@inline
def syndrome_is_zero(posteriors: Array, graph: Graph, neutral: float) -> bool:
    """Whether the decisions meet every check."""
    layer_starts, places, _ = graph
    for layer in range(len(layer_starts) - 1):
        first = layer_starts[layer]
        syndrome = read_circulant(posteriors, places[first]) < neutral
        for circulant in range(first + 1, layer_starts[layer + 1]):
            syndrome ^= read_circulant(posteriors, places[circulant]) < neutral
        if anywhere(syndrome):
            return False
    return True


@inline
def store_decisions(frames: Frames, frame: int, posteriors: Array, neutral: float) -> None:
    for column in range(COLUMNS):
        decisions = read_column(posteriors, column) < neutral
        store_at(frames.codewords, frame * CODEWORD_BITS + column * Z, decisions)
