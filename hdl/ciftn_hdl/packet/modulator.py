"""The modulator core. It sends one packet at a time, a pair of bits at a beat.

bytes ─► store ─► scrambler ─► encoder ─► framer ─► transmitter ─► samples
           └─────────── size ───────────────┘

With no code there is no encoder.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from amaranth.hdl import Cat, Const, Mux, Signal, Value, signed
from amaranth.lib.stream import Interface, Signature

from ciftn import Design, Spec
from ciftn.beats import modulator_model
from ciftn.blocks import modem_of
from ciftn.design import as_design
from ciftn.fixed.block import InnerWords
from ciftn.packet import format
from ciftn.support.arrays import Array

from ..ldpc.encoder import EncoderCore
from ..link.tx import TxCore
from ..parts.core import Core
from ..parts.pipeline import Pipeline
from ..parts.probes import probe
from ..parts.queue import Queue, queue
from ..parts.states import StateMachine
from .format import (
    CRC_BITS,
    CRC_START,
    PAIRS_IN_A_BYTE,
    SIZE_BITS,
    STORED_BYTES,
    crc_after,
    header_check,
    scrambler_after,
    scrambler_seed,
)

_STORED_SIZES = 16
"""The depth of the smallest RAM in LUTs. Input waits if more packets than fit are in the store."""
_VERSION_BITS = 3
"""The top of the header's fields."""


class _Framer(Enum):
    IDLE = auto()
    LEAD_IN = auto()
    PREAMBLE = auto()
    HEADER = auto()
    PAYLOAD = auto()
    """The encoder's codewords pass through."""


class _Scrambler(Enum):
    IDLE = auto()
    FETCHING = auto()
    """The next byte: of the payload, then of its CRC, and then zeros."""
    SENDING = auto()
    """That byte's four pairs."""


@dataclass(frozen=True)
class _Packet:
    starts: Value
    size: Value
    """With `starts`."""
    sequence: Value
    """From `starts` to the packet's end."""


@dataclass(frozen=True)
class _LeadIn:
    samples: Value | None
    """None in a core that never sends one."""
    period: int

    def build(self, p: Pipeline, load: Value, step: Value) -> tuple[Value, Value, Value]:
        """Whether there is one, its next pair, and whether that pair is its last."""
        if self.samples is None:
            return Const(0), Const(0, 2), Const(1)
        # The samples after this pair's, less 1, so that its sign says when there are none.
        left = p.signal(signed(len(self.samples) + 1), "lead_in_left")
        bits = p.signal(format.SCRAMBLER_BITS, "lead_in_bits")
        p.update(left.eq(left - self.period), bits.eq(scrambler_after(bits, 2)), when=step)
        p.update(left.eq(self.samples - (self.period + 1)), when=load)
        p.update(bits.eq(scrambler_seed(Const(0, format.SEED_BITS))), when=load)
        return p.register(self.samples != 0, "has_lead_in"), bits[:2], left[-1]


class ModulatorCore(Core):
    """Bytes in, packets' waveforms out. A packet starts once `last`, or its 4095th byte, is in.

    A packet that ends without `last` has `more` set in its header.
    """

    lead_in: Value | None = None
    """The transceiver's register: the samples of signal to send before each preamble."""

    def __init__(self, design: Design | Spec) -> None:
        design = as_design(design)
        super().__init__(modulator_model(design))
        self._design = Design(design.spec.held().replace(lanes=1))
        self._code = modem_of(design).code

    def build(self, p: Pipeline) -> None:
        encoder = EncoderCore(self._design) if self._design.code else None
        tx = TxCore(self._design)
        if encoder:
            plain, coded = encoder.i, encoder.o
        else:
            plain = coded = Interface(Signature(tx.i.payload.shape()), path=("scrambled",))
        take_size = p.signal(1, "take_size")
        take_byte = p.signal(1, "take_byte")
        sizes, payload = _store(p, self, take_size, take_byte)
        lead_in = _LeadIn(self.lead_in, self._design.modulation.period)
        packet = _framer(p, sizes, take_size, lead_in, coded, tx)
        _scrambler(p, self._code, packet, payload, take_byte, plain)
        if encoder:
            # The proofs follow the transmitter's beats alone, so these get a list of their own.
            coding = replace(p.tagged("of_code"), ledger=replace(p.ledger, beats={}))
            encoder.inside(coding, "encoder")
        tx.inside(p, "tx")
        p.m.d.comb += tx.o.ready.eq(self.o.ready)
        self.give(p, tx.o.valid, tx.o.payload.last, tx.o.payload.data)

        p = self.watched(p, [self.i.payload.data], self._inner_words)
        # The model of a lone modulator knows nothing of a lead-in.
        fed = {"scrambler": plain} | ({"framer": tx.i} if self.lead_in is None else {})
        for block, port in fed.items():
            bits = list(port.payload.data[:2])
            probe(replace(p, block_name=block), block, [port.valid, port.ready], bits)

    def _inner_words(self, bursts: list[Array]) -> Iterator[InnerWords]:
        """The bits that leave two of its blocks, for each packet."""
        code, sequences = self._code, itertools.cycle(range(format.SEQUENCES))
        for burst in bursts:
            data = burst.astype(np.uint8).tobytes()
            for start in range(0, len(data), format.MAX_BYTES):
                payload = data[start : start + format.MAX_BYTES]
                header = format.Header(
                    len(payload), next(sequences), start + len(payload) < len(data)
                )
                yield {
                    "scrambler": format.information_bits(code, header, payload),
                    "framer": format.packet_bits(code, header, payload),
                }


