"""The LDPC decoder, as a module for any core, and as a core of its own.

soft bits ─► inbox ─────── LLRs ────────► datapath ─► decisions ─► unload ─► information bits
               ▲ pop                        ▲ Read, Write  │
             sequencer ─── step ─────────► microcode       ▼
               ▲                                        syndrome
               └───────────────────────────────────────────┘
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from amaranth.hdl import Cat, Value

from ciftn import Design, InputError, Spec
from ciftn.beats import decoder_model
from ciftn.design import as_design
from ciftn.fixed.block import InnerWords
from ciftn.ldpc import latency
from ciftn.ldpc.decoder import DecoderBlock, DecoderDesign
from ciftn.ldpc.folding import Folded
from ciftn.ldpc.schedule import schedule
from ciftn.support.arrays import Array

from ..parts.core import Core, split, top_bits
from ..parts.outbox import outbox
from ..parts.pipeline import Flow, Pipeline
from ..parts.probes import probe, watched
from .control import Update
from .datapath import datapath
from .decisions import Decisions, an_iteration_late, decide, in_registers
from .inbox import Inbox, SoftBeat, depth_for, inbox
from .isi import borders
from .microcode import microcode
from .parity import hardware_sums
from .sequencer import sequencer
from .syndrome import Verdict, all_at_once, by_circulants, verdict_on
from .unload import Decided, Unloaded, unload

_CORE_QUEUE_COLUMNS = 64
"""Enough for the next frames to come in while one is decoded. It always holds one at least."""


@dataclass(frozen=True)
class Decoded:
    ready: Value
    """For a beat of soft bits."""
    flow: Flow
    bits: Value
    damaged: Value
    """The beat holds a bit of a frame that failed its checks."""
    frame_done: Value
    iterations: Value
    """With `frame_done`, those that the frame ran."""


def decoder(
    p: Pipeline,
    design: DecoderDesign,
    beat: SoftBeat,
    room: Value,
    *,
    output_lanes: int,
    queue_columns: int,
    earned: int | None = None,
    register_input: bool = False,
    burst_gap: int = 0,
) -> Decoded:
    """An output beat is started only in a clock with `room`.

    With `earned`, frames run no more iterations than that on average, as in the model.
    `register_input` is for a source that never has to wait, and so ignores `ready`.
    `burst_gap` is for a sink that needs so many clocks with no beat after each burst.
    """
    p = p.block("decoder", "The LDPC decoder: layered min-sum, at most one circulant a clock.")
    code = design.code
    plan = schedule(design)
    pop = p.signal(1, "pop_column")
    taken = p.signal(1, "frame_taken")
    if register_input:
        beat = SoftBeat(
            valid=p.register(beat.valid, "decoder_in_valid", reset=True),
            last=p.register(beat.last, "decoder_in_last"),
            soft_bits=p.register(beat.soft_bits, "decoder_in_soft_bits"),
        )

    waiting = inbox(p, design, beat, pop, queue_columns)
    takes = [beat.valid] if register_input else [beat.valid, waiting.ready]
    lanes = len(beat.soft_bits) // design.soft.bits // 2
    model = partial(_inner_words, design, earned, lanes, output_lanes)
    watching = watched(p, takes, split(beat.soft_bits, design.soft.bits), beat.last, model)
    verdict = Verdict(*(p.signal(1, f"verdict_{name}") for name in Verdict._fields))
    frame = sequencer(p, plan, waiting, verdict, taken, code.iterations, earned)
    read, write = microcode(p, plan, frame)
    last_bits = p.signal(design.isi_reach, "last_bits_decided")
    around = None
    if design.isi_taps:
        around = borders(p, design, waiting, frame.ends_burst, last_bits, taken)
    update = datapath(p, design, plan, read, write, waiting.llrs, around)
    decisions, is_codeword, codeword = _judge(p, plan.code, update, frame.iterating)
    judged = verdict_on(p, plan, is_codeword, write, frame.iterating)
    if design.isi_taps:
        ending = in_registers(p, plan.code, decisions, _last_sent(design), "ending")
        p.m.d.comb += last_bits.eq(ending)

    decided = Decided(frame.offering, frame.damaged, frame.ends_burst)
    out = unload(p, plan.code, decisions, decided, room, 2 * output_lanes, burst_gap)
    p.m.d.comb += [ahead.eq(value) for ahead, value in zip(verdict, judged, strict=True)]
    p.m.d.comb += pop.eq(frame.popping)
    p.m.d.comb += taken.eq(out.taken)
    _probe(watching, design, waiting, codeword, taken, out)
    return Decoded(waiting.ready, out.flow, out.bits, out.damaged, taken, frame.iterations_run)


def _last_sent(design: DecoderDesign) -> range:
    """The bits of a codeword whose ISI reaches the next."""
    matrix = design.code.matrix
    end = (matrix.sent[-1] + 1) * matrix.z
    return range(end - design.isi_reach, end)


def _probe(
    p: Pipeline,
    design: DecoderDesign,
    waiting: Inbox,
    codeword: list[Value],
    taken: Value,
    out: Unloaded,
) -> None:
    """What co-simulation compares inside. A long code's `codeword` is in RAM, and is not seen."""

    def of(block: str) -> Pipeline:
        return replace(p, block_name=f"the decoder's {block}")

    probe(of("inbox"), "llr", [waiting.popped], split(waiting.llrs, design.llr.bits))
    if codeword:
        probe(of("datapath, or its control"), "codeword", [taken], codeword)
    last_blocks = "unload" if codeword else "datapath, or unload"
    probe(of(last_blocks), "information", [out.flow.valid], list(out.bits))


