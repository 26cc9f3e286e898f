"""The fixed-point receiver: matched filter, then detector."""

from numpy.typing import ArrayLike

from .arrays import SoftBits
from .block import Block
from .design import Design
from .detector import Detector
from .matched_filter import MatchedFilter


class Receiver(Block):
    """ADC samples in, soft bits out, bit for bit as `ciftn_rx`.

    A burst starts at the first tap of its first pulse. Samples past its last whole pair are
    ignored, so a `Transmitter`'s output gives back as many soft bits as it had bits.
    """

    def __init__(self, design: Design) -> None:
        self._filter, self._detector = MatchedFilter(design.filter), Detector(design)

    def process(self, chunk: ArrayLike, *, last: bool = False) -> SoftBits:
        return self._detector.process(self._filter.process(chunk, last=last), last=last)
