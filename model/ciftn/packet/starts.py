"""Where packets start in a clean waveform, for a channel that treats each packet apart."""

import numpy as np

from ..link.floating import Floating
from ..link.modulation import Modulation
from ..support.arrays import Array, Complexes
from .format import PREAMBLE

_LEAST_LIKENESS = 0.8
"""Of 1. Random bits reach about 0.25, and the preamble's own sidelobes less."""


class PacketStarts:
    """It holds the stream back by a preamble's length, so that it sees each start coming."""

    def __init__(self, modulation: Modulation) -> None:
        preamble = Floating(modulation).transmit(PREAMBLE.repeat(2))
        self._preamble = preamble[: len(PREAMBLE) * modulation.period]
        self._period = modulation.period
        self._held: Complexes = np.empty(0, np.complex64)
        self._given = 0
        self._has_ended = False
        self._starts: list[int] = []
        """Those that `within` has yet to give, and before them the latest that it has."""

    def process(self, chunk: Complexes, *, last: bool) -> Complexes:
        """The stream, as far as it is known which of its samples start a packet."""
        from scipy.signal import oaconvolve

        size = len(self._preamble)
        if self._has_ended:
            self._given, self._starts = 0, []
        self._has_ended = last
        held = np.concatenate([self._held, chunk])
        count = len(held) if last else max(len(held) - size - self._period, 0)
        if count and len(held) >= size:
            match = abs(oaconvolve(held, self._preamble[::-1].conj(), "valid")) ** 2
            sums = np.cumsum(abs(np.pad(held, (1, 0))) ** 2, dtype=float)
            own = np.sum(abs(self._preamble) ** 2)
            # The second term keeps rounding from finding a likeness in silence.
            likeness = np.sqrt(match / (own * (sums[size:] - sums[:-size] + 1e-6 * own)))
            self._note(np.flatnonzero(likeness[:count] > _LEAST_LIKENESS) + self._given)
        self._held, self._given = held[count:], self._given + count
        return held[:count]

    def _note(self, places: Array) -> None:
        """A peak is a few samples wide, and its first counts."""
        for place in places.tolist():
            if not self._starts or place > self._starts[-1] + len(self._preamble):
                self._starts.append(place)

    def within(self, first: int, count: int) -> Array:
        stop = first + count
        found = [start - first for start in self._starts if first <= start < stop]
        self._starts = [s for s in self._starts[:-1] if s >= stop] + self._starts[-1:]
        return np.array(found, int)
