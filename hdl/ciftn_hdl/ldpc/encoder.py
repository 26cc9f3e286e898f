"""The encoder core.

A codeword goes out in a fixed number of beats, one at each step. The first of them are the
frame's information, cut into pieces of a beat each, and the rest are parity:

    state    INFORMATION ...                    | LAST_PIECE         | PARITY ...
    beat     piece 0 | piece 1 | ...            | last bits, parity  | parity | ...

If a frame is not a whole number of beats, its last piece is short. The pairs that are then left
over of an input beat begin the next frame.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from amaranth.hdl import Cat, Const, Mux, Value

from ciftn import Design, InputError, Ldpc, Spec
from ciftn.beats import encoder_model
from ciftn.design import as_design
from ciftn.fixed.block import InnerWords
from ciftn.support.arrays import Array

from ..parts.arithmetic import select
from ..parts.core import Core
from ..parts.outbox import outbox
from ..parts.pipeline import Flow, Pipeline
from ..parts.probes import probe
from ..parts.staged import Staged
from ..parts.states import StateMachine
from .parity import append_parity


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
    ends_burst: Value


class EncoderCore(Core):
    """Information bits in, codewords out, a beat at every clock. Input waits while parity goes out.

    Zeros fill a burst's last codeword.
    """

    def __init__(self, design: Design | Spec) -> None:
        design = as_design(design)
        if not design.code:
            raise InputError("this core needs a spec with a code")
        super().__init__(encoder_model(design))
        self._code = design.code
        self._lanes = design.spec.lanes

    def build(self, p: Pipeline) -> None:
        code, bits = self._code, self.i.payload.data[: 2 * self._lanes]
        p = self.watched(p, list(bits), self._inner_words)
        room = p.signal(1, "room", init=0)
        q = p.block("sequencer", "Steps through a codeword's beats, and through a burst's end.")
        step = _sequencer(q, code, self._lanes, room, self.i.valid, self.i.payload.last)
        p.m.d.comb += self.i.ready.eq(room & step.takes_beat & ~step.input_ended)
        claim = q.beat(q.register(step.valid, "stepped", reset=True))
        flow = Flow(claim, q.register(step.ends_burst, "last"), stage=1)

        q = p.block("gearbox", "Lines the input up with a frame's pieces.")
        piece = _gearbox(q, code, step, bits)
        probe(q, "piece", [flow.valid], list(piece.value), lag=piece.stage - flow.stage)

        q = p.block("parity", "Gathers a frame, solves for its parity, and sends that after it.")
        coded = append_parity(
            q,
            code,
            piece,
            valid=Staged(flow.valid, flow.stage, reset=True),
            in_parity=Staged(step.in_parity, 0),
            last_piece=Staged(step.last_piece, 0),
        )
        flow = q.flow_at(flow, coded.stage)
        probe(q, "coded", [flow.valid], list(coded.value))
        self.give(p, *outbox(p, room, claim, flow, coded.value, self.o.ready))

    def _inner_words(self, bursts: list[Array]) -> Iterator[InnerWords]:
        code = self._code
        for beats in bursts:
            bits = np.pad(beats.ravel(), (0, -beats.size % code.k)).astype(np.uint8)
            pieces = np.pad(bits.reshape(-1, code.k), ((0, 0), (0, code.n - code.k)))
            yield {"piece": pieces, "coded": code.encode(bits)}


def _short_piece_pairs(code: Ldpc, lanes: int) -> int:
    """The pairs in a frame's last piece, or 0 if that is a whole beat."""
    return code.k // 2 % lanes


def _sequencer(
    p: Pipeline, code: Ldpc, lanes: int, room: Value, valid: Value, last: Value
) -> _Step:
    """`valid` and `last` are the input's. A step is taken only in a clock with `room`."""
    beats = code.n // (2 * lanes)
    pieces = -(-code.k // (2 * lanes))
    short_pairs = _short_piece_pairs(code, lanes)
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
        ends_burst=ends_burst,
    )


def _gearbox(p: Pipeline, code: Ldpc, step: _Step, bits: Value) -> Staged:
    """The information bits of each step's beat, with zeros where its parity will go."""
    beat_bits = len(bits)
    lanes = beat_bits // 2
    short_pairs = _short_piece_pairs(code, lanes)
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
        starting_early = [both[beat_bits - 2 * pairs :][:beat_bits] for pairs in range(lanes)]
        piece = select(starting_early, list(p.delay(step.pairs_left_over, taken.stage)))

    is_information = []
    for pair in range(lanes):
        beyond_short_piece = step.last_piece & (0 < short_pairs <= pair)
        is_information.append(~step.in_parity & ~beyond_short_piece)
    kept = p.delay(p.wire(Cat(is_information), "information_pairs"), taken.stage)
    return taken.then(p, piece & Cat(pair.replicate(2) for pair in kept), "piece")
