"""An uncoded payload's way to bytes: the detector, and then a byte of its decisions at a time."""

from collections.abc import Iterator, Sequence

from amaranth.hdl import Cat, Const, Mux, Value

from ciftn.fixed.block import InnerWords
from ciftn.fixed.formats import PORT_BITS
from ciftn.packet.payload import Detecting
from ciftn.packet.sync.equaliser import SOFT_BITS
from ciftn.support.arrays import Array

from ..link.detector import detect
from ..parts.core import split, top_bits
from ..parts.pipeline import Flow, Pipeline
from ..parts.probes import watched
from .format import PAIRS_IN_A_BYTE


def detect_bytes(
    p: Pipeline, payload: Detecting, valid: Value, last: Value, soft: Sequence[Value]
) -> tuple[Flow, Value]:
    """From a packet's pairs, with its `lead_pairs`, to its bytes. The earliest bit is lowest."""
    detector = payload.detector

    def model(bursts: list[Array]) -> Iterator[InnerWords]:
        return (detector.inner_words(payload.as_symbols(burst)) for burst in bursts)

    p = watched(p.tagged("of_payload"), [valid], soft, last, model)
    q = p.block("detector_input", "Registers each pair of a payload, as the detector's sums.")
    at_port = Cat(Cat(Const(0, PORT_BITS - SOFT_BITS), rail) for rail in soft)
    codes = top_bits(at_port, detector.input.bits, PORT_BITS)
    sums = [
        q.rail(rail).register(code.shift_left(detector.symbols - 1), "sum")
        for rail, code in enumerate(codes)
    ]
    flow = Flow(q.register(valid, "taken", reset=True), q.register(last, "last"), 1)
    flow, soft_bits = detect(p, detector, flow, sums)
    decisions = Cat(each[-1] for each in split(soft_bits, detector.soft.bits))
    return _bytes(p, flow, decisions, payload.lead_pairs)


def _bytes(p: Pipeline, flow: Flow, decisions: Value, lead_pairs: int) -> tuple[Flow, Value]:
    """If a burst ends within a byte, zeros fill that."""
    p = p.block("bytes", "Drops the header's last pairs, and gathers the rest into bytes.")
    first = lead_pairs + PAIRS_IN_A_BYTE
    is_whole = p.countdown(flow.valid, first, PAIRS_IN_A_BYTE, "until_byte", restart=flow.last)
    place = p.signal(range(PAIRS_IN_A_BYTE), "pair_of_byte", init=-lead_pairs % PAIRS_IN_A_BYTE)
    p.update(place.eq(Mux(flow.last, place.init, place + 1)), when=flow.valid)
    byte = p.signal(8, "detected_byte")
    for n, pair in enumerate(split(byte, 2)):
        is_loaded = flow.valid & ((place == n) | (place == 0))
        p.update(pair.eq(Mux(place == n, decisions, 0)), when=is_loaded)
    valid = p.register(flow.valid & (is_whole | flow.last), "has_byte", reset=True)
    return Flow(valid, p.register(flow.last, "byte_is_last"), flow.stage + 1), byte
