"""A stream of samples at another rate, or later by any fraction of a sample."""

import math
from functools import lru_cache

import numpy as np

from ..support.arrays import Array, Complexes, Floats
from ..support.lanes import lane_kernel, like, load_at, store

REACH = 16
"""The interpolating filter reads this many samples on each side."""
PASSBAND = 0.42
"""In cycles a sample of the lower of the two rates, on either side of 0 Hz."""
_PHASES = 256
_KAISER = 8.0
"""This window leaves the stop band 80 dB down."""


def windowed_sinc(t: Floats, reach: int, stretch: float = 1.0) -> Floats:
    """At `t` samples from its middle. Its band is 1 / `stretch` of the whole."""
    window = np.i0(_KAISER * np.sqrt(np.maximum(1 - (t / reach) ** 2, 0))) / np.i0(_KAISER)
    return np.asarray(np.sinc(t / stretch) * window / stretch * (abs(t) <= reach))


@lru_cache(maxsize=8)
def _table(stretch: float, reach: int) -> Array:
    """A row for each phase, with each tap twice, for I and Q."""
    t = np.arange(1 - reach, reach + 1) - np.arange(_PHASES + 1)[:, None] / _PHASES
    return np.asarray(windowed_sinc(t, reach, stretch).repeat(2, axis=1), np.float32)


class Resampler:
    """out[n] is the input at n x `step` - `delay`, with silence before and after the stream.

    It is true to 1e-4 for a signal within `PASSBAND`. What lies between there and half of the rate
    leaves an image, unless it is `sharp`, which takes twice as long.
    """

    def __init__(self, step: float, delay: float = 0.0, *, sharp: bool = False) -> None:
        # Only a real fall in the rate needs a narrower band.
        stretch = step if step > 1.02 else 1.0
        self.reach = 4 * math.ceil((2 if sharp else 1) * REACH * stretch / 4)
        """The samples of input that it reads on each side."""
        # A sharp filter falls between the passband and half of the rate, and the other around that.
        self._table = _table(stretch / (PASSBAND + 0.5) if sharp else stretch, self.reach)
        self._step, self._delay = step, delay
        self._held: Complexes = np.zeros(0, np.complex64)
        self._taken = self._given = 0

    def process(self, chunk: Complexes, *, last: bool = False) -> Complexes:
        """With `last`, the output goes on to where the input's last sample has come out."""
        held = np.concatenate([self._held, chunk], dtype=np.complex64)
        self._taken += len(chunk)
        known = self._taken - (0 if last else self.reach + 1)
        count = max(math.ceil((known + self._delay) / self._step - 1e-9) - self._given, 0)
        # Times count from the first sample that is held.
        first = self._given * self._step - self._delay - (self._taken - len(held))
        before, after = max(self.reach - math.floor(first), 0), 2 * self.reach + 2
        padded, out = np.pad(held, (before, after)), np.empty(count, np.complex64)
        sums = np.empty((1, 16), np.float32)
        flat = self._table.ravel()
        _sums(
            out.view(np.float32),
            padded.view(np.float32),
            flat,
            sums,
            sums[0],
            first + before,
            self._step,
        )
        self._given += count
        self._held = held[max(math.floor(first + count * self._step) - self.reach, 0) :]
        if last:
            self._held = held[:0]
            self._taken = self._given = 0
        return out


@lane_kernel
def _sums(
    out: Array, x: Array, table: Array, sums: Array, lanes: Array, first: float, step: float
) -> None:
    """`sums` is scratch of one row, and `lanes` is that row as a plain array."""
    width = len(table) // (_PHASES + 1)
    for n in range(len(out) // 2):
        time = first + n * step
        whole = int(time)
        phase = (time - whole) * _PHASES
        row, share, total = int(phase) * width, phase - int(phase), like(sums, 0)
        for k in range(0, width, 16):
            taps = load_at(table, row + k, sums)
            taps += (load_at(table, row + width + k, sums) - taps) * share
            total += taps * load_at(x, 2 * whole + 2 - width // 2 + k, sums)
        store(sums, 0, total)
        i = q = np.float32(0)
        for k in range(0, 16, 2):
            i, q = i + lanes[k], q + lanes[k + 1]
        out[2 * n], out[2 * n + 1] = i, q
