"""The loops of the encoder and the decoders.

A graph is the ones of H, row by row: where each check's edges `starts`, and each edge's bit.
The checks of one layer (42 rows) share no bit, so taking them in turn, as here, gives what taking
them at once gives in hardware.
"""

import numpy as np

from ..support.arrays import Array, Bits, kernel

ITERATIONS = 20
LLR_STEP = 0.25
LLR_LIMIT, MESSAGE_LIMIT = 31, 63
"""Inputs are 6 bits. Messages are 7, so that one alone can overrule the input of a bit that meets
one check. A posterior adds an input and at most four messages, so 10 bits hold it."""
OFFSET = 2

# Frames decoded side by side, which is what lets the loops vectorise.
_LANES = 80
_MAX_DEGREE = 16


@kernel
def encode(frames: Bits, starts: Array, bits: Array) -> Bits:
    """The parity part of H is lower triangular, so each check's last bit is its one unknown."""
    k = frames.shape[1]
    codewords = np.zeros((k + len(starts) - 1, len(frames)), np.uint8)
    codewords[:k] = frames.T
    parity = np.empty(len(frames), np.uint8)
    for check in range(len(starts) - 1):
        parity[:] = 0
        for edge in range(starts[check], starts[check + 1]):
            for f in range(len(frames)):
                parity[f] ^= codewords[bits[edge], f]
        for f in range(len(frames)):
            codewords[bits[starts[check + 1] - 1], f] = parity[f]
    return codewords.T.copy()


@kernel
def _sum_product(posterior: Array, messages: Array, starts: Array, bits: Array, lanes: int) -> None:
    """One iteration, on odds exp(LLR): sums become products, and tanh(LLR / 2) a division."""
    inward, tanh = np.empty((_MAX_DEGREE, lanes)), np.empty((_MAX_DEGREE, lanes))
    before, product = np.empty((_MAX_DEGREE, lanes)), np.empty(lanes)
    for check in range(len(starts) - 1):
        first, degree = starts[check], starts[check + 1] - starts[check]
        for f in range(lanes):
            product[f] = 1 - 1e-12  # which keeps a message's LLR within 28
        for e in range(degree):
            for f in range(lanes):
                inward[e, f] = posterior[bits[first + e], f] / messages[first + e, f]
            for f in range(lanes):
                tanh[e, f] = (inward[e, f] - 1) / (inward[e, f] + 1)
                before[e, f] = product[f]
                product[f] *= tanh[e, f]
        for f in range(lanes):
            product[f] = 1
        for e in range(degree - 1, -1, -1):
            for f in range(lanes):
                others = before[e, f] * product[f]
                before[e, f] = (1 + others) / (1 - others)
                product[f] *= tanh[e, f]
            for f in range(lanes):
                messages[first + e, f] = before[e, f]
            for f in range(lanes):
                posterior[bits[first + e], f] = inward[e, f] * before[e, f]


@kernel
def _min_sum(posterior: Array, messages: Array, starts: Array, bits: Array, lanes: int) -> None:
    """One iteration, in integers. For each check, and each bit that it meets:

    inward    = posterior - message
    message   = the others' signs x min(max(the least of the others' sizes - OFFSET, 0), LIMIT)
    posterior = inward + message
    """
    word = np.int16
    inward, outward = np.empty((_MAX_DEGREE, lanes), word), np.empty(lanes, word)
    least, second, signs = np.empty(lanes, word), np.empty(lanes, word), np.empty(lanes, word)
    for check in range(len(starts) - 1):
        first, degree = starts[check], starts[check + 1] - starts[check]
        for f in range(lanes):
            least[f], second[f], signs[f] = MESSAGE_LIMIT + OFFSET, MESSAGE_LIMIT + OFFSET, 0
        for e in range(degree):
            bit = bits[first + e]
            for f in range(lanes):
                inward[e, f] = posterior[bit, f] - messages[first + e, f]
            for f in range(lanes):
                size = word(abs(inward[e, f]))
                second[f] = min(second[f], max(least[f], size))
                least[f] = min(least[f], size)
                signs[f] ^= inward[e, f]
        for e in range(degree):
            bit = bits[first + e]
            for f in range(lanes):
                low, next_low = least[f], second[f]
                size = next_low if word(abs(inward[e, f])) == low else low
                size = max(word(size - OFFSET), word(0))
                outward[f] = word(-size) if word(signs[f] ^ inward[e, f]) < 0 else size
            for f in range(lanes):
                messages[first + e, f] = outward[f]
            for f in range(lanes):
                posterior[bit, f] = inward[e, f] + outward[f]


@kernel
def decode(frames: Array, starts: Array, bits: Array) -> tuple[Bits, Array]:
    """Each frame's bits and validity: by sum-product from odds, or min-sum from integer LLRs.

    A frame is done after the first iteration that gives a codeword.
    """
    exact = frames.itemsize == 8
    even = frames.dtype.type(exact)  # what says nothing either way: odds of 1, an LLR of 0
    decided, valid = np.empty(frames.shape, np.uint8), np.zeros(len(frames), np.bool_)
    posterior = np.full((frames.shape[1], _LANES), even)
    messages = np.full((len(bits), _LANES), even)
    hard = np.empty(posterior.shape, np.uint8)
    for start in range(0, len(frames), _LANES):
        active = min(_LANES, len(frames) - start)
        frame_in = np.arange(start, start + active)
        posterior[:, :active] = frames[start : start + active].T
        messages[:] = even
        for iteration in range(1, ITERATIONS + 1):
            if exact:
                lanes = (active + 3) // 4 * 4
                _sum_product(posterior, messages, starts, bits, lanes)
            else:
                lanes = (active + 15) // 16 * 16
                _min_sum(posterior, messages, starts, bits, lanes)
            for n in range(len(posterior)):
                for f in range(lanes):
                    hard[n, f] = posterior[n, f] < even
            failing = _failing(hard.view(np.uint64), starts, bits, (active + 7) // 8).view(np.uint8)
            for f in range(active - 1, -1, -1):
                if failing[f] and iteration < ITERATIONS:
                    continue
                for n in range(len(hard)):
                    decided[frame_in[f], n] = hard[n, f]
                valid[frame_in[f]], active = not failing[f], active - 1
                if f < active:  # keep the frames that go on in the first lanes
                    frame_in[f] = frame_in[active]
                    for n in range(len(posterior)):
                        posterior[n, f] = posterior[n, active]
                    for edge in range(len(messages)):
                        messages[edge, f] = messages[edge, active]
            if not active:
                break
    return decided, valid


@kernel
def _failing(hard: Array, starts: Array, bits: Array, words: int) -> Array:
    """A byte for each lane, eight to a word: whether any check fails."""
    failing = np.zeros(words, np.uint64)
    for word in range(words):
        for check in range(len(starts) - 1):
            parity = np.uint64(0)
            for edge in range(starts[check], starts[check + 1]):
                parity ^= hard[bits[edge], word]
            failing[word] |= parity
    return failing
