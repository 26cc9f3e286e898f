"""The payload's way through the demodulator: the decoder or a detector, and then the deframer."""

import math
from dataclasses import dataclass

from amaranth.hdl import Cat, Const, Value

from ciftn.ldpc.schedule import frame_clocks
from ciftn.packet.payload import Decoding, Detecting, Payload

from ..ldpc.decoder import Decoded, decoder
from ..ldpc.inbox import SoftBeat, depth_for
from ..parts.core import top_bits
from ..parts.pipeline import Pipeline
from .deframer import BURST_GAP, Deframed, Header, deframe
from .detecting import detect_bytes
from .format import PAIRS_IN_A_BYTE


@dataclass(frozen=True)
class PayloadIn:
    """From the header's block. `opens` and `valid` are high for one clock at a time."""

    opens: Value
    """A packet with this size and sequence number follows. It may come only with `room`."""
    size: Value
    sequence: Value
    valid: Value
    last: Value
    soft: list[Value]
    """A pair's two soft bits, of 8 bits each."""


def most_columns_waiting(payload: Decoding) -> int:
    """A bound on the whole columns in the decoder's queue, with samples at the full rate.

    On average a frame takes no longer than a codeword takes to come. So the decoder is furthest
    behind just after it has spent all the iterations that it can have in hand.
    """
    longest_frame = frame_clocks(payload.decoder, payload.code.iterations)
    columns = len(payload.code.matrix.sent)
    come_meanwhile = math.ceil(columns * longest_frame / payload.codeword_clocks)
    # A frame starts only once it is stored whole, with the first column of the next.
    return columns + 1 + come_meanwhile


def receive_payload(
    p: Pipeline, payload: Payload, given: PayloadIn, ready: Value
) -> tuple[Decoded | None, Deframed]:
    """`ready` is the output's."""
    header = Header(given.opens, given.size, given.sequence)
    if isinstance(payload, Detecting):
        flow, byte = detect_bytes(p, payload, given.valid, given.last, given.soft)
        return None, deframe(p, header, flow, byte, ready)
    assert isinstance(payload, Decoding)
    soft_bits = Cat(top_bits(Cat(given.soft), payload.decoder.soft.bits, 8))
    decoded = decoder(
        p,
        payload.decoder,
        SoftBeat(given.valid, given.last, soft_bits),
        room=Const(1),  # the deframer takes every byte, and drops what it cannot keep
        output_lanes=PAIRS_IN_A_BYTE,
        queue_columns=depth_for(most_columns_waiting(payload)),  # samples cannot wait
        earned=payload.iterations_earned,
        register_input=True,
        burst_gap=BURST_GAP,
    )
    return decoded, deframe(p, header, decoded.flow, decoded.bits, ready)
