"""The fixed-point detector, whichever algorithm the spec names."""

import numpy as np
from numpy.typing import ArrayLike

from ..fixed.block import Block, as_samples, joined, require_pairs
from ..fixed.formats import narrow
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
        if last:
            require_pairs(len(samples), "samples")
            metric = self._run(samples, len(samples) // 2)
            self._start_burst()
        else:
            pairs = max(len(samples) // 2 - detector.lookahead, 0)
            metric = self._run(samples, pairs)
            self._pending = samples[2 * pairs :].copy()
        soft = np.empty(len(metric), np.int8)
        narrow(metric, detector.soft_drop, detector.soft.bits, soft)
        return soft
