"""Gaussian noise, sixteen lanes at a time: xoshiro128++, then the Box-Muller transform.

The radius comes from 55 random bits, so the tails are right until they end, at 8.8 sigma. The
logarithm and the sines are polynomials, so every machine makes the very same numbers.
"""

import math

import numpy as np

from ..support.arrays import Array, Floats, inline, new_floats
from ..support.lanes import lane_kernel, like, load, same_bits, sqrt, store, where

_LANES = 16


def gaussian(rng: np.random.Generator, shape: tuple[int, ...]) -> Floats:
    """Independent float32 values, of mean 0 and variance 1."""
    count = math.prod(shape)
    state = rng.bit_generator.random_raw((4, _LANES)).astype(np.uint32)
    out = new_floats(count + -count % (2 * _LANES)).reshape(-1, _LANES)
    words = np.empty((3 * min(len(out) // 2, 128), _LANES), np.int32)
    _fill(out, state, words)
    return out.ravel()[:count].reshape(shape)


def from_words(words: Array) -> Floats:
    """The transform alone: two rows of values for each three of random int32 words."""
    out = np.empty((len(words) // 3 * 2, _LANES), np.float32)
    _fill(out, np.empty((0, _LANES), np.uint32), words)
    return out


@lane_kernel
def _fill(out: Array, state: Array, words: Array) -> None:
    """A tile at a time, in short loops: the processor overlaps several turns of each."""
    tile = len(words) // 3 * 2
    for start in range(0, len(out), max(tile, 1)):
        pairs = out[start : start + tile]
        if len(state):
            _draw(words, state)
        _radii(pairs, words)
        _turn(pairs, words)


@inline
def _draw(words: Array, state: Array) -> None:
    """xoshiro128++."""
    a, b, c, d = load(state, 0), load(state, 1), load(state, 2), load(state, 3)
    for n in range(len(words)):
        total, shifted = a + d, b << 9
        store(words, n, (total << 7 | total >> 25) + a)
        c, d = c ^ a, d ^ b
        a, b = a ^ d, b ^ c
        c, d = c ^ shifted, d << 11 | d >> 21
    for n, word in enumerate((a, b, c, d)):
        store(state, n, word)


@inline
def _radii(pairs: Array, words: Array) -> None:
    """Leave sqrt(-2 log u) in the first row of each pair. Two of its words make the uniform u.

    With u = m 2^e, and m from sqrt(1/2) to sqrt(2), log u = e log 2 + 2 atanh((m - 1) / (m + 1)).
    """
    for n in range(len(pairs) // 2):
        high, low = load(words, 3 * n), load(words, 3 * n + 1)
        fraction = (like(pairs, low & 0x7FFFFFFF) + 0.5) * 2.0**-31
        uniform = (like(pairs, high & 0xFFFFFF) + fraction) * 2.0**-24
        e = same_bits(uniform) - 0x3F3504F3 >> 23
        m = same_bits(same_bits(uniform) - (e << 23))
        store(pairs, 2 * n, (m - 1) / (m + 1))
        store(pairs, 2 * n + 1, like(pairs, e) * math.log(2))
    for n in range(len(pairs) // 2):
        z, log_power = load(pairs, 2 * n), load(pairs, 2 * n + 1)
        zz = z * z
        log_m = z * (2 + zz * (2 / 3 + zz * (2 / 5 + zz * (2 / 7 + zz * (2 / 9)))))
        store(pairs, 2 * n, sqrt(max((log_power + log_m) * -2, 0)))


@inline
def _turn(pairs: Array, words: Array) -> None:
    """Make each pair its radius times a cosine and a sine. Its third word gives the angle."""
    for n in range(len(pairs) // 2):
        radius, turn = load(pairs, 2 * n), load(words, 3 * n + 2)
        # An angle within an eighth of a turn of zero; two more bits choose its quarter.
        x = (like(pairs, turn >> 8) + 0.5) * (math.pi / 2**25)
        xx = x * x
        sine = x * (1 + xx * (-1 / 6 + xx * (1 / 120 + xx * (-1 / 5040 + xx * (1 / 362880)))))
        cosine = 1 + xx * (-1 / 2 + xx * (1 / 24 + xx * (-1 / 720 + xx * (1 / 40320))))
        along, across = same_bits(same_bits(radius * cosine) ^ turn << 31), radius * sine
        store(pairs, 2 * n, where(turn & 2 != 0, across, along))
        store(pairs, 2 * n + 1, where(turn & 2 != 0, along, across))
