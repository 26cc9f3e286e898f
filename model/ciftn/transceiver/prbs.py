"""Pseudo-random bit sequences (PRBS), from linear-feedback shift registers.

    s[n + length] = the XOR of s[n + tap] over the taps

A *state* is the next `length` bits, the earliest lowest. The model gives the sequence as bytes,
each with its earliest bit lowest too.
"""

from typing import NamedTuple

import numpy as np

from ..support.arrays import Array, kernel


class Polynomial(NamedTuple):
    length: int
    taps: tuple[int, ...]
    """There are four, so that each new bit takes one LUT."""


PRBS_32 = Polynomial(32, (0, 1, 2, 22))
PRBS_128 = Polynomial(128, (0, 2, 27, 29))
"""Both are primitive: from any state but 0, they pass through all the others."""


@kernel
def _extend(sequence: Array, length: int, a: int, b: int, c: int, d: int) -> None:
    for n in range(len(sequence) - length):
        sequence[n + length] = sequence[n + a] ^ sequence[n + b] ^ sequence[n + c] ^ sequence[n + d]


class Prbs:
    """Over GF(2), p(x)^8 = p(x^8). So the bytes follow the same rule as the bits do."""

    def __init__(self, polynomial: Polynomial, state: int) -> None:
        self._polynomial = polynomial
        length, taps = polynomial
        bits = state
        for start in range(0, 7 * length, 8):
            byte = 0
            for tap in taps:
                byte ^= bits >> start + tap & 0xFF
            bits |= byte << start + length
        self._next_bytes = np.frombuffer(bits.to_bytes(length, "little"), np.uint8)

    def take(self, count: int) -> Array:
        """The next so many bytes."""
        length, taps = self._polynomial
        sequence = np.empty(length + count, np.uint8)
        sequence[:length] = self._next_bytes
        _extend(sequence, length, *taps)
        self._next_bytes = sequence[count:].copy()
        return sequence[:count]