def _store(p: Pipeline, core: Core, take_size: Value, take_byte: Value) -> tuple[Queue, Queue]:
    """The queues of the packets' sizes and of their bytes. A size comes once its packet is in.

    Above the size is the header's bit `more`.
    """
    p = p.block("store", "Holds each packet until its length is known.")
    taken = core.i.valid & core.i.ready
    size = p.signal(SIZE_BITS, "size_so_far", init=1)
    ends = p.wire(taken & (core.i.payload.last | (size == format.MAX_BYTES)), "size_known")
    p.update(size.eq(Mux(ends, 1, size + 1)), when=taken)
    payload = queue(p.tagged("of_bytes"), STORED_BYTES, taken, core.i.payload.data, take_byte)
    size_and_more = Cat(size, ~core.i.payload.last)
    sizes = queue(p.tagged("of_sizes"), _STORED_SIZES, ends, size_and_more, take_size)
    p.m.d.comb += core.i.ready.eq(payload.space & sizes.space)
    return sizes, payload


def _framer(
    p: Pipeline, sizes: Queue, take_size: Signal, lead_in: _LeadIn, coded: Interface, tx: Core
) -> _Packet:
    """This drives `take_size`, the transmitter's input, and the `ready` of the `coded` pairs."""
    p = p.block("framer", "Sends the preamble and the header's repeats, then the codewords.")
    state = StateMachine(p, "framer", _Framer)
    idle = state[_Framer.IDLE]
    in_lead_in = state[_Framer.LEAD_IN]
    in_preamble = state[_Framer.PREAMBLE]
    in_header = state[_Framer.HEADER]
    in_payload = state[_Framer.PAYLOAD]
    pair = p.signal(range(format.PAYLOAD_START + 1), "pair_number")
    p.update(pair.eq(pair + 1), when=tx.i.ready & ~in_payload)
    p.update(pair.eq(0), when=idle | in_lead_in)

    preamble_ends = tx.i.ready & (pair == format.PREAMBLE_PAIRS - 1)
    header_ends = tx.i.ready & (pair == format.PAYLOAD_START - 1)
    payload_ends = tx.i.ready & coded.valid & coded.payload.last
    starts = idle & sizes.valid
    has_lead_in, lead_in_pair, is_its_last = lead_in.build(p, load=idle, step=tx.i.ready)
    state.transition(_Framer.IDLE, _Framer.LEAD_IN, when=sizes.valid & has_lead_in)
    state.transition(_Framer.IDLE, _Framer.PREAMBLE, when=sizes.valid)
    state.transition(_Framer.LEAD_IN, _Framer.PREAMBLE, when=tx.i.ready & is_its_last)
    state.transition(_Framer.PREAMBLE, _Framer.HEADER, when=preamble_ends)
    state.transition(_Framer.HEADER, _Framer.PAYLOAD, when=header_ends)
    ends = state.transition(_Framer.PAYLOAD, _Framer.IDLE, when=payload_ends)

    size_and_more = p.signal(SIZE_BITS + 1, "packet_size_and_more")
    sequence = p.signal(range(format.SEQUENCES), "sequence_number", init=0)
    p.update(size_and_more.eq(sizes.word), when=idle)
    p.update(sequence.eq(sequence + 1), when=ends)

    preamble = Const.cast(Cat(map(int, format.PREAMBLE)))
    preamble_bit = preamble.bit_select(pair[: (len(preamble) - 1).bit_length()], 1)
    fields = Cat(sequence, size_and_more, Const(format.VERSION, _VERSION_BITS))
    header_pair = _header(p, fields, pair, load=in_preamble, step=in_header & tx.i.ready)
    own_pair = Mux(in_preamble, preamble_bit.replicate(2), header_pair)
    own_pair = Mux(in_lead_in, lead_in_pair, own_pair)
    p.m.d.comb += [
        take_size.eq(idle),
        tx.i.valid.eq(Mux(in_payload, coded.valid, ~idle)),
        tx.i.payload.eq(Mux(in_payload, coded.payload, own_pair)),
        coded.ready.eq(in_payload & tx.i.ready),
    ]
    return _Packet(p.wire(starts, "packet_starts"), sizes.word[:SIZE_BITS], sequence)


