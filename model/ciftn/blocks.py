"""The public blocks. Each hands its own part of a `Design` to the block that does the work."""

from .design import Design
from .link.detector import DetectorBlock
from .link.floating import Floating
from .link.rx import RxBlock
from .link.tx import TxBlock


class Transmitter(TxBlock):
    """Bits in, waveform out, bit for bit as `ciftn_tx`.

    S symbols give (S - 1) sps + len(h) samples, as int16 of shape (n, 2), MSB-aligned. A pair of
    bits is two symbols of CI-FTN, or one of QPSK.
    """

    def __init__(self, design: Design) -> None:
        super().__init__(design.tx)


class Detector(DetectorBlock):
    """Matched-filter samples in, soft bits out, bit for bit as `ciftn_detector`.

    The samples of a pair, as int16 of shape (n, 2), give its two soft bits, as int8. Both are
    MSB-aligned.
    """

    def __init__(self, design: Design) -> None:
        super().__init__(design.detector)


class Receiver(RxBlock):
    """ADC samples in, soft bits out, bit for bit as `ciftn_rx`.

    A burst starts at the first tap of its first pulse. Samples past its last whole pair are
    ignored, so a `Transmitter`'s output gives back as many soft bits as it had bits.
    """

    def __init__(self, design: Design) -> None:
        super().__init__(design.rx)


class FloatLink(Floating):
    """One burst at a time: `transmit`, `add_noise`, `matched_filter`, `detect`."""

    def __init__(self, design: Design) -> None:
        super().__init__(design.pulse, design.detector)
