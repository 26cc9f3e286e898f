"""The loops of the encoder and the decoders, on the 42 checks of a layer at once.

A graph is the blocks of H, layer by layer: where each layer `starts`, and each block's `place`. A
column of 42 bits is stored twice over, end to end, so that any rotation of it is one run of
memory; a block's place is where its rotation begins. Vectors have 48 lanes, and the last six only
repeat the first six.
"""

from typing import Any

import numpy as np

from ..support.arrays import Array, Bits, inline
from ..support.lanes import anywhere, lane_kernel, like, load, load_at, store, store_at, where
from .matrices import COLUMNS, Z

LANES = 48
PITCH = 4 * LANES
"""From one stored column to the next. Bit r is at HOME + r, and again 42 after that."""
HOME = LANES


@inline
def _put(columns: Array, place: int, value: Array) -> None:
    """Write a rotation of a column back, in all of its copies."""
    store_at(columns, place - Z, value)
    store_at(columns, place, value)
    store_at(columns, place + Z, value)


@inline
def _take(columns: Array, frames: Array, at: int, count: int, rows: Array) -> None:
    """Store `count` columns. Each copy mends the last six lanes of the one before."""
    for c in range(count):
        column = load_at(frames, at + c * Z, rows)
        for copy in range(3):
            store_at(columns, c * PITCH + HOME + copy * Z, column)


