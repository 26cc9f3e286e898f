"""Filters on both rails at once, for integers or floats. I and Q alternate in flat arrays."""

import numpy as np

from ..support.arrays import Array, kernel

_TILE = 2048


@kernel
def _accumulate(out: Array, x: Array, taps: Array) -> None:
    """out[n] += sum of taps[k] x[n + 2k]."""
    # A tile stays in the first-level cache while every tap passes over it, three at a time.
    whole = len(taps) // 3 * 3
    for start in range(0, len(out), _TILE):
        tile = out[start : start + _TILE]
        for k in range(0, whole, 3):
            a, b, c, later = taps[k], taps[k + 1], taps[k + 2], x[start + 2 * k :]
            for n in range(len(tile)):
                tile[n] += a * later[n] + b * later[n + 2] + c * later[n + 4]
        for k in range(whole, len(taps)):
            a, later = taps[k], x[start + 2 * k :]
            for n in range(len(tile)):
                tile[n] += a * later[n]


@kernel
def correlate(x: Array, taps: Array, step: int) -> Array:
    """out[m] = sum of taps[k] x[step m + k], for each m whose taps all fall inside x."""
    count = max((len(x) // 2 - len(taps)) // step + 1, 0)
    out = np.zeros(2 * count, x.dtype)
    if step == 1:
        _accumulate(out, x, taps)
        return out
    for phase in range(min(step, len(taps)) if count else 0):
        part = taps[phase::step].copy()
        kept = np.empty(2 * (count + len(part) - 1), x.dtype)
        for m in range(len(kept) // 2):
            at = np.uint64(2 * (step * m + phase))
            kept[2 * m], kept[2 * m + 1] = x[at], x[at + np.uint64(1)]
        _accumulate(out, kept, part)
    return out


@kernel
def interpolate(x: Array, taps: Array, step: int) -> Array:
    """out[n] = sum of x[m] taps[n - step m], where len(taps) is a multiple of `step`.

    The output starts where x's first len(taps) / step values all count, and ends with x.
    """
    count = len(x) // 2 - len(taps) // step + 1
    out, total = np.empty(2 * count * step, x.dtype), np.empty(2 * count, x.dtype)
    for phase in range(step):
        total[:] = 0
        _accumulate(total, x, taps[phase::step][::-1].copy())
        for m in range(count):
            at = np.uint64(2 * (step * m + phase))
            out[at], out[at + np.uint64(1)] = total[2 * m], total[2 * m + 1]
    return out
