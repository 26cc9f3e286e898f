"""The encoder core.

A codeword goes out in a fixed number of beats, one at each step. The first of them are the
frame's information, cut into pieces of a beat each, and the rest are parity:

    state    INFORMATION ...                    | LAST_PIECE         | PARITY ...
    beat     piece 0 | piece 1 | ...            | last bits, parity  | parity | ...

If a frame is not a whole number of beats, its last piece is short. The pairs that are then left
over of an input beat begin the next frame. The columns that are not sent take their steps too, and
`packer` then leaves them out.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from amaranth.hdl import Cat, Const, Mux, Value

from ciftn import Design, InputError, Spec
from ciftn.beats import encoder_model
from ciftn.beats.coded import needs_packing
from ciftn.design import as_design
from ciftn.fixed.block import InnerWords
from ciftn.ldpc.encoder import encoder_of
from ciftn.parts.code import Code
from ciftn.support.arrays import Array

from ..parts.arithmetic import select
from ..parts.core import Core
from ..parts.outbox import outbox
from ..parts.pipeline import Flow, Pipeline
from ..parts.probes import probe
from ..parts.staged import Staged
from ..parts.states import StateMachine
from .gearbox import Gears
from .packer import pack
from .parity import append_parity, columns_of, hardware_sums


class _Codeword(Enum):
    INFORMATION = auto()
    LAST_PIECE = auto()
    PARITY = auto()


class _Burst(Enum):
    RECEIVING = auto()
    DRAINING = auto()
    """The last input beat is in. If it leaves pairs over, they need one more codeword."""
    PADDING = auto()
    """The input has run out, and zeros have taken its place. This codeword is the last."""


@dataclass(frozen=True)
class _Step:
    """What the sequencer says of the output beat that it starts in this clock."""

    valid: Value
    takes_beat: Value
    """It needs a new beat of input, or of zeros once the input has ended."""
    input_ended: Value
    pairs_left_over: Value
    """Of the last beat that was taken."""
    last_piece: Value
    in_parity: Value
    ends_frame: Value
    ends_burst: Value


class EncoderCore(Core):
    """Information bits in, codewords out, a beat at every clock. Input waits while parity goes out.

    Zeros fill a burst's last codeword.
    """

    def __init__(self, design: Design | Spec) -> None:
        design = as_design(design)
        if not design.code:
            raise InputError("this core needs a spec with a code")
        hardware_sums(design.code.matrix)
        super().__init__(encoder_model(design))
        self._code = design.code.matrix
        self._lanes = design.spec.lanes

    def build(self, p: Pipeline) -> None:
        code, bits = self._code, self.i.payload.data[: 2 * self._lanes]
        p = self.watched(p, list(bits), self._inner_words)
        room = p.signal(1, "room", init=0)
        q = p.block("sequencer", "Steps through a codeword's beats, and through a burst's end.")
        step = _sequencer(q, code, len(bits), room, self.i.valid, self.i.payload.last)
        p.m.d.comb += self.i.ready.eq(room & step.takes_beat & ~step.input_ended)
        claim = q.beat(q.register(step.valid, "stepped", reset=True))
        flow = Flow(claim, q.register(step.ends_burst, "last"), stage=1)

        q = p.block("gearbox", "Lines the input up with a frame's pieces.")
        piece = _gearbox(q, code, step, bits)
        probe(q, "piece", [flow.valid], list(piece.value), lag=piece.stage - flow.stage)

        q = p.block(
            "parity", "Sums a frame's bits for each check, and sends the parity after them."
        )
        valid = Staged(flow.valid, flow.stage, reset=True)
        starts_frame = q.signal(1, "starts_frame", init=1)
        q.update(starts_frame.eq(step.ends_frame), when=step.valid)
        columns = columns_of(q, code, len(bits), step.valid, step.ends_frame)
        coded = append_parity(q, code, piece, columns, valid, Staged(starts_frame, 0))
        ends_burst = Staged(flow.last, flow.stage)
        flow = q.flow_at(flow, coded.stage)
        probe(q, "coded", [flow.valid], list(coded.value))

        beat, claim_lag = coded.value, 1
        if needs_packing(code, len(bits)):
            flow, beat = pack(p, code, coded, columns, valid, ends_burst)
            claim, claim_lag = flow.valid, flow.stage  # only then is it known that a beat goes out
        self.give(p, *outbox(p, room, claim, flow, beat, self.o.ready, claim_lag=claim_lag))

    def _inner_words(self, bursts: list[Array]) -> Iterator[InnerWords]:
        code, beat_bits = self._code, 2 * self._lanes
        frame_bits, encode = (
            _steps(code, beat_bits) * beat_bits,
            encoder_of(replace(code, unsent=())),
        )
        for beats in bursts:
            bits = np.pad(beats.ravel(), (0, -beats.size % code.k)).astype(np.uint8)
            pieces, coded = bits.reshape(-1, code.k), encode(bits).reshape(-1, code.length)
            yield {
                "piece": np.pad(pieces, ((0, 0), (0, frame_bits - code.k))),
                "coded": np.pad(coded, ((0, 0), (0, frame_bits - code.length))),
            }


def _steps(code: Code, beat_bits: int) -> int:
    """Of a frame. A packer needs one more, with no bits in it."""
    return -(-code.length // beat_bits) + needs_packing(code, beat_bits)


def _short_piece_pairs(code: Code, beat_bits: int) -> int:
    """The pairs in a frame's last piece, or 0 if that is a whole beat."""
    return code.k % beat_bits // Gears.of(code.z, beat_bits).pair_bits


