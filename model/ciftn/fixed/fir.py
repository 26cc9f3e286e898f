"""Filters for integers or floats, on all rails at once.

One burst is a flat array in which I and Q alternate, and its vectors run along time. Bursts side by
side are *rows*, with a column for each rail, and a row is a vector.
"""

import numpy as np

from ..support.arrays import Array, inline, kernel
from ..support.lanes import lane_kernel, like, load, store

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


@lane_kernel
def filter_rows(out: Array, x: Array, taps: Array, phases: int, step: int) -> None:
    """out[phases m + n] = the sum over k of x[step m + k] and the kth of phase n's taps."""
    if step == 1:  # as a constant, it saves a tenth of the time
        _filter_rows(out, x, taps, phases, 1)
    else:
        _filter_rows(out, x, taps, phases, step)


@inline
def _filter_rows(out: Array, x: Array, taps: Array, phases: int, step: int) -> None:
    count, rows = len(taps) // phases, len(out) // phases
    for phase in range(phases):
        own = taps[phase * count : (phase + 1) * count]
        used = np.flatnonzero(own)  # a phase may start or end with taps of 0
        first, end = (used[0], used[-1] + 1) if len(used) else (0, 0)
        own, rest = own[first:end], x[first:]
        # Four rows at once, so that no sum waits for the one before it.
        for m in range(0, rows - 3, 4):
            a = b = c = d = like(out, 0)
            for k in range(len(own)):
                at, tap = step * m + k, own[k]
                a, b = a + load(rest, at) * tap, b + load(rest, at + step) * tap
                c, d = c + load(rest, at + 2 * step) * tap, d + load(rest, at + 3 * step) * tap
            store(out, phases * m + phase, a)
            store(out, phases * (m + 1) + phase, b)
            store(out, phases * (m + 2) + phase, c)
            store(out, phases * (m + 3) + phase, d)
        for m in range(rows // 4 * 4, rows):
            a = like(out, 0)
            for k in range(len(own)):
                a += load(rest, step * m + k) * own[k]
            store(out, phases * m + phase, a)


def correlate_rows(x: Array, taps: Array, step: int) -> Array:
    """`correlate`, for the rows of any number of bursts."""
    if x.shape[1] == 2:
        return correlate(x.ravel(), taps, step).reshape(-1, 2)
    out = np.empty((max((len(x) - len(taps)) // step + 1, 0), x.shape[1]), x.dtype)
    filter_rows(out, x, taps, 1, step)
    return out


def interpolate_rows(x: Array, taps: Array, step: int) -> Array:
    """`interpolate`, for the rows of any number of bursts."""
    if x.shape[1] == 2:
        return interpolate(x.ravel(), taps, step).reshape(-1, 2)
    out = np.empty(((len(x) - len(taps) // step + 1) * step, x.shape[1]), x.dtype)
    filter_rows(out, x, taps.reshape(-1, step)[::-1].T.ravel(), step, 1)
    return out