@lane_kernel
def encode(out: Bits, bits: Bits, columns: Bits, rows: Array, starts: Array, places: Array) -> None:
    """The parity part of H is lower triangular, so each layer's last block is its one unknown."""
    known = COLUMNS - (len(starts) - 1)
    for frame in range(len(out) // (COLUMNS * Z)):
        _take(columns, bits, frame * known * Z, known, rows)
        for layer in range(len(starts) - 1):
            parity = like(rows, 0)
            for block in range(starts[layer], starts[layer + 1] - 1):
                parity ^= load_at(columns, places[block], rows)
            _put(columns, places[starts[layer + 1] - 1], parity)
        for c in range(COLUMNS):
            store_at(out, (frame * COLUMNS + c) * Z, load_at(columns, c * PITCH + HOME, rows))


@inline
def _holds(columns: Array, even: float, rows: Array, starts: Array, places: Array) -> bool:
    """Whether the decisions meet every check. `even` is the value that favours neither bit."""
    for layer in range(len(starts) - 1):
        parity = load_at(columns, places[starts[layer]], rows) < even
        for block in range(starts[layer] + 1, starts[layer + 1]):
            parity ^= load_at(columns, places[block], rows) < even
        if anywhere(parity):
            return False
    return True


@inline
def _decide(out: Bits, frame: int, columns: Array, even: float, rows: Array) -> None:
    for c in range(COLUMNS):
        store_at(out, (frame * COLUMNS + c) * Z, load_at(columns, c * PITCH + HOME, rows) < even)


@lane_kernel
def sum_product(
    out: Bits,
    used: Array,
    odds: Array,
    columns: Array,
    messages: Array,
    inward: Array,
    starts: Array,
    places: Array,
    iterations: int,
) -> None:
    """On odds exp(LLR): sums become products, and tanh(LLR / 2) a division."""
    tanh, before = inward[COLUMNS:], inward[2 * COLUMNS :]
    for frame in range(len(used)):
        used[frame] = 0
        _take(columns, odds, frame * COLUMNS * Z, COLUMNS, inward)
        for iteration in range(iterations):
            for layer in range(len(starts) - 1):
                first, degree = starts[layer], starts[layer + 1] - starts[layer]
                product = like(inward, 1 - 1e-12)  # which keeps a message's LLR within 28
                for e in range(degree):
                    value = load_at(columns, places[first + e], inward)
                    value = value / load(messages, first + e) if iteration else value
                    store(inward, e, value)
                    store(tanh, e, (value - 1) / (value + 1))
                    store(before, e, product)
                    product *= load(tanh, e)
                product = like(inward, 1)
                for e in range(degree - 1, -1, -1):
                    others = load(before, e) * product
                    store(messages, first + e, (1 + others) / (1 - others))
                    product *= load(tanh, e)
                    _put(columns, places[first + e], load(inward, e) * load(messages, first + e))
            if _holds(columns, 1, inward, starts, places):
                used[frame] = iteration + 1
                break
        _decide(out, frame, columns, 1, inward)


@inline
def _tie(value: Any, limit: Any, half: Any) -> Any:
    """What a bit tells a neighbour: half of its LLR, clipped, and turned if `limit` is negative.

    In integers `half` is 1, and a message m stands for m + 1/2, which makes ~m its negative.
    """
    size = max(limit, -half - limit)
    clipped = min(max(value >> 1, -half - size), size)
    return 0 - clipped - half if limit < 0 else clipped


@lane_kernel
def min_sum(
    out: Bits,
    used: Array,
    llrs: Array,
    columns: Array,
    messages: Array,
    inward: Array,
    starts: Array,
    places: Array,
    iterations: int,
    offset: float,
    limit: float,
    ties: Array,
    half: float,
    before: Array,
    budget: Array,
) -> None:
    """Each iteration runs a layer for each ISI tap in `ties`, and then the code's layers.

    Tap j ties each bit to the two that are 2j places away. For each bit, all at once:

        inward    = posterior - both old messages
        message   = _tie(that neighbour's inward + its old message from its other side)
        posterior = inward + both messages

    Beyond the frame, `before` has the last frame's decisions as certain LLRs, and the next frame
    has its inputs. For each check of the code, and each bit that it meets:

        inward    = posterior - message
        message   = the others' signs x min(max(the least of the others' sizes - offset, 0), limit)
        posterior = inward + message

    A frame may run budget[0] iterations. Each earns budget[1] more, up to `iterations` in hand.
    """
    bits, edge = COLUMNS * Z, LANES
    rightward, leftward = (
        np.zeros(bits + 2 * LANES, llrs.dtype),
        np.zeros(bits + 2 * LANES, llrs.dtype),
    )
    for frame in range(len(used)):
        used[frame] = 0
        _take(columns, llrs, frame * bits, COLUMNS, inward)
        for iteration in range(budget[0]):
            for tap in range(len(ties)):
                old, tie, reach = (
                    messages[len(places) + 2 * COLUMNS * tap :],
                    ties[tap],
                    2 * tap + 2,
                )
                store_at(rightward, LANES - edge, _tie(load_at(before, 0, inward), tie, half))
                for c in range(COLUMNS):
                    left = right = like(inward, 0)
                    value = load_at(columns, c * PITCH + HOME, inward)
                    if iteration:
                        left, right = load(old, 2 * c), load(old, 2 * c + 1)
                        value -= left + right + half
                    store(inward, c, value)
                    store_at(rightward, LANES + c * Z, _tie(value + left, tie, half))
                    store_at(leftward, c * Z, _tie(value + right, tie, half))
                following = load_at(llrs, (frame + 1) * bits, inward)
                store_at(leftward, bits, _tie(following, tie, half))
                for c in range(COLUMNS):
                    left = load_at(rightward, LANES + c * Z - reach, inward)
                    right = load_at(leftward, c * Z + reach, inward)
                    store(old, 2 * c, left)
                    store(old, 2 * c + 1, right)
                    for copy in range(3):
                        place = c * PITCH + HOME + copy * Z
                        store_at(columns, place, load(inward, c) + left + right + half)
            for layer in range(len(starts) - 1):
                first, degree = starts[layer], starts[layer + 1] - starts[layer]
                least = second = like(inward, limit + offset)
                odd = least < 0
                for e in range(degree):
                    value = load_at(columns, places[first + e], inward)
                    value = value - load(messages, first + e) if iteration else value
                    store(inward, e, value)
                    size = max(value, 0 - value)
                    least, second = min(least, size), min(second, max(least, size))
                    odd ^= value < 0
                usual, own = max(least - offset, 0), max(second - offset, 0)
                for e in range(degree):
                    value = load(inward, e)
                    size = where(max(value, 0 - value) == least, own, usual)
                    message = where(odd ^ (value < 0), 0 - size, size)
                    store(messages, first + e, message)
                    _put(columns, places[first + e], value + message)
            if _holds(columns, 0, inward, starts, places):
                used[frame] = iteration + 1
                break
        _decide(out, frame, columns, 0, inward)
        budget[0] = min(budget[0] - (used[frame] or budget[0]) + budget[1], iterations)
        ending = out[(frame + 1) * bits - edge :]
        for n in range(edge):
            before[n] = -2 * limit if ending[n] else 2 * limit
