"""The ISI layers, by which the decoder undoes intersymbol interference as it decodes.

After the matched filter, tap j of the ISI, p[j], adds a pairwise factor to the likelihood of the
bits (Ungerboeck's form). It joins every two bits that are j pairs apart on one rail, which is 2j
places apart on the air. With x = +1 for bit 0 and -1 for bit 1, the factor is

    exp(coupling x[n] x[n + 2j] / 2),  where coupling = -2 p[j] / sigma^2

So the coupling is an LLR: that of the two bits being equal. It is negative if they probably differ.
(The manifest lists the couplings under the key `ties`.)

Each tap is a layer. In it every bit has two neighbours, an earlier one and a later one, and a
message from each. For all the bits at once:

    extrinsic    = posterior - old from_earlier - old from_later
    from_earlier = isi_message(that neighbour's extrinsic + its own old from_earlier)
    from_later   = isi_message(that neighbour's extrinsic + its own old from_later)
    posterior    = extrinsic + from_earlier + from_later

A neighbour thus passes on all that it knows, except what this bit told it.

In integers, an ISI message or a coupling m stands for m + 1/2 steps. A floor is then unbiased, and
~m is the negative of m, which takes no adder. `carry` is the sum of two such halves: 1 in integers,
and 0 in floating point.
"""

from typing import Any, NamedTuple

import numpy as np

from ..support.arrays import Array, inline
from ..support.lanes import halved, like, load, load_at, store, store_at
from .columns import VECTOR, Graph, Vector, read_vector, write_piece

BITS_PER_TAP = 2
"""I and Q alternate in a codeword. So tap 0, which is p[1], joins bits that are two apart."""


class Neighbours(NamedTuple):
    """What each bit tells its two neighbours, in the order of the bits.

    Each array has a vector more before the frame, and two after it.
    """

    to_later: Array
    to_earlier: Array


@inline
def new_neighbours(n: int, dtype: Any) -> Neighbours:
    length = VECTOR + n + 2 * VECTOR
    return Neighbours(np.zeros(length, dtype), np.zeros(length, dtype))


@inline
def isi_message(llr: Vector, coupling: float, carry: float) -> Vector:
    """What a bit tells a neighbour: sign(coupling) clip(llr / 2, -|coupling|, |coupling|).

    Max-log would pass on the whole LLR. This passes on half, floored in integers.
    """
    largest = max(coupling, -carry - coupling)
    clipped = min(max(halved(llr), -carry - largest), largest)
    return 0 - clipped - carry if coupling < 0 else clipped


@inline
def isi_layer(
    posteriors: Array,
    messages: Array,
    extrinsics: Array,
    neighbours: Neighbours,
    graph: Graph,
    llrs_before: Vector,
    llrs_after: Vector,
    tap: int,
    coupling: float,
    carry: float,
    first_iteration: bool,
) -> None:
    """Update every posterior, and this tap's messages.

    `llrs_before` are those of the bits just before the frame, and `llrs_after` just after it.
    `messages` has each sent piece's `from_earlier` and then its `from_later`, tap by tap.
    """
    to_later, to_earlier = neighbours
    places, bits = graph.sent
    first = 2 * tap * len(places)

    # A column's last store runs on into the next column's, so they must go in order.
    store_at(to_later, 0, isi_message(llrs_before, coupling, carry))
    for piece in range(len(places)):
        extrinsic = read_vector(posteriors, places[piece])
        from_earlier = from_later = like(extrinsic, 0)
        if not first_iteration:
            from_earlier = load(messages, first + 2 * piece)
            from_later = load(messages, first + 2 * piece + 1)
            extrinsic -= from_earlier + from_later + carry
        store(extrinsics, piece, extrinsic)
        bit = VECTOR + bits[piece]
        store_at(to_later, bit, isi_message(extrinsic + from_earlier, coupling, carry))
        store_at(to_earlier, bit, isi_message(extrinsic + from_later, coupling, carry))
    store_at(to_earlier, VECTOR + graph.n, isi_message(llrs_after, coupling, carry))

    distance = BITS_PER_TAP * (tap + 1)
    for piece in range(len(places) - 1, -1, -1):
        bit = VECTOR + bits[piece]
        from_earlier = load_at(to_later, bit - distance, posteriors)
        from_later = load_at(to_earlier, bit + distance, posteriors)
        store(messages, first + 2 * piece, from_earlier)
        store(messages, first + 2 * piece + 1, from_later)
        posterior = load(extrinsics, piece) + from_earlier + from_later + carry
        write_piece(posteriors, places[piece], graph.z, graph.copies, posterior)
