"""A detector of your own, from floating point to Verilog: one pass of soft cancellation.

    ciftn ber      --plugin examples/plugin.py --detector example --beside paper
    ciftn generate --plugin examples/plugin.py --detector example

On each rail, u[m] is the sum of a pair's samples, and is 0 outside the burst. A neighbour whose sum
is small is in doubt, so only a part of its ISI is taken off:

    soft[m] = u[m] - the sum over j of pair_isi[|j|] clip(u[m + j] / sure, -1, 1)
"""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring

from ciftn import DetectorForms, Link
from ciftn_hdl import detector_streams

REACH = 3
"""The neighbours on each side."""
SURE = 0.3
"""A sum of this size, against that of a bit alone, counts as certain."""


def neighbours_isi(link: Link) -> Any:
    """For j from -REACH to REACH, with 0 in the middle."""
    one_side = np.pad(link.pair_isi, (0, REACH))[1 : REACH + 1]
    return np.concatenate([one_side[::-1], [0], one_side])


def sums_and_isi(rails: Any, sure: float, taps: Any, link: Link) -> tuple[Any, Any]:
    """`rails` has a row of I and Q for each sample. Both results have one for each pair."""
    sums = sum(rails[n :: link.symbols] for n in range(link.symbols))
    clipped = np.pad(sums.clip(-sure, sure), ((REACH, REACH), (0, 0)))
    return sums, sum(tap * clipped[j : j + len(sums)] for j, tap in enumerate(taps))


def floating(y: Any, link: Link, sigma: float) -> Any:
    sure, rails = SURE * link.pair_isi[0], np.column_stack([y.real, y.imag])
    sums, isi = sums_and_isi(rails, sure, neighbours_isi(link) / sure, link)
    return sums - isi


def constants(link: Link) -> tuple[int, list[int], int, int]:
    """`sure` in half steps; the taps; their fraction bits; and the bits that a soft bit drops."""
    half_step, fraction = link.input.lsb / 2, link.coefficient.bits - 2
    sure = max(round(SURE * link.pair_isi[0] / half_step), 1)
    taps = np.round(neighbours_isi(link) / (sure * half_step) * 2**fraction).astype(int)
    return sure, taps.tolist(), fraction, fraction + round(np.log2(link.soft.lsb / half_step))


def bit_true(words: Any, link: Link) -> Any:
    """A word stands for word + 1/2, so this counts in half steps."""
    sure, taps, fraction, drop = constants(link)
    sums, isi = sums_and_isi(2 * words + 1, sure, taps, link)
    soft = ((sums << fraction) - isi) << max(-drop, 0) >> max(drop, 0)
    return soft.clip(link.soft.low, link.soft.high)


def clipped(value: Any, low: int, high: int) -> Any:
    return Mux(value < low, low, Mux(value > high, high, value))


class Core(wiring.Component):
    """A pair a clock. At a burst's end, input waits while zeros push its last pairs out."""

    def __init__(self, link: Link) -> None:
        if link.lanes != 1:
            raise ValueError("this core takes one lane")
        super().__init__(detector_streams(link))
        self.link = link

    def elaborate(self, platform: Any) -> Module:
        m, link, i, o = Module(), self.link, self.i, self.o
        sure, taps, fraction, drop = constants(link)
        # For each pair from the newest to the middle one: is it in a burst, and is it the last?
        is_real, is_last = Signal(REACH + 1), Signal(REACH + 1)
        flushing, has_room = is_last.any(), ~o.valid | o.ready
        step = has_room & (i.valid | flushing)
        m.d.comb += i.ready.eq(has_room & ~flushing)
        with m.If(has_room):
            m.d.sync += [o.valid.eq(step & is_real[-1]), o.payload.last.eq(is_last[-1])]
        with m.If(step):
            m.d.sync += is_real.eq(Cat(~flushing, is_real))
            m.d.sync += is_last.eq(Cat(i.payload.last & ~flushing, is_last))

        for rail in range(2):
            shape = signed(link.input.bits + 2)
            sums = [Signal(shape, name=f"sum{rail}_{age}") for age in range(REACH + 1)]
            clips = [
                Signal(range(-sure, sure + 1), name=f"clip{rail}_{n}") for n in range(len(taps))
            ]
            newest = Mux(flushing, 0, sum(2 * word + 1 for word in i.payload.data[rail::2]))
            isi = sum(tap * clip for tap, clip in zip(taps, clips, strict=True))
            soft = (sums[-1].shift_left(fraction) - isi).shift_right(drop)
            with m.If(step):
                m.d.sync += o.payload.data[rail].eq(clipped(soft, link.soft.low, link.soft.high))
                m.d.sync += [sums[0].eq(newest), clips[0].eq(clipped(newest, -sure, sure))]
                m.d.sync += [Cat(line[1:]).eq(Cat(line[:-1])) for line in (sums, clips)]
        return m


EXAMPLE = DetectorForms("example", floating, bit_true, Core, full_scale=1.75)
