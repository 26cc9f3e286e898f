"""The fixed-point receiver: matched filter, then detector."""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from ..fixed.block import Block, InnerWords
from ..support.arrays import SoftBits
from .detector import DetectorBlock
from .detectors.base import DetectorDesign
from .matched_filter import FilterBlock, FilterDesign


@dataclass(frozen=True)
class RxDesign:
    filter: FilterDesign
    detector: DetectorDesign


class RxBlock(Block):
    def __init__(self, design: RxDesign) -> None:
        self._design = design
        self._filter, self._detector = FilterBlock(design.filter), DetectorBlock(design.detector)

    def process(self, chunk: ArrayLike, *, last: bool = False) -> SoftBits:
        return self._detector.process(self._filter.process(chunk, last=last), last=last)

    def inner_words(self, burst: ArrayLike) -> InnerWords:
        """Of a whole burst: the matched filter's, and then the detector's."""
        symbols = FilterBlock(self._design.filter)(burst)
        words = self._filter.inner_words(burst) | self._detector.inner_words(symbols)
        if self._design.filter.sums_pairs:
            del words["symbol"]
        return words
