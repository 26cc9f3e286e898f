"""The fixed-point detector, whichever algorithm the spec names."""

import numpy as np
from numpy.typing import ArrayLike

from ..fixed.block import Block, as_samples, joined, require_pairs
from ..support.arrays import Samples, SoftBits
from .detectors.base import DetectorDesign


class DetectorBlock(Block):
    def __init__(self, design: DetectorDesign) -> None:
        self._detector = design
        self._start_burst()

    def _start_burst(self) -> None:
        self._pending: Samples = np.empty((0, 2), np.int16)
        self._run = self._detector.start_burst()

    def process(self, chunk: ArrayLike, *, last: bool = False) -> SoftBits:
        detector = self._detector
        samples = joined(self._pending, as_samples(chunk))
        pairs = len(samples) // detector.symbols
        if last:
            require_pairs(len(samples), "samples", detector.symbols)
            metric = self._run(samples, pairs)
            self._start_burst()
        else:
            pairs = max(pairs - detector.lookahead, 0)
            metric = self._run(samples, pairs)
            self._pending = samples[detector.symbols * pairs :].copy()
        return detector.soft_bits(metric).ravel()
