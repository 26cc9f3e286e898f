"""The encoder core."""

from functools import reduce
from operator import xor

from amaranth.hdl import Cat, Const, Mux, Value

from ciftn import Design, InputError, Ldpc
from ciftn.beats import encoder_model
from ciftn.ldpc.matrices import Z

from ..parts.arithmetic import select
from ..parts.core import Core, split
from ..parts.outbox import outbox
from ..parts.pipeline import Flow, Pipeline


class EncoderCore(Core):
    """Information bits in, codewords out, a beat at every clock. Input waits while parity goes out.

    Zeros fill a burst's last codeword.
    """

    def __init__(self, design: Design) -> None:
        if not design.code:
            raise InputError("this core needs a spec with a code")
        super().__init__(encoder_model(design))
        self._code, self._lanes = design.code, design.spec.lanes

    def build(self, p: Pipeline) -> None:
        room, data = p.signal(1, "room", init=0), self.i.payload.data[: 2 * self._lanes]
        ready, claim, flow, beat = encode(
            p, self._code, room, self.i.valid, self.i.payload.last, data
        )
        p.m.d.comb += self.i.ready.eq(ready)
        self.give(p, *outbox(p, room, claim, flow, beat, self.o.ready))


def _parity(p: Pipeline, code: Ldpc, information: Value) -> tuple[Value, int]:
    """The parity bits, and how many clocks after `information` they come."""
    known = code.k // Z
    # Each column of parity as a value and its stage. A layer's last block is its one unknown.
    columns = [(column, 0) for column in split(information, Z)]
    for n, (*blocks, (unknown, turn)) in enumerate(code.layers):
        terms = [columns[c][0].rotate_right(rotation) for c, rotation in blocks if c < known]
        partial = p.register(reduce(xor, terms), f"information_sum{n}")
        earlier = [(*columns[c], rotation) for c, rotation in blocks if c >= known]
        stage = max([1, *(at for _, at, _ in earlier)])
        terms = [
            p.delay(value, stage - at).rotate_right(rotation) for value, at, rotation in earlier
        ]
        whole = reduce(xor, terms, p.delay(partial, stage - 1)).rotate_left(turn)
        assert unknown == len(columns)
        columns.append((p.register(whole, f"parity_column{n}"), stage + 1))
    stage = max(at for _, at in columns)
    return Cat(p.delay(value, stage - at) for value, at in columns[known:]), stage


def encode(
    p: Pipeline, code: Ldpc, room: Value, valid: Value, last: Value, data: Value
) -> tuple[Value, Value, Flow, Value]:
    """The input's `ready`, the claim on `room`, and the coded beats with their flow."""
    q = p.block("sequencer", "Steps through a codeword's beats, and lines the input up with them.")
    m, width, lanes = q.m, len(data), len(data) // 2
    beats, pieces, rest = code.n // width, -(-code.k // width), code.k // 2 % lanes
    ended, padded = q.signal(1, "ended", init=0), q.signal(1, "padded", init=0)
    wanted, informing = q.signal(1, "wanted", init=1), q.signal(1, "informing", init=1)
    step = q.wire(room & (valid | ~wanted | ended), "step")
    nearly = q.countdown(step, Const(0), pieces - 1, beats, "until_last_piece")
    wraps = q.countdown(step, Const(0), beats, beats, "until_codeword")
    final = q.signal(1, "last_piece", init=0)
    # A frame's last piece has only `rest` pairs, so pairs of an input beat may be left over.
    count = q.signal(range(lanes), "pairs_left_over", init=0) if rest else Const(0, 0)
    ends = q.wire(wraps & ended & (padded | (count == 0)), "ends")
    with m.If(step):
        m.d.sync += [final.eq(nearly), informing.eq(wraps | informing & ~final)]
        m.d.sync += wanted.eq(wraps | informing & ~final & ~(nearly & (count >= (rest or lanes))))
        m.d.sync += [
            ended.eq((ended | wanted & last) & ~ends),
            padded.eq((padded | wanted & ended) & ~ends),
        ]
    fresh, earlier = q.signal(width, "newest_bits"), q.signal(width, "earlier_bits")
    with m.If(step & wanted):
        m.d.sync += [fresh.eq(Mux(ended, 0, data)), earlier.eq(fresh)]
    piece: Value = fresh
    if rest:
        with m.If(step & (final | ends)):
            m.d.sync += count.eq(Mux(ends, 0, count - rest))
        took, skew = q.register(wanted, "took"), q.delay(count, 1)
        both = q.wire(Cat(Mux(took, earlier, fresh), fresh), "both_beats")
        piece = select([both[width - 2 * n :][:width] for n in range(lanes)], list(skew))
    claim = q.beat(q.register(step, "stepped", reset=True))
    flow = q.flow_at(Flow(claim, q.register(ends, "last"), 1), 2)
    kept = q.register(
        Cat(informing & ~(final & (n >= rest > 0)) for n in range(lanes)), "pairs_kept"
    )
    piece = q.register(piece & Cat(bit.replicate(2) for bit in kept), "piece")

    q = p.block("parity", "Gathers a frame, solves for its parity, and sends that after it.")
    information = q.signal(pieces * width, "information")
    with q.m.If(flow.valid & q.delay(informing, 2)):
        q.m.d.sync += information.eq(Cat(information[width:], piece))
    parity, clocks = _parity(q, code, information[: code.k])
    # The parity starts in the last piece if that has room, and is loaded as that piece passes.
    queue = q.signal(code.n - (pieces - 1) * width, "parity_queue", init=0)
    late = q.flow_at(flow, flow.stage + 1 + clocks)
    loaded, loads = Cat(Const(0, len(queue) - len(parity)), parity), q.delay(final, late.stage)
    with q.m.If(late.valid):
        q.m.d.sync += queue.eq(Mux(loads, loaded, queue[width:]))
    beat = q.register(q.delay(piece, clocks + 2) | queue[:width], "coded")
    return room & wanted & ~ended, claim, q.flow_at(late, late.stage + 2), beat
