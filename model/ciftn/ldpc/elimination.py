"""An encoder for any matrix of full rank, by Gaussian elimination on its bits.

Pivots are sought from the last bit down, so the information comes first if it can. Each pivot is a
bit of parity, and its row of the reduced matrix names the bits of information whose sum it is.
"""

import numpy as np

from ..errors import InputError
from ..parts.code import Code
from ..support.arrays import Array, Bits, kernel

_WORD_BITS = 64


def _packed(bits: Array) -> Array:
    """Each row as words, its first bit lowest."""
    whole = np.pad(bits, ((0, 0), (0, -bits.shape[1] % _WORD_BITS)))
    return np.packbits(whole, axis=1, bitorder="little").view(np.uint64)


def _packed_checks(code: Code) -> Array:
    layers, checks = [], np.arange(code.z)
    for layer in code.layers:
        ones = np.zeros((code.z, code.length), np.uint8)
        for column, shift in layer:
            ones[checks, column * code.z + (checks + shift) % code.z] = 1
        layers.append(_packed(ones))
    return np.concatenate(layers)


@kernel
def _reduce(rows: Array, length: int) -> Array:
    """Works in place, and gives each row's pivot, or -1 if the row has become zero."""
    pivots = np.full(len(rows), -1)
    for bit in range(length - 1, -1, -1):
        word, mask = bit // _WORD_BITS, np.uint64(1) << np.uint64(bit % _WORD_BITS)
        holders = np.flatnonzero(rows[:, word] & mask)
        unused = holders[pivots[holders] < 0]
        if len(unused):
            pivots[unused[0]] = bit
            pivot_row = rows[unused[0], : word + 1].copy()  # the rest of it is zero by now
            for row in holders:
                if row != unused[0]:
                    rows[row, : word + 1] ^= pivot_row
    return pivots


@kernel
def _fill_parity(codewords: Bits, known: Array, rows: Array, pivots: Array) -> None:
    """`known` is the codewords as words, with zeros for their parity."""
    for frame in range(len(codewords)):
        for row in range(len(rows)):
            total = np.uint64(0)
            for word in range(rows.shape[1]):
                total ^= rows[row, word] & known[frame, word]
            for half in (32, 16, 8, 4, 2, 1):
                total ^= total >> np.uint64(half)
            codewords[frame, pivots[row]] = total & np.uint64(1)


class Eliminated:
    def __init__(self, code: Code) -> None:
        self._code, self._rows = code, _packed_checks(code)
        self._pivots = _reduce(self._rows, code.length)
        if dependent := np.count_nonzero(self._pivots < 0):
            raise InputError(
                f"the matrix is not of full rank: {dependent:,} of its {len(self._rows):,} checks "
                "are sums of the others, so its information would not fill whole columns"
            )
        self.information_bits = np.setdiff1d(np.arange(code.length), self._pivots)
        """Their places in a codeword."""

    def __call__(self, information: Bits) -> Bits:
        """The bits that are sent of each frame's codeword, end to end."""
        code, frames = self._code, information.reshape(-1, self._code.k)
        codewords = np.zeros((len(frames), code.length), np.uint8)
        codewords[:, self.information_bits] = frames
        _fill_parity(codewords, _packed(codewords), self._rows, self._pivots)
        return codewords.reshape(-1, code.columns, code.z)[:, list(code.sent)].ravel()
