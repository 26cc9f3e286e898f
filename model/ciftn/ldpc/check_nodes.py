"""One layer of offset min-sum. For each of its checks, and each bit that the check meets:

    extrinsic = posterior - old message
    magnitude = min(max(the least |extrinsic| of the check's other bits - offset, 0), limit)
    message   = magnitude, negated if an odd number of those other extrinsics are negative
    posterior = extrinsic + message

All are in the steps of the decoder's LLRs. Only the message is limited: `DecoderDesign.formats`
makes the posterior wide enough never to overflow.
"""

from typing import NamedTuple

from ..support.arrays import Array, inline
from ..support.lanes import load, product_of_signs, store, where
from .columns import Vector, read_vector, write_circulant


class CheckNode(NamedTuple):
    """All that a check need keep of its bits' extrinsics.

    The least magnitude among a bit's others is `least`, except for the bit that gave `least`
    itself. For that one it is `second`.
    """

    least: Vector
    second: Vector
    sign: Vector
    """Negative if an odd number of the extrinsics are. Its magnitude means nothing."""


@inline
def magnitude_of(llr: Vector) -> Vector:
    return max(llr, 0 - llr)


@inline
def empty_check_node(largest: Vector) -> CheckNode:
    """Its minima start at limit + offset, which applies the limit. From 0, its messages are 0."""
    return CheckNode(largest, largest, largest)


@inline
def absorb(node: CheckNode, extrinsic: Vector) -> CheckNode:
    """The node, once it has heard from one more bit."""
    magnitude = magnitude_of(extrinsic)
    least = min(node.least, magnitude)
    second = min(node.second, max(node.least, magnitude))
    return CheckNode(least, second, product_of_signs(node.sign, extrinsic))


@inline
def check_message(node: CheckNode, extrinsic: Vector, offset: float) -> Vector:
    """What a node that has heard from all its bits tells the one that gave `extrinsic`."""
    gave_least = magnitude_of(extrinsic) == node.least
    magnitude = where(gave_least, max(node.second - offset, 0), max(node.least - offset, 0))
    others_odd = product_of_signs(node.sign, extrinsic) < 0
    return where(others_odd, 0 - magnitude, magnitude)


@inline
def check_round(
    posteriors: Array,
    messages: Array,
    extrinsics: Array,
    places: Array,
    first: int,
    degree: int,
    z: int,
    offset: float,
    largest: Vector,
    first_iteration: bool,
) -> None:
    """Update the posteriors and messages of the `degree` circulants from number `first` on."""
    node = empty_check_node(largest)
    for n in range(degree):
        extrinsic = read_vector(posteriors, places[first + n])
        if not first_iteration:
            extrinsic -= load(messages, first + n)
        store(extrinsics, n, extrinsic)
        node = absorb(node, extrinsic)
    for n in range(degree):
        extrinsic = load(extrinsics, n)
        message = check_message(node, extrinsic, offset)
        store(messages, first + n, message)
        write_circulant(posteriors, places[first + n], z, extrinsic + message)
