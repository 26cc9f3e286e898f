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

from ..parts.code import Code
from ..support.arrays import Array, Floats, inline
from ..support.lanes import lane_kernel, like, load, new_rows, store, where
from .columns import (
    VECTOR,
    Graph,
    Layout,
    Vector,
    count_frames,
    in_live_lanes,
    load_frame,
    new_columns,
    new_lane_mask,
    padded,
    read_vector,
    store_pieces,
    write_circulant,
)
from .decisions import Frames, new_frames, rows_to_fill, store_decisions, syndrome_is_zero

_LARGEST_LLR = 100
"""Inputs are clipped to this, so that their odds cannot overflow."""
_LARGEST_MESSAGE = 140
"""As an LLR. One message can overrule any input."""
_LARGEST_MESSAGES = 560
"""Those of one bit together. With its input, their odds still fit a float."""
_LEAST_ODDS = math.exp(-_LARGEST_MESSAGE)
_EVEN_ODDS = 1


def sum_product(
    code: Code, graph: Graph, llrs: Floats, iterations: int, *, posteriors: bool = True
) -> tuple[Frames, Floats]:
    """The frames, and a row of posterior LLRs for each if those are wanted."""
    count = count_frames(llrs, code.n)
    frames, odds = new_frames(count, graph), padded(llrs, np.float64)
    np.exp(odds.clip(-_LARGEST_LLR, _LARGEST_LLR, out=odds), out=odds)
    weights = np.array(code.weights)[graph.places // Layout(code.z).pitch]
    most_odds = np.exp(np.minimum(_LARGEST_MESSAGES / weights, _LARGEST_MESSAGE))
    final = rows_to_fill(count if posteriors else 0, code.length, np.float64)
    _sum_product_frames(frames, final.ravel(), odds, graph, most_odds, iterations)
    return frames, np.log(final, out=final)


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
def _check_round(
    posteriors: Array,
    messages: Array,
    extrinsics: Array,
    of_bit: Array,
    of_earlier_bits: Array,
    graph: Graph,
    most_odds: Array,
    number: int,
    is_live: Vector,
    first_iteration: bool,
) -> None:
    """The parity of the other bits is that of the earlier ones and the later ones together."""
    places, first = graph.places, graph.round_starts[number]
    degree = graph.round_starts[number + 1] - first
    # This small doubt, before any bit has been heard from, keeps the odds finite.
    earlier = Parity(like(posteriors, 1), like(posteriors, _LEAST_ODDS))
    for n in range(degree):
        extrinsic = read_vector(posteriors, places[first + n])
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
        most = most_odds[first + n]
        message = where(is_live, min(max(others.even / others.odd, 1 / most), most), _EVEN_ODDS)
        later = parity_of_both(later, _load_parity(of_bit, n))
        store(messages, first + n, message)
        write_circulant(posteriors, places[first + n], graph.z, load(extrinsics, n) * message)


@lane_kernel
def _sum_product_frames(
    frames: Frames, final: Array, odds: Array, graph: Graph, most_odds: Array, iterations: int
) -> None:
    """If `final` has room, it gets each frame's posteriors."""
    posteriors, ones = new_columns(graph, np.float64), new_lane_mask(1, np.float64)
    messages = new_rows(len(graph.places), VECTOR, np.float64)
    extrinsics = new_rows(graph.most_circulants, VECTOR, np.float64)
    of_bit = new_rows(2 * graph.most_circulants, VECTOR, np.float64)
    of_earlier_bits = new_rows(2 * graph.most_circulants, VECTOR, np.float64)
    for frame in range(len(frames.iterations)):
        load_frame(posteriors, graph, odds, frame * graph.n, _EVEN_ODDS)
        for iteration in range(iterations):
            for number in range(len(graph.live)):
                _check_round(
                    posteriors,
                    messages,
                    extrinsics,
                    of_bit,
                    of_earlier_bits,
                    graph,
                    most_odds,
                    number,
                    in_live_lanes(ones, graph.live[number], posteriors) > 0,
                    iteration == 0,
                )
            if syndrome_is_zero(posteriors, graph.round_starts, graph.places, _EVEN_ODDS):
                frames.iterations[frame] = iteration + 1
                break
        store_decisions(frames, frame, posteriors, graph, _EVEN_ODDS)
        if len(final):
            store_pieces(final, frame * graph.length, posteriors, graph.whole)
