"""Seeded cases for any core, chosen by the kind of its input port."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ciftn import Design
from ciftn.channel.gaussian import gaussian
from ciftn.channel.noise import add_noise
from ciftn.fixed.formats import floor_to_port
from ciftn.link.floating import noise_sigma
from ciftn.support.arrays import Array, Samples
from ciftn_hdl.cores import core_model

from .case import WAITS_FOR_VALID, Beats, Case, Outcome, Timing, first_difference

_SHORT_BURST = 32
_PLATEAU = 120
"""The words for which a level is held. That is longer than a trellis's survivors."""


class Stimulus:
    def __init__(self, design: Design, core: str, seed: int) -> None:
        self._design = design
        self._model = core_model(design, core).on_bench
        self._rng = np.random.default_rng([seed, *core.encode()])
        self._port = self._model.input
        # Of the bits on the air. A decoder should meet frames that fail, and some that pass easily.
        is_coded = self._model.output.user or self._model.packets
        self._ebn0_range_db = (
            np.array([1.5, 6.5]) + 10 * np.log10(design.rate) if is_coded else (0, 10)
        )
        # Enough beats to fill every window of the core and get some way past that.
        self._long = (
            int(
                max(2 * len(design.pulse.g) + 48, self._model.frame_bits)
                / self._model.bits_per_beat
            )
            + 16
        )

    def case(self, name: str, beats: Beats, timing: Timing) -> Case:
        """The case of given input beats, with what the model makes of them."""
        stream = self._model.stream()
        due = stream.process(beats)
        is_one_burst = beats.last[-1] and not beats.last[:-1].any()
        is_paused = timing.idle or timing.stall
        steady = self._model.steady and is_one_burst and not is_paused and len(beats) >= self._long
        case = Case(name, beats, due + stream.early(), len(due), timing, full_rate=bool(steady))
        model = self._model
        return replace(case, clocks_per_beat=model.clocks_per_beat, busy_clocks=model.busy_clocks)

    def explain(self, case: Case, outcome: Outcome) -> str:
        """Any words that help a reader of the verdict on a case that failed."""
        port, beat = self._model.output, first_difference(case, outcome)
        if beat is None or port.kind != "soft bits" or not port.format:
            return ""
        got, wanted = (
            (port.unpack(each.data[beat : beat + 1]) >> 8 - port.format.bits).tolist()
            for each in (outcome.output, case.expected)
        )
        return f"as soft bits from I to Q, that is {got} for {wanted}" if got != wanted else ""

    def directed(self) -> list[Case]:
        """The cases that every run includes."""
        long, rng = self._long, self._rng
        up = sorted({*range(1, 13), *range(long // 4, long, long // 12 + 1)})
        cases = [
            self._make("bursts from one beat up, back to back", [*up, 1, 1, 1, long]),
            self.steady(4 * long),
            self._make("saturating input", [3 * long, 2, long], style="extreme"),
            self._make("input around zero", [2 * long, 3], style="small"),
            self._make("a sink that stalls for long", [4 * long, 1, 2], stall=0.6, run=60),
            self._make("a sink that waits for tvalid", [long, 1], stall=WAITS_FOR_VALID),
        ]
        for idle, stall in itertools.product((0, 0.3, 0.8), repeat=2):
            lengths = [*rng.integers(1, 8, 4), *rng.integers(1, long + 1, 2)]
            name = f"source idle {idle:.0%}, sink stalled {stall:.0%}"
            cases.append(self._make(name, rng.permutation(lengths), idle=idle, stall=stall))
        for stall, clocks in itertools.product((0, 0.9), (3, long // 2, long + 5)):
            lengths = [long, 2, long // 2]
            name = f"reset after {clocks} clocks, sink stalled {stall:.0%}"
            cases.append(self._make(name, lengths, stall=stall, reset_after=clocks))
        for begun in (1, 2):
            name = f"a burst drains while the next has stopped after beat {begun}"
            cases.append(self._make(name, [long, begun], ended=False))
        cases.append(self._make("a long burst that is left open", [2 * long], ended=False))
        cases.append(self._make("a source that idles for long", [4 * long], idle=0.6, run=100))
        return cases

    def random(self, bits: float, max_beats: int) -> Iterator[Case]:
        """Cases that carry at least `bits` bits in all, each of at most `max_beats` beats."""
        rng, left = self._rng, int(np.ceil(bits / self._model.bits_per_beat))
        max_beats = min(max_beats, max(left // 12, 4 * self._long))  # for a variety of timings
        for number in itertools.count():
            if left <= 0:
                return
            beats = min(left, max_beats)
            longest, count = beats / 4 + 2, 400
            # Some logic shows only at a burst's end, so one case is all of short bursts.
            if number == 1 and not self._model.frame_bits:
                longest, count = _SHORT_BURST, beats
            # Lengths spread evenly over the octaves, so that edges and long runs both occur.
            ends = np.cumsum(np.exp(rng.uniform(0, np.log(longest), count)).astype(int))
            lengths = np.diff([0, *ends[ends < beats], beats])
            idle, stall = rng.choice((0, 0.05, 0.3), 2)
            yield self._make(
                f"random case {number}",
                lengths,
                idle=float(idle),
                stall=float(stall),
                run=int(rng.choice((1, 40))),
                reset_after=int(rng.integers(0, 2 * self._long)),
            )
            left -= beats

    def steady(self, beats: int) -> Case:
        """One burst, with a source that never idles and a sink that never stalls."""
        return self._make("one burst at full rate", [beats], style="signal")

    def _make(
        self,
        name: str,
        lengths: Sequence[int] | Array,
        style: str | None = None,
        ended: bool = True,
        idle: float = 0.0,
        stall: float = 0.0,
        run: int = 1,
        reset_after: int = 0,
    ) -> Case:
        rng, total = self._rng, int(np.sum(lengths))
        styles = [style] if style else ["signal", "signal", "noise", "extreme", "small", "plateaus"]
        if self._model.frame_bits:  # a signal only makes sense from a burst's start
            sizes, chosen = (
                np.asarray(lengths),
                rng.choice([*styles, styles[0], styles[0]], len(lengths)),
            )
        else:
            cuts = np.sort(rng.integers(0, total + 1, len(styles) - 1))
            sizes, chosen = np.diff([0, *cuts, total]), rng.permutation(styles)
        parts = [self._beats(s, int(n)) for s, n in zip(chosen, sizes, strict=True)]
        last = np.zeros(total, bool)
        last[np.cumsum(lengths) - 1] = True
        last[-1] = ended
        timing = Timing(int(rng.integers(1 << 31)), idle, stall, run, reset_after)
        return self.case(name, Beats(np.concatenate(parts), last), timing)

    def _beats(self, style: str, beats: int) -> Array:
        """Input of one style. Bits that the core should ignore are as random as the others."""
        rng, port = self._rng, self._port
        noise = rng.integers(0, 256, (beats, port.bytes), np.uint8)
        count = beats * port.count
        if style == "noise" or beats == 0 or (port.format is None and style != "extreme"):
            return noise
        if port.format is None:
            return port.pack(self._matched(count // 2).ravel())
        if style == "signal":
            pairs = int(beats * self._model.bits_per_beat) // 2 + 1
            bits = rng.integers(0, 2, 2 * pairs, np.uint8)
            return port.pack(self._model.signal(bits, self._air)[:count])
        if style in ("small", "plateaus"):
            return port.pack(self._faint_noise(count, on_plateaus=style == "plateaus"))
        return port.extremes(self._matched(count))[:beats]

    def _faint_noise(self, count: int, *, on_plateaus: bool) -> Array:
        """On a steady level, a trellis has paths that nearly tie, and that do not merge."""
        rng, port = self._rng, self._port
        assert port.format
        rails, word = ((), np.int8) if port.kind == "soft bits" else ((2,), np.int16)
        most = np.iinfo(word).max + 1
        step = 2 * most >> port.format.bits
        steps = 1 if on_plateaus else int(rng.integers(1, 2 + port.format.high // 2))
        reach = min(step * steps, most)
        values = rng.integers(-reach, reach, (count, *rails), word)
        if on_plateaus:
            levels = rng.integers(-most // 2, most // 2, (count // _PLATEAU + 1, *rails), word)
            values += np.repeat(levels, _PLATEAU, axis=0)[:count]
        return values

    def _matched(self, count: int) -> Array:
        """(count, 2) bits: runs that match or oppose the signs of a peak, and random runs."""
        rng, runs = self._rng, []
        for shape in self._model.peaks:
            signs = np.asarray(shape)[::-1, None] < 0
            for flips in ((0, 1), (1, 0)):
                runs += [signs ^ np.array(flips, bool), rng.random((rng.integers(1, 40), 2)) < 0.5]
        runs += [np.tile([[0, 1]], (len(runs[0]), 1)), np.tile([[1, 0]], (len(runs[0]), 1))]
        runs.append(rng.random((count // 2, 2)) < 0.5)
        return np.resize(np.concatenate(runs), (count, 2)).astype(np.uint8)

    def _air(self, sent: Samples) -> Samples:
        rng, design = self._rng, self._design
        signal = sent.ravel() * np.float32(design.tx.output.full_scale / 32768)
        noise = gaussian(rng, signal.shape)
        noisy = add_noise(signal, noise, noise_sigma(rng.uniform(*self._ebn0_range_db)))
        return floor_to_port(noisy, 32768 / design.filter.input.full_scale).reshape(-1, 2)
