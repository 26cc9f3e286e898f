"""The two streams of a detector's core, as its `DetectorForms` gives it."""

from amaranth.hdl import signed
from amaranth.lib import data, stream, wiring

from ciftn.link.detectors.link import Link


def _stream(bits: int, words: int) -> stream.Signature:
    layout = data.StructLayout({"data": data.ArrayLayout(signed(bits), words), "last": 1})
    return stream.Signature(layout)


def detector_streams(link: Link) -> dict[str, wiring.Member]:
    """The members `i` and `o`, for `super().__init__` of a `wiring.Component`.

    A beat of `i` has the samples of `link.lanes` pairs, and a beat of `o` their soft bits. In each,
    `payload.data` is an array of signed words: I, Q, I, Q, ..., the earliest first. `payload.last`
    marks the last beat of a burst.
    """
    return {
        "i": wiring.In(_stream(link.input.bits, 2 * link.symbols * link.lanes)),
        "o": wiring.Out(_stream(link.soft.bits, 2 * link.lanes)),
    }
