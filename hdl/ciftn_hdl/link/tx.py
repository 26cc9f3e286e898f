"""The transmitter core."""

import math
from collections.abc import Iterator

import numpy as np
from amaranth.hdl import Cat, Const, Mux, Signal, Value, signed

from ciftn import Design, Spec
from ciftn.beats import tx_model
from ciftn.design import as_design
from ciftn.fixed.block import InnerWords
from ciftn.fixed.formats import PORT_BITS
from ciftn.link.tx import TxBlock
from ciftn.support.arrays import Array

from ..parts.arithmetic import Term, Weighted, tables, total
from ..parts.core import Core, msb_aligned, split
from ..parts.outbox import outbox
from ..parts.pipeline import Flow, Pipeline
from ..parts.probes import probe

_SAMPLES_A_WINDOW = 8


class TxCore(Core):
    """Bits in, waveform out: sample[n] = sum over pairs m of a[m] table[n - period m], per rail.

    A level is +1, -1, or 0 outside the burst, so it is `present - 2 bit`: the filter is tables
    addressed by those two flags, and adders. Formats are `Design.tx`'s. One beat leaves at
    every clock; input waits while the tail of a burst goes out.
    """

    def __init__(self, design: Design | Spec) -> None:
        design = as_design(design)
        super().__init__(tx_model(design))
        self._tx, self._lanes, self._tail = design.tx, design.spec.lanes, design.tail_beats
        self._samples = samples = design.spec.samples_per_clock
        # A frame is the fewest pairs that fill whole beats; a phase is a beat of a frame.
        self._frame = samples // math.gcd(samples, design.tx.period)
        self._phases = self._frame * design.tx.period // samples

    def build(self, p: Pipeline) -> None:
        tx, room = self._tx, p.signal(1, "room", init=0)
        p = self.watched(p, list(self.i.payload.data[: 2 * self._lanes]), self._inner_words)
        q = p.block("sequencer", "Takes bits, and steps through the beats of a burst and its tail.")
        flow, phase, window = self._sequence(q, room)

        shaper = p.block("pulse_shaper", "The pulse as tables, by phase and bits, and their sums.")
        # A wide beat has a copy of the window, a stage later, beside each group of its samples.
        lag = int(self._samples > _SAMPLES_A_WINDOW)
        phase, sums = shaper.delay(phase, lag), []
        for sample in range(self._samples):
            q = shaper.tagged(f"out{sample}") if self._samples > 1 else shaper
            if sample % _SAMPLES_A_WINDOW == 0:
                nearest = [q.register(x, x.name, keep=True) if lag else x for x in window]
            sums += self._pulses(q, sample, nearest, phase, stage=2 + lag)

        stage = max(term.stage for term in sums)
        # Design has shown that no bit pattern overflows, so the bits above the word are unused.
        words = [
            shaper.rail(n, len(sums)).wire(
                term.at(shaper, stage).number.shift_right(tx.drop), "sample", signed(tx.output.bits)
            )
            for n, term in enumerate(sums)
        ]
        shaped = shaper.flow_at(flow, stage)
        probe(shaper, "sample", [shaped.valid], words)
        valid, last, out = outbox(p, room, flow.valid, shaped, Cat(words), self.o.ready)
        self.give(p, valid, last, msb_aligned(split(out, tx.output.bits), PORT_BITS))

    def _pulses(
        self, p: Pipeline, sample: int, window: list[Signal], phase: Value, stage: int
    ) -> list[Term]:
        """I and Q of one sample: its value if every bit were 0, less what the 1s take."""

        def weighted(flags: Value, gain: int, pairs: int = 1) -> list[Weighted]:
            """Each flag stands for so many pairs."""
            by_age = [self._taps(sample, age, gain) for age in range(pairs * len(flags))]
            by_flag = np.reshape(by_age, (len(flags), pairs, -1)).sum(axis=1).tolist()
            return list(zip(flags, by_flag, strict=True))

        present, *rails = window
        frames, bias = weighted(present, 1, self._frame), self._tx.bias
        # These have so few inputs that, once merged, one register would drive many adders.
        is_wide = self._frame > 2
        terms = tables(p, frames, stage, "all_plus", constant=bias, phase=phase, keep=is_wide)
        all_plus = total(p, terms or [Term.constant(0, stage)], "all_plus_sum")
        sums = []
        for rail, bits in enumerate(rails):
            terms = tables(p.rail(rail), weighted(bits, -2), stage, "minus", phase=phase)
            sums.append(total(p.rail(rail), [all_plus, *terms], "pulses"))
        return sums

    def _inner_words(self, bursts: list[Array]) -> Iterator[InnerWords]:
        for bits in bursts:
            samples = TxBlock(self._tx).inner_words(bits.ravel())["sample"]
            filling = (0, -len(samples) % self._samples), (0, 0)
            yield {"newest_bits": bits, "sample": np.pad(samples, filling)}

    def _taps(self, sample: int, age: int, gain: int) -> list[int]:
        """What the pair `age` back from the frame's newest adds to a sample, at each phase."""
        tx, samples = self._tx, self._samples
        first = sample + (age + 1 - self._frame) * tx.period
        taps = range(first, first + self._phases * samples, samples)
        return [gain * tx.table[n] if 0 <= n < len(tx.table) else 0 for n in taps]

    def _frames(self, p: Pipeline, room: Value, wanted: Value) -> tuple[Value, Value, Value]:
        """Hold an input beat, and give it out a frame at a time: valid, last, and the bits."""
        m, lanes = p.m, self._lanes
        full, last = p.signal(1, "full", init=0), p.signal(1, "held_last")
        bits = p.signal(2 * lanes, "held_bits")
        # One-hot: bit 0 is set while the beat's final frame is on offer.
        left = p.signal(lanes // self._frame, "frames_left")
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

    def _sequence(self, p: Pipeline, room: Value) -> tuple[Flow, Value, list[Signal]]:
        """Step through the output beats: their flow and phase, and the window, newest first.

        The window has a flag for each frame that is present, and each rail's bits.
        """
        m, tx = p.m, self._tx
        wanted = p.signal(1, "wanted", init=1)
        valid, last, bits = self._frames(p, room, wanted)

        in_tail = p.signal(1, "in_tail", init=0)
        phase = p.signal(range(self._phases), "phase", init=0) if self._phases > 1 else Const(0, 0)
        # Runs down through the last frame and the tail, to reach -1 on the burst's last beat.
        start = self._phases + self._tail - 3
        countdown = p.signal(signed((start + 1).bit_length() + 1), "until_end")
        step = p.wire(room & (valid | ~wanted), "step")
        ending = p.wire(in_tail & countdown[-1], "ending")
        wraps = phase == self._phases - 1

        depth = self._frame - 1 + -(-len(tx.table) // tx.period)
        present = p.signal(-(-depth // self._frame), "recent_present", init=0)
        rails = [p.rail(rail).signal(depth, "recent_bits", init=0) for rail in range(2)]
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
        entered = p.register(wanted, "entered")
        with m.If(moves):
            m.d.sync += present.eq(Cat(entered, present))
        newest = []
        for rail, window in enumerate(rails):
            newest.append(p.rail(rail).register(bits[rail::2][::-1] & entering, "newest_bits"))
            with m.If(moves):
                m.d.sync += window.eq(Cat(newest[rail], window))
        in_order = [rail[pair] for pair in reversed(range(self._frame)) for rail in newest]
        probe(p, "newest_bits", [moves, entered], in_order)
        flow = Flow(p.beat(p.register(step, "stepped", reset=True)), p.register(ending, "last"), 1)
        return flow, p.delay(phase, 2), [present, *rails]
