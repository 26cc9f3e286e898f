"""The modulator core."""

from dataclasses import replace

from amaranth.hdl import Cat, Const, Mux, Signal, Value, signed

from ciftn import Design
from ciftn.beats import modulator_model
from ciftn.packet import format

from ..ldpc.encoder import EncoderCore
from ..link.tx import TxCore
from ..parts.core import Core
from ..parts.pipeline import Pipeline
from ..parts.queue import Queue, queue
from .deframer import STORED_BYTES
from .format import CRC_START, crc_after, header_check, scrambler_after, scrambler_seed


class ModulatorCore(Core):
    """Bytes in, packets' waveforms out. A packet starts once `last`, or its 4095th byte, is in."""

    def __init__(self, design: Design) -> None:
        super().__init__(modulator_model(design))
        self._design = Design(design.spec.replace(lanes=1))

    def build(self, p: Pipeline) -> None:
        busy, fetch = p.signal(1, "busy", init=0), p.signal(1, "fetch")
        sizes, data = self._store(p, ~busy, fetch)
        starts, sequence = (
            p.wire(~busy & sizes.valid, "starts"),
            p.signal(16, "sequence_number", init=0),
        )
        # The proofs follow the transmitter's beats alone.
        coding = replace(p.tagged("of_code"), ledger=replace(p.ledger, beats={}))
        encoder, tx = EncoderCore(self._design), TxCore(self._design)
        self._feed(p, encoder, starts, sizes.word, sequence, data, fetch)
        encoder.inside(coding, "encoder")
        ends = self._frame(p, encoder, tx, busy, sizes.word, sequence)
        p.m.d.sync += [busy.eq(starts | busy & ~ends), sequence.eq(sequence + ends)]
        tx.inside(p, "tx")
        p.m.d.comb += tx.o.ready.eq(self.o.ready)
        self.give(p, tx.o.valid, tx.o.payload.last, tx.o.payload.data)

    def _store(self, p: Pipeline, idle: Value, fetch: Value) -> tuple[Queue, Queue]:
        p = p.block("store", "Holds each packet until its length is known.")
        size, taken = p.signal(12, "size_so_far", init=1), self.i.valid & self.i.ready
        ends = p.wire(taken & (self.i.payload.last | (size == format.MAX_BYTES)), "size_known")
        p.update(size.eq(Mux(ends, 1, size + 1)), when=taken)
        data = queue(p.tagged("of_bytes"), STORED_BYTES, taken, self.i.payload.data, fetch)
        sizes = queue(p.tagged("of_sizes"), 16, ends, size, idle)
        p.m.d.comb += self.i.ready.eq(data.space & sizes.space)
        return sizes, data

    def _feed(
        self,
        p: Pipeline,
        encoder: Core,
        starts: Value,
        size: Value,
        sequence: Value,
        data: Queue,
        fetch: Signal,
    ) -> None:
        assert self._design.code
        p = p.block(
            "scrambler", "Follows the bytes with their CRC and zeros, and scrambles it all."
        )
        m, feeding, holding = p.m, p.signal(1, "feeding", init=0), p.signal(1, "holding", init=0)
        left, byte, place = (
            p.signal(signed(13), "bytes_left"),
            p.signal(8, "fetched_byte"),
            p.signal(2, "pair_of_byte"),
        )
        crc, scrambler = p.signal(32, "crc"), p.signal(format.SCRAMBLER_BITS, "scrambler_state")
        loads = p.wire(feeding & ~holding & (data.valid | (left <= 0)), "loads_byte")
        m.d.comb += fetch.eq(loads & (left > 0))
        with m.If(p.register(fetch, "fetched")):
            m.d.sync += crc.eq(crc_after(crc, byte))
        with m.If(loads):
            m.d.sync += [holding.eq(1), place.eq(0), left.eq(left - 1), byte.eq(data.word)]
            with m.If(left <= 0):
                m.d.sync += [byte.eq(~crc), crc.eq(Cat(crc[8:], Const(0xFF)))]
        goes, pairs = p.wire(holding & encoder.i.ready, "pair_goes"), self._design.code.k // 2
        covered = (left < -format.CRC_BYTES) | (left == -format.CRC_BYTES) & (place == 3)
        last = p.countdown(goes, Const(0), pairs, pairs, "until_frame") & covered
        m.d.comb += [
            encoder.i.valid.eq(holding),
            encoder.i.payload.eq(
                Cat(byte[::-1].word_select(place, 2) ^ scrambler[:2], Const(0, 6), last)
            ),
        ]
        with m.If(goes):
            m.d.sync += [place.eq(place + 1), scrambler.eq(scrambler_after(scrambler, 2))]
            m.d.sync += [holding.eq((place != 3) & ~last), feeding.eq(~last)]
        with m.If(starts):
            m.d.sync += [feeding.eq(1), left.eq(size), crc.eq(CRC_START)]
            m.d.sync += scrambler.eq(scrambler_seed(sequence))

    def _frame(
        self, p: Pipeline, encoder: Core, tx: Core, busy: Value, size: Value, sequence: Value
    ) -> Value:
        """Gives the pulse of a packet's last pair."""
        p = p.block("framer", "Sends the preamble and the header's repeats, then the codewords.")
        m, held = p.m, p.signal(12, "packet_size")
        p.update(held.eq(size), when=~busy)
        fields = p.wire(Cat(sequence, held, 0, Const(format.VERSION, 3)), "header_fields")
        pair, header = p.signal(10, "pair_number"), p.signal(format.HEADER_BITS, "header")
        repeat, coded = p.signal(2, "header_repeat"), p.signal(1, "in_payload", init=0)
        goes, leading = (
            p.wire(busy & ~coded & tx.i.ready, "lead_goes"),
            pair < format.PREAMBLE_PAIRS,
        )
        places = format.HEADER_BITS // 2
        with m.If(p.countdown(goes & ~leading, Const(0), places, places, "until_repeat") & goes):
            m.d.sync += repeat.eq(repeat + 1)
        with m.If(goes):
            m.d.sync += [pair.eq(pair + 1), header.eq(header.rotate_right(2))]
            m.d.sync += coded.eq(pair == format.PAYLOAD_START - 1)
        with m.If(leading):
            whole = Cat(header_check(fields), fields) ^ format.HEADER_MASK
            m.d.sync += [header.eq(whole[::-1]), repeat.eq(0)]
        with m.If(~busy):
            m.d.sync += pair.eq(0)
        chip = Const.cast(Cat(map(int, format.PREAMBLE))).bit_select(pair[:8], 1)
        lead = Mux(leading, chip.replicate(2), header[:2] ^ (repeat & pair[:2]).xor().replicate(2))
        ends = p.wire(coded & encoder.o.valid & encoder.o.payload.last & tx.i.ready, "packet_ends")
        with m.If(ends):
            m.d.sync += coded.eq(0)
        m.d.comb += [
            tx.i.valid.eq(Mux(coded, encoder.o.valid, busy)),
            tx.i.payload.eq(Mux(coded, encoder.o.payload, lead)),
            encoder.o.ready.eq(coded & tx.i.ready),
        ]
        return ends
