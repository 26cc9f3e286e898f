"""A *batch*: eight bursts side by side, with a row for each pair and a column for each rail.

Its sixteen columns fill the processor's vectors, so the detectors run on all eight at once.
"""

from collections.abc import Iterable

import numpy as np

from ciftn.support.arrays import Array, Bits
from ciftn.support.lanes import lane_kernel, like, load, store, where

BURSTS = 8
RAILS = 2 * BURSTS


def _as_pairs(array: Array) -> Array:
    """I and Q as one item, which halves the work of moving them."""
    return np.ascontiguousarray(array).view(
        f"u{2 * array.itemsize}" if array.itemsize < 8 else complex
    )


def bursts_of(batch: Array) -> Array:
    """A row for each burst, with I and Q alternating."""
    return np.ascontiguousarray(_as_pairs(batch).T).view(batch.dtype)


def batch_of(bursts: Array | Iterable[Array]) -> Array:
    rows = bursts if isinstance(bursts, np.ndarray) else np.stack([b.ravel() for b in bursts])
    return np.ascontiguousarray(_as_pairs(rows).T).view(rows.dtype)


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
