"""The transmitter core."""

import math
from typing import Any

from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed

from ciftn import Design
from ciftn.fixed.formats import PORT_BITS

from ..parts.arithmetic import Term, Weighted, tables, total
from ..parts.core import Core, msb_aligned, split
from ..parts.outbox import Outbox
from ..parts.pipeline import Flow, Pipeline


class TxCore(Core):
    """Bits in, waveform out: sample[n] = sum over pairs m of a[m] table[n - 2 sps m], per rail.

    A level is +1, -1, or 0 outside the burst, so it is `present - 2 bit`: the filter is tables
    addressed by those two flags, and adders. Formats are `Design.tx`'s. One beat leaves at
    every clock; input waits while the tail of a burst goes out.
    """

    role = "tx"

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        samples, period = design.spec.samples_per_clock, design.tx.period
        # A frame is the fewest pairs that fill whole beats; a phase is a beat of a frame.
        self._frame = samples // math.gcd(samples, period)
        self._phases = self._frame * period // samples

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        p, tx = Pipeline(m), self._design.tx
        outbox = Outbox(p)
        flow, phase, present, rails = self._sequence(p, outbox.room)

        def weighted(flags: Value, sample: int, gain: int) -> list[Weighted]:
            return [(flag, self._taps(sample, age, gain)) for age, flag in enumerate(flags)]

        sums = []
        for sample in range(self._design.spec.samples_per_clock):
            terms = tables(
                p, weighted(present, sample, 1), 2, "all_plus", constant=tx.bias, phase=phase
            )
            all_plus = total(p, terms or [Term.constant(0, 2)], "all_plus_sum")
            for bits in rails:
                terms = tables(p, weighted(bits, sample, -2), 2, "minus", phase=phase)
                sums.append(total(p, [all_plus, *terms], "sample"))

        stage = max(term.stage for term in sums)
        # Design has shown that no bit pattern overflows, so the bits above the word are unused.
        words = [
            _resized(p, term.at(p, stage).number.shift_right(tx.drop), tx.output.bits)
            for term in sums
        ]
        out = outbox.connect(flow.valid, p.flow_at(flow, stage), Cat(words), self.o)
        m.d.comb += self.o.payload.data.eq(msb_aligned(split(out, tx.output.bits), PORT_BITS))
        return m

    def _taps(self, sample: int, age: int, gain: int) -> list[int]:
        """What the pair `age` back from the frame's newest adds to a sample, at each phase."""
        tx, samples = self._design.tx, self._design.spec.samples_per_clock
        first = sample + (age + 1 - self._frame) * tx.period
        taps = range(first, first + self._phases * samples, samples)
        return [gain * tx.table[n] if 0 <= n < len(tx.table) else 0 for n in taps]

    def _frames(self, p: Pipeline, room: Value, wanted: Value) -> tuple[Value, Value, Value]:
        """Hold an input beat, and give it out a frame at a time: valid, last, and the bits."""
        m, lanes = p.m, self._design.spec.lanes
        full = Signal()
        last = Signal(reset_less=True)
        bits = Signal(2 * lanes, reset_less=True)
        # One-hot: bit 0 is set while the beat's final frame is on offer.
        left = Signal(lanes // self._frame, reset_less=True)
        final = left[0] if len(left) > 1 else Const(1)
        m.d.comb += self.i.ready.eq(room & (~full | wanted & final))
        with m.If(self.i.ready):
            m.d.sync += [
                full.eq(self.i.valid),
                last.eq(self.i.payload.last),
                bits.eq(self.i.payload.data),
                left.eq(1 << len(left) - 1),
            ]
        if len(left) > 1:
            with m.Elif(room & wanted):
                m.d.sync += [bits.eq(bits[2 * self._frame :]), left.eq(left[1:])]
        return full, last & final, bits[: 2 * self._frame]

    def _sequence(self, p: Pipeline, room: Value) -> tuple[Flow, Value, Value, list[Value]]:
        """Step through the output beats: their flow, phase, and window of pairs, newest first."""
        m, design = p.m, self._design
        wanted = Signal(init=1)
        valid, last, bits = self._frames(p, room, wanted)

        in_tail = Signal()
        phase = Signal(range(self._phases), name="phase") if self._phases > 1 else Const(0, 0)
        # Runs down through the last frame and the tail, to reach -1 on the burst's last beat.
        start = self._phases + design.tail_beats - 3
        countdown = Signal(signed((start + 1).bit_length() + 1), reset_less=True)
        step = p.wire(room & (valid | ~wanted), "step")
        ending = p.wire(in_tail & countdown[-1], "ending")
        wraps = phase == self._phases - 1

        depth = self._frame - 1 + -(-len(design.tx.table) // design.tx.period)
        present = Signal(depth)
        rails = [Signal(depth, name=f"bits_{rail}") for rail in "iq"]
        with m.If(step):
            stays_in_tail = Mux(wanted, last, in_tail & ~ending)
            m.d.sync += [
                in_tail.eq(stays_in_tail),
                wanted.eq(ending | wraps & ~stays_in_tail),
                countdown.eq(Mux(in_tail, countdown - 1, start)),
            ]
            if self._phases > 1:
                m.d.sync += phase.eq(Mux(ending | wraps, 0, phase + 1))

        # The window moves a clock later, which keeps its fan-out off the handshake. A burst's
        # pairs are past the end of the table before the next burst starts, so nothing is cleared.
        moves = p.register(step & (phase == 0), "moves", reset=True)
        entering = wanted.replicate(self._frame)
        entered = p.register(entering, "entered")
        with m.If(moves):
            m.d.sync += present.eq(Cat(entered, present))
        for rail, window in enumerate(rails):
            newest = p.register(bits[rail::2][::-1] & entering, "newest")
            with m.If(moves):
                m.d.sync += window.eq(Cat(newest, window))
        flow = Flow(p.register(step, "valid", reset=True), p.register(ending, "last"), 1)
        return flow, p.delay(phase, 2), present, rails


def _resized(p: Pipeline, value: Value, bits: int) -> Value:
    word = Signal(signed(bits))
    p.m.d.comb += word.eq(value)
    return word
