"""The encoder, for frames and for a stream. `parity` gives its two equations."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ..parts.code import Circulant, Code
from ..support.arrays import Array, Bits, inline
from ..support.lanes import lane_kernel, like
from .columns import (
    VECTOR,
    Graph,
    Layout,
    Pieces,
    count_frames,
    graph_of,
    load_pieces,
    new_columns,
    padded,
    read_vector,
    store_pieces,
    write_circulant,
)
from .elimination import Eliminated
from .parity import parity_sums


class ByCirculants:
    """Each step sums some circulants into the column of its last. Each s has its own column."""

    def __init__(self, code: Code, sums: list[list[Circulant]]) -> None:
        first_parity, first_s = code.information_columns, code.columns
        steps = [
            [*(each for each in layer if each.column < first_parity), Circulant(first_s + n, 0)]
            for n, layer in enumerate(code.layers)
        ]
        steps += [
            [*(Circulant(first_s + layer, s) for layer, s in terms), Circulant(first_parity + n, 0)]
            for n, terms in enumerate(sums)
        ]
        self._code, self._graph = code, graph_of(code, steps, [False] * len(steps))
        self._information = Layout(code.z).pieces(range(first_parity))
        self.information_bits = np.arange(code.k)
        """Their places in a codeword."""

    def __call__(self, information: Bits) -> Bits:
        """The bits that are sent of each frame's codeword, end to end."""
        code = self._code
        sent = np.empty(count_frames(information, code.k) * code.n + VECTOR, np.uint8)
        _encode_frames(sent, padded(information, np.uint8), code.k, self._information, self._graph)
        return sent[:-VECTOR]


@lru_cache(maxsize=16)
def encoder_of(code: Code) -> ByCirculants | Eliminated:
    sums = parity_sums(code)
    return ByCirculants(code, sums) if sums else Eliminated(code)


@inline
def _sum_into_last(columns: Bits, places: Array, first: int, last: int, z: int) -> None:
    total = like(columns, 0)
    for circulant in range(first, last):
        total ^= read_vector(columns, places[circulant])
    write_circulant(columns, places[last], z, total)


@lane_kernel
def _encode_frames(sent: Bits, information: Bits, k: int, pieces: Pieces, graph: Graph) -> None:
    columns, starts, places = new_columns(graph, np.uint8), graph.round_starts, graph.places
    for frame in range((len(sent) - VECTOR) // graph.n):
        load_pieces(columns, graph, pieces, information, frame * k)
        for step in range(len(starts) - 1):
            _sum_into_last(columns, places, starts[step], starts[step + 1] - 1, graph.z)
        store_pieces(sent, frame * graph.n, columns, graph.sent)


class EncoderBlock:
    """Takes a burst in chunks of any size. Zeros fill its last frame, and then its last pair.

    Information that comes first passes at once, and the rest follows when its frame is whole.
    """

    def __init__(self, code: Code) -> None:
        self._code, self._encode = code, encoder_of(code)
        comes_first = self._encode.information_bits[-1] == code.k - 1
        columns = np.arange(code.k) // code.z
        self._passes_at_once = np.isin(columns, code.sent) & comes_first
        self._frame_so_far: Bits = np.empty(0, np.uint8)
        self._bits_given = 0
        """Of the burst."""

    def process(self, chunk: Bits, *, last: bool = False) -> Bits:
        k, passed = self._code.k, len(self._passing(self._frame_so_far))
        bits = np.concatenate([self._frame_so_far, chunk])
        if last:
            bits = np.pad(bits, (0, -len(bits) % k))
        whole = len(bits) - len(bits) % k
        self._frame_so_far = bits[whole:].copy()
        sent = np.concatenate([self._encode(bits[:whole]), self._passing(self._frame_so_far)])
        self._bits_given += len(sent) - passed
        if last:
            sent, self._bits_given = np.pad(sent, (0, self._bits_given % 2)), 0
        return sent[passed:]

    def __call__(self, burst: ArrayLike) -> Bits:
        return self.process(np.asarray(burst), last=True)

    def _passing(self, bits: Bits) -> Bits:
        return np.compress(self._passes_at_once[: len(bits)], bits)