def _sequencer(
    p: Pipeline, code: Code, beat_bits: int, room: Value, valid: Value, last: Value
) -> _Step:
    """`valid` and `last` are the input's. A step is taken only in a clock with `room`."""
    beats, pieces = _steps(code, beat_bits), -(-code.k // beat_bits)
    lanes, short_pairs = Gears.of(code.z, beat_bits).lanes, _short_piece_pairs(code, beat_bits)
    takes_beat = p.signal(1, "takes_beat", init=1)
    left_over = p.signal(range(lanes), "pairs_left_over", init=0) if short_pairs else Const(0, 0)

    step = p.signal(1, "step")
    stepping = p.enabled(step)
    last_piece_next = p.countdown(step, pieces - 1, beats, "until_last_piece")
    last_beat = p.countdown(step, beats, beats, "until_codeword")
    codeword = StateMachine(stepping, "codeword", _Codeword)
    codeword.transition(_Codeword.INFORMATION, _Codeword.LAST_PIECE, when=last_piece_next)
    codeword.transition(_Codeword.LAST_PIECE, _Codeword.PARITY, when=Const(1))
    codeword.transition(_Codeword.PARITY, _Codeword.INFORMATION, when=last_beat)

    burst = StateMachine(stepping, "burst", _Burst)
    burst.transition(_Burst.RECEIVING, _Burst.DRAINING, when=takes_beat & last)
    burst.transition(_Burst.DRAINING, _Burst.PADDING, when=takes_beat)
    drained = burst.transition(_Burst.DRAINING, _Burst.RECEIVING, when=last_beat & (left_over == 0))
    padded = burst.transition(_Burst.PADDING, _Burst.RECEIVING, when=last_beat)
    ends_burst = p.wire(drained | padded, "ends_burst")
    input_ended = ~burst[_Burst.RECEIVING]
    p.m.d.comb += step.eq(room & (valid | ~takes_beat | input_ended))

    # Every piece takes a beat, except a last one that the pairs left over can fill. This is
    # worked out a step ahead, as the input's `ready` depends on it.
    next_is_filled = last_piece_next & (left_over >= (short_pairs or lanes))
    stepping.update(takes_beat.eq(last_beat | codeword[_Codeword.INFORMATION] & ~next_is_filled))
    last_piece = codeword[_Codeword.LAST_PIECE]
    if short_pairs:
        # The count wraps modulo `lanes`, which adds the beat that the last piece took, if it did.
        following = Mux(ends_burst, 0, left_over - short_pairs)
        stepping.update(left_over.eq(following), when=last_piece | ends_burst)
    return _Step(
        valid=step,
        takes_beat=takes_beat,
        input_ended=input_ended,
        pairs_left_over=left_over,
        last_piece=last_piece,
        in_parity=codeword[_Codeword.PARITY],
        ends_frame=last_beat,
        ends_burst=ends_burst,
    )


def _gearbox(p: Pipeline, code: Code, step: _Step, bits: Value) -> Staged:
    """The information bits of each step's beat, with zeros where its parity will go."""
    beat_bits = len(bits)
    pair_bits, lanes, _ = Gears.of(code.z, beat_bits)
    short_pairs = _short_piece_pairs(code, beat_bits)
    newest = p.signal(beat_bits, "newest_bits")
    earlier = p.signal(beat_bits, "earlier_bits")
    with p.m.If(step.valid & step.takes_beat):
        p.m.d.sync += newest.eq(Mux(step.input_ended, 0, bits))
        p.m.d.sync += earlier.eq(newest)
    taken = Staged(bits, 0).held_in(newest)

    piece: Value = newest
    if short_pairs:
        # A piece starts with the pairs left over: the top of the beat before the one it took.
        took_beat = p.delay(step.takes_beat, taken.stage)
        both = p.wire(Cat(Mux(took_beat, earlier, newest), newest), "both_beats")
        starting_early = [
            both[beat_bits - pair_bits * pairs :][:beat_bits] for pairs in range(lanes)
        ]
        piece = select(starting_early, list(p.delay(step.pairs_left_over, taken.stage)))

    is_information = []
    for pair in range(lanes):
        beyond_short_piece = step.last_piece & (0 < short_pairs <= pair)
        is_information.append(~step.in_parity & ~beyond_short_piece)
    kept = p.delay(p.wire(Cat(is_information), "information_pairs"), taken.stage)
    return taken.then(p, piece & Cat(pair.replicate(pair_bits) for pair in kept), "piece")