def _header(p: Pipeline, fields: Value, pair: Value, load: Value, step: Value) -> Value:
    """The header's next pair. `step` moves on to the one after, through repeat after repeat."""
    fields = p.wire(fields, "header_fields")
    highest_first = (Cat(header_check(fields), fields) ^ format.HEADER_MASK)[::-1]
    bits = p.signal(format.HEADER_BITS, "header_bits")
    p.update(bits.eq(bits.rotate_right(2)), when=step)
    p.update(bits.eq(highest_first), when=load)

    # The format's HEADER_FLIPS: Walsh patterns of length 4, in the repeat and the pair.
    pairs = format.HEADER_BITS // 2
    repeat_ends = p.countdown(step, pairs, pairs, "until_repeat")
    repeat = p.signal(2, "header_repeat")
    p.update(repeat.eq(repeat + 1), when=step & repeat_ends)
    p.update(repeat.eq(0), when=load)
    flip = (repeat & pair[:2]).xor()
    return bits[:2] ^ flip.replicate(2)


def _scrambler(
    p: Pipeline,
    code: format.PayloadCode,
    packet: _Packet,
    payload: Queue,
    take_byte: Signal,
    plain: Interface,
) -> None:
    """This drives `take_byte`, and the `plain` pairs: whole frames, a burst for each packet."""
    p = p.block("scrambler", "Follows the bytes with their CRC and zeros, and scrambles it all.")
    state = StateMachine(p, "scrambler", _Scrambler)
    sending = state[_Scrambler.SENDING]
    # It counts the payload's bytes that are not yet fetched, and then goes on down below zero.
    left = p.signal(signed(SIZE_BITS + 1), "bytes_left")
    in_payload = left > 0
    pair = p.signal(range(PAIRS_IN_A_BYTE), "pair_of_byte")
    sends = p.wire(sending & plain.ready, "sends_pair")
    byte_ends = pair == PAIRS_IN_A_BYTE - 1
    crc_is_sent = (left < -format.CRC_BYTES) | (left == -format.CRC_BYTES) & byte_ends
    frame_ends = p.countdown(sends, code.k // 2, code.k // 2, "until_frame")
    last = p.wire(frame_ends & crc_is_sent, "last_pair")

    has_byte = payload.valid | ~in_payload
    state.transition(_Scrambler.IDLE, _Scrambler.FETCHING, when=packet.starts)
    fetches = state.transition(_Scrambler.FETCHING, _Scrambler.SENDING, when=has_byte)
    state.transition(_Scrambler.SENDING, _Scrambler.IDLE, when=plain.ready & last)
    state.transition(_Scrambler.SENDING, _Scrambler.FETCHING, when=plain.ready & byte_ends)

    p.m.d.comb += take_byte.eq(fetches & in_payload)
    byte = _next_byte(p, payload.word, take_byte, fetches & ~in_payload, restart=packet.starts)
    scrambler = p.signal(format.SCRAMBLER_BITS, "scrambler_state")
    p.update(left.eq(left - 1), pair.eq(0), when=fetches)
    p.update(pair.eq(pair + 1), scrambler.eq(scrambler_after(scrambler, 2)), when=sends)
    p.update(left.eq(packet.size), when=packet.starts)
    p.update(scrambler.eq(scrambler_seed(packet.sequence)), when=packet.starts)
    p.m.d.comb += [
        plain.valid.eq(sending),
        plain.payload.data.eq(byte[::-1].word_select(pair, 2) ^ scrambler[:2]),
        plain.payload.last.eq(last),
    ]


def _next_byte(
    p: Pipeline, payload_byte: Value, from_payload: Value, from_crc: Value, restart: Value
) -> Value:
    """A register, which takes a byte of the payload, or the next of that payload's CRC."""
    byte = p.signal(8, "fetched_byte")
    crc = p.signal(CRC_BITS, "crc")
    p.update(byte.eq(payload_byte), when=from_payload)
    # A clock late, to keep the RAM's slow output from these gates. A byte lasts four at least.
    p.update(crc.eq(crc_after(crc, byte)), when=p.register(from_payload, "fetched"))
    # The CRC is the register's inverse. Ones are shifted in behind it, so zeros follow it.
    p.update(byte.eq(~crc), crc.eq(Cat(crc[8:], Const(0xFF))), when=from_crc)
    p.update(crc.eq(CRC_START), when=restart)
    return byte
