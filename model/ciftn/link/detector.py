"""The fixed-point detector, whichever algorithm the spec names."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..fixed.block import Block, InnerWords, as_samples, require_pairs
from ..support.arrays import Samples, SoftBits
from .detectors.base import DetectorDesign

MOST_HELD_PAIRS = 1 << 22
"""Of a burst that comes in chunks, for a detector that takes it whole."""


class DetectorBlock(Block):
    def __init__(self, design: DetectorDesign) -> None:
        self._detector = design
        self._start_burst()

    def _start_burst(self) -> None:
        self._pending: list[Samples] = []
        self._pending_count = 0
        self._run = self._detector.start_burst()

    def process(self, chunk: ArrayLike, *, last: bool = False) -> SoftBits:
        detector, samples = self._detector, as_samples(chunk, self._detector.input)
        if detector.takes_whole_bursts and not last:
            self._hold(samples)
            return np.empty(0, np.int8)
        if self._pending:
            samples = np.concatenate([*self._pending, samples])
        pairs = len(samples) // detector.symbols
        if last:
            require_pairs(len(samples), "samples", detector.symbols)
            metric = self._run(samples, pairs)
            self._start_burst()
        else:
            pairs = max(pairs - detector.lookahead, 0)
            metric = self._run(samples, pairs)
            self._pending = [samples[detector.symbols * pairs :].copy()]
        return detector.soft_bits(metric).ravel()

    def inner_words(self, burst: ArrayLike) -> InnerWords:
        """Of a whole burst, from each `symbol` to each `soft_bit`."""
        samples = as_samples(burst, self._detector.input)
        require_pairs(len(samples), "samples", self._detector.symbols)
        return self._detector.inner_words(samples)

    def _hold(self, samples: Samples) -> None:
        if self._pending_count + len(samples) > MOST_HELD_PAIRS * self._detector.symbols:
            raise InputError(
                f"a plug-in's detector takes a burst whole, and the limit is {MOST_HELD_PAIRS:,} "
                "pairs of bits; send shorter bursts"
            )
        self._pending.append(samples.copy())
        self._pending_count += len(samples)

    def so_far(self) -> SoftBits:
        """The soft bits of all that a whole-burst detector holds, were a beat of zeros to follow.

        Any that a core gives by now cannot depend on what follows, so they must be among these.
        """
        detector = self._detector
        if not detector.takes_whole_bursts or not self._pending_count:
            return np.empty(0, np.int8)
        zeros = np.zeros((detector.symbols * detector.lanes, 2), np.int16)
        samples = np.concatenate([*self._pending, zeros])
        metric = self._run(samples, len(samples) // detector.symbols)
        return detector.soft_bits(metric[: -detector.lanes]).ravel()
