"""A *batch*: eight bursts side by side, with a row for each pair and a column for each rail.

Its sixteen columns fill the processor's vectors, so the detectors run on all eight at once.
"""

from collections.abc import Iterable

import numpy as np

from ciftn.support.arrays import Array, Bits, kernel
from ciftn.support.lanes import lane_kernel, like, load, store, where

BURSTS = 8
RAILS = 2 * BURSTS


def _as_pairs(array: Array) -> Array:
    """I and Q as one item, which halves the work of moving them."""
    return np.ascontiguousarray(array).view(
        f"u{2 * array.itemsize}" if array.itemsize < 8 else complex
    )


@kernel
def _rows_of_bursts(pairs: Array) -> Array:
    rows = np.empty((BURSTS, len(pairs) // BURSTS), pairs.dtype)
    for burst in range(BURSTS):
        row = rows[burst]
        for m in range(len(row)):
            row[m] = pairs[BURSTS * m + burst]
    return rows


@kernel
def _side_by_side(rows: Array) -> Array:
    """With a constant count of rows this is vector code, and ten times as fast as NumPy's."""
    pairs = np.empty(BURSTS * rows.shape[1], rows.dtype)
    for m in range(rows.shape[1]):
        for burst in range(BURSTS):
            pairs[BURSTS * m + burst] = rows[burst, m]
    return pairs


def bursts_of(batch: Array) -> Array:
    """A row for each burst, with I and Q alternating."""
    assert batch.shape[1] == RAILS
    return _rows_of_bursts(_as_pairs(batch).ravel()).view(batch.dtype)


def batch_of(bursts: Array | Iterable[Array]) -> Array:
    rows = bursts if isinstance(bursts, np.ndarray) else np.stack([b.ravel() for b in bursts])
    assert len(rows) == BURSTS
    return _side_by_side(_as_pairs(rows)).view(rows.dtype).reshape(-1, RAILS)


def random_bits(rng: np.random.Generator, rows: int) -> Bits:
    words = rng.bit_generator.random_raw(-(-rows * RAILS // 64)).astype("<u8", copy=False)
    return np.unpackbits(words.view(np.uint8), count=rows * RAILS).reshape(-1, RAILS)


@lane_kernel
def count_errors(counts: Array, row: int, soft: Array, bits: Array, start: int, stop: int) -> None:
    """Add the errors of the pairs from `start` to `stop`, by rail, to a row of `counts`."""
    # Bytes, and then their sum, before they can overflow.
    for first in range(start, stop, 255):
        errors = like(bits, 0)
        for m in range(first, min(first + 255, stop)):
            errors += where(load(soft, m) < 0, load(bits, m) ^ 1, load(bits, m))
        store(counts, row, load(counts, row) + errors)


@kernel
def wrong_bits(decoded: Bits, bits: Bits) -> Array:
    """For each row of `bits`, how many differ from the start of that row of `decoded`."""
    counts = np.zeros(len(bits), np.int64)
    for frame in range(len(bits)):
        ours, theirs = bits[frame], decoded[frame]
        count = np.uint16(0)
        for n in range(len(ours)):
            count = np.uint16(count + (ours[n] ^ theirs[n]))
        counts[frame] = count
    return counts