def _judge(
    p: Pipeline, code: Folded, update: Update, iterating: Value
) -> tuple[Decisions, Value, list[Value]]:
    """The decisions that are tested; whether they hold; and all of a short code's."""
    decisions = decide(p, update, iterating)
    if code.is_short:
        q = p.block("codeword", "Keeps the signs of each column's latest posteriors.")
        codeword = in_registers(q, code, decisions, range(code.matrix.length), "decisions")
        return decisions, all_at_once(p, code.matrix, codeword), list(codeword)
    decisions, signs = an_iteration_late(p, code, update, decisions)
    is_codeword, tested = by_circulants(p, signs, update.write.at(p, decisions.write.stage - 1))
    tested.expect(update.write, latency.DECISIONS + latency.SYNDROME)
    return decisions, is_codeword, []


def _inner_words(
    design: DecoderDesign, earned: int | None, lanes: int, output_lanes: int, bursts: list[Array]
) -> Iterator[InnerWords]:
    """The LLRs are in the order of the hardware's columns."""
    decode, folded, code = DecoderBlock(design, earned, lanes), Folded(design), design.code
    columns = range(len(folded.sent))
    order = [folded.bit(column, node) for column in columns for node in range(folded.nodes)]
    for codes in bursts:
        soft = (codes.ravel() << 8 - design.soft.bits).astype(np.uint8).view(np.int8)
        codewords = decode(soft).codewords
        llrs = design.llrs(soft[None], padding=code.n)[0, : len(codewords) * code.n]
        bits = codewords[:, : code.k].ravel()
        filled = np.pad(bits, (0, -len(bits) % (2 * output_lanes)))
        yield {
            "llr": llrs.reshape(-1, code.n)[:, order],
            "codeword": codewords,
            "information": filled,
        }


class DecoderCore(Core):
    """Soft bits in, information bits out: layered min-sum, at most one circulant of H a clock.

    `payload.user` marks each beat that holds a bit of a codeword that failed its checks. Frames
    start at most `schedule.frame_clocks` apart, and input and output overlap that. With few lanes,
    the input or the output sets the pace instead.
    """

    def __init__(self, design: Design | Spec) -> None:
        design = as_design(design)
        if not design.decoder:
            raise InputError("this core needs a spec with a code")
        hardware_sums(design.decoder.code.matrix)
        super().__init__(decoder_model(design))
        self._decoder = design.decoder
        self._lanes = design.spec.lanes

    def build(self, p: Pipeline) -> None:
        soft_bits = Cat(top_bits(self.i.payload.data, self._decoder.soft.bits, 8))
        room = p.signal(1, "room", init=0)
        decoded = decoder(
            p,
            self._decoder,
            SoftBeat(self.i.valid, self.i.payload.last, soft_bits),
            room,
            output_lanes=self._lanes,
            queue_columns=max(
                _CORE_QUEUE_COLUMNS, depth_for(len(self._decoder.code.matrix.sent) + 1)
            ),
        )
        p.m.d.comb += self.i.ready.eq(decoded.ready)
        flow = decoded.flow
        word = Cat(decoded.damaged, decoded.bits)
        valid, last, word = outbox(
            p, room, flow.valid, flow, word, self.o.ready, claim_lag=flow.stage
        )
        self.give(p, valid, last, word[1:], word[0])
