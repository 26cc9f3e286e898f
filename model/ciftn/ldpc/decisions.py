"""What both decoders end with: hard decisions, and the syndrome that says whether to stop.

A bit is decided as 1 if its posterior is below `neutral`, the value that favours neither bit. That
is 0 for LLRs, and 1 for odds.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Bits, inline
from ..support.lanes import anywhere, store_at
from .columns import VECTOR, Graph, read_vector


class Frames(NamedTuple):
    codewords: Bits
    """A row for each, with the bits that were not sent too."""
    iterations: Array
    """That each took, or 0 if it still fails its checks."""


def rows_to_fill(count: int, length: int, dtype: type) -> Array:
    """For a kernel. Its last store runs past the end, into memory that is kept for it."""
    return np.empty(count * length + VECTOR, dtype)[:-VECTOR].reshape(count, length)


def new_frames(count: int, graph: Graph) -> Frames:
    return Frames(rows_to_fill(count, graph.length, np.uint8), np.zeros(count, np.int32))


@inline
def syndrome_is_zero(posteriors: Array, round_starts: Array, places: Array, neutral: float) -> bool:
    """Whether the decisions meet every check."""
    for number in range(len(round_starts) - 1):
        first = round_starts[number]
        syndrome = read_vector(posteriors, places[first]) < neutral
        for circulant in range(first + 1, round_starts[number + 1]):
            syndrome ^= read_vector(posteriors, places[circulant]) < neutral
        if anywhere(syndrome):
            return False
    return True


@inline
def store_decisions(
    frames: Frames, frame: int, posteriors: Array, graph: Graph, neutral: float
) -> None:
    places, bits = graph.whole
    for n in range(len(places)):
        decisions = read_vector(posteriors, places[n]) < neutral
        store_at(frames.codewords, frame * graph.length + bits[n], decisions)
