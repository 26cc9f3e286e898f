"""Layered sum-product decoding in floating point: the reference that min-sum is measured against.

For each check, and each bit that it meets, in LLRs:

    extrinsic         = posterior - old message
    tanh(message / 2) = the product of tanh(extrinsic / 2) over the check's other bits
    posterior         = extrinsic + message

The kernel holds each LLR as its odds, exp(LLR). Sums then become products, and tanh a division.
"""

import numpy as np

from ..support.arrays import Array, Floats, inline
from ..support.lanes import lane_kernel, like, load, new_vectors, store
from .columns import (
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
_LARGEST_TANH = 1 - 1e-12
"""It keeps a message's odds finite: its LLR is within about 28."""
_EVEN_ODDS = 1


def sum_product(graph: Graph, llrs: Floats, iterations: int) -> Frames:
    frames = new_frames(count_frames(llrs, CODEWORD_BITS))
    odds = padded(np.exp(np.clip(llrs, -_LARGEST_LLR, _LARGEST_LLR)), np.float64)
    _sum_product_frames(frames, odds, graph, iterations)
    return frames


@inline
def tanh_of_odds(odds: Vector) -> Vector:
    """tanh(LLR / 2), from exp(LLR)."""
    return (odds - 1) / (odds + 1)


@inline
def odds_of_tanh(tanh: Vector) -> Vector:
    """exp(LLR), from tanh(LLR / 2)."""
    return (1 + tanh) / (1 - tanh)


@inline
def _check_layer(
    posteriors: Array,
    messages: Array,
    extrinsics: Array,
    tanhs: Array,
    earlier_products: Array,
    places: Array,
    first: int,
    degree: int,
    first_iteration: bool,
) -> None:
    """The product over the other bits is that over the earlier ones times that over the later."""
    product = like(posteriors, _LARGEST_TANH)
    for n in range(degree):
        extrinsic = read_circulant(posteriors, places[first + n])
        if not first_iteration:
            extrinsic = extrinsic / load(messages, first + n)
        tanh = tanh_of_odds(extrinsic)
        store(extrinsics, n, extrinsic)
        store(tanhs, n, tanh)
        store(earlier_products, n, product)
        product *= tanh
    later_product = like(posteriors, 1)
    for n in range(degree - 1, -1, -1):
        message = odds_of_tanh(load(earlier_products, n) * later_product)
        later_product *= load(tanhs, n)
        store(messages, first + n, message)
        write_circulant(posteriors, places[first + n], load(extrinsics, n) * message)


@lane_kernel
def _sum_product_frames(frames: Frames, odds: Array, graph: Graph, iterations: int) -> None:
    layer_starts, places, _ = graph
    posteriors = new_columns(np.float64)
    messages = new_vectors(len(places), np.float64)
    extrinsics = new_vectors(COLUMNS, np.float64)
    tanhs = new_vectors(COLUMNS, np.float64)
    earlier_products = new_vectors(COLUMNS, np.float64)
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
                    tanhs,
                    earlier_products,
                    places,
                    first,
                    degree,
                    iteration == 0,
                )
            if syndrome_is_zero(posteriors, graph, _EVEN_ODDS):
                frames.iterations[frame] = iteration + 1
                break
        store_decisions(frames, frame, posteriors, _EVEN_ODDS)
