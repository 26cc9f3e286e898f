"""Layered sum-product decoding in floating point: the reference that min-sum is measured against.

For each check, and each bit that it meets, in LLRs:

    extrinsic         = posterior - old message
    tanh(message / 2) = the product of tanh(extrinsic / 2) over the check's other bits
    posterior         = extrinsic + message

The kernel holds each LLR as its odds, exp(LLR), so that sums become products. It forms no tanh,
which rounds to 1 for an LLR over 37. The second line says that a message is the odds of the other
bits having an even parity, and those take only sums and products of positive numbers.
"""

import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, Floats, inline
from ..support.lanes import lane_kernel, like, load, new_rows, store
from .columns import (
    VECTOR,
    Graph,
    Vector,
    count_frames,
    load_columns,
    new_columns,
    padded,
    read_circulant,
    write_circulant,
)
from .decisions import Frames, new_frames, store_decisions, syndrome_is_zero
from .matrices import CODEWORD_BITS, COLUMNS

_LARGEST_LLR = 100
"""Inputs are clipped to this, so that their odds cannot overflow."""
_LARGEST_MESSAGE = 140
"""As an LLR. One message can overrule any input, and the odds of an input and four still fit."""
_LEAST_ODDS = math.exp(-_LARGEST_MESSAGE)
_EVEN_ODDS = 1


def sum_product(graph: Graph, llrs: Floats, iterations: int) -> Frames:
    frames = new_frames(count_frames(llrs, CODEWORD_BITS))
    odds = padded(llrs, np.float64)
    np.exp(odds.clip(-_LARGEST_LLR, _LARGEST_LLR, out=odds), out=odds)
    _sum_product_frames(frames, odds, graph, iterations)
    return frames


class Parity(NamedTuple):
    """The probabilities that some bits have an even and an odd number of ones."""

    even: Vector
    odd: Vector


@inline
def parity_of_bit(odds: Vector) -> Parity:
    odd = 1 / (odds + 1)
    return Parity(odds * odd, odd)


@inline
def parity_of_both(a: Parity, b: Parity) -> Parity:
    return Parity(a.even * b.even + a.odd * b.odd, a.even * b.odd + a.odd * b.even)


@inline
def _load_parity(rows: Array, n: int) -> Parity:
    return Parity(load(rows, 2 * n), load(rows, 2 * n + 1))


@inline
def _store_parity(rows: Array, n: int, parity: Parity) -> None:
    store(rows, 2 * n, parity.even)
    store(rows, 2 * n + 1, parity.odd)


@inline
def _check_layer(
    posteriors: Array,
    messages: Array,
    extrinsics: Array,
    of_bit: Array,
    of_earlier_bits: Array,
    places: Array,
    first: int,
    degree: int,
    first_iteration: bool,
) -> None:
    """The parity of the other bits is that of the earlier ones and the later ones together."""
    # This small doubt, before any bit has been heard from, is what limits the messages.
    earlier = Parity(like(posteriors, 1), like(posteriors, _LEAST_ODDS))
    for n in range(degree):
        extrinsic = read_circulant(posteriors, places[first + n])
        if not first_iteration:
            extrinsic = extrinsic / load(messages, first + n)
        bit = parity_of_bit(extrinsic)
        store(extrinsics, n, extrinsic)
        _store_parity(of_bit, n, bit)
        _store_parity(of_earlier_bits, n, earlier)
        earlier = parity_of_both(earlier, bit)
    later = Parity(like(posteriors, 1), like(posteriors, 0))
    for n in range(degree - 1, -1, -1):
        others = parity_of_both(_load_parity(of_earlier_bits, n), later)
        message = others.even / others.odd
        later = parity_of_both(later, _load_parity(of_bit, n))
        store(messages, first + n, message)
        write_circulant(posteriors, places[first + n], load(extrinsics, n) * message)


@lane_kernel
def _sum_product_frames(frames: Frames, odds: Array, graph: Graph, iterations: int) -> None:
    layer_starts, places, _ = graph
    posteriors = new_columns(np.float64)
    messages = new_rows(len(places), VECTOR, np.float64)
    extrinsics = new_rows(COLUMNS, VECTOR, np.float64)
    of_bit = new_rows(2 * COLUMNS, VECTOR, np.float64)
    of_earlier_bits = new_rows(2 * COLUMNS, VECTOR, np.float64)
    for frame in range(len(frames.iterations)):
        load_columns(posteriors, COLUMNS, odds, frame * CODEWORD_BITS)
        for iteration in range(iterations):
            for layer in range(len(layer_starts) - 1):
                first = layer_starts[layer]
                degree = layer_starts[layer + 1] - first
                _check_layer(
                    posteriors,
                    messages,
                    extrinsics,
                    of_bit,
                    of_earlier_bits,
                    places,
                    first,
                    degree,
                    iteration == 0,
                )
            if syndrome_is_zero(posteriors, graph, _EVEN_ODDS):
                frames.iterations[frame] = iteration + 1
                break
        store_decisions(frames, frame, posteriors, _EVEN_ODDS)
