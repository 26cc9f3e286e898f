"""A plug-in in the Amaranth that our own printer cannot take. Its core is slow, and has memory."""

import numpy as np
from amaranth.hdl import Array, Assert, Cat, Format, Module, Mux, Print, Signal, signed
from amaranth.lib import fifo, memory, wiring

from ciftn import DetectorForms
from ciftn_hdl import detector_streams


def floating(y, link, sigma):
    return y.reshape(-1, link.symbols).sum(axis=1).view(float)


def bit_true(words, link):
    sums = words.reshape(-1, link.symbols, 2).sum(axis=1)
    return np.clip(sums // 3 + sums % 3, link.soft.low, link.soft.high)


class Core(wiring.Component):
    def __init__(self, link):
        super().__init__(detector_streams(link) | {"unused": wiring.Out(3)})
        self.link = link

    def elaborate(self, platform):
        m, link, i, o = Module(), self.link, self.i, self.o
        low, high, bits = link.soft.low, link.soft.high, link.soft.bits
        m.submodules["a queue"] = queue = fifo.SyncFIFO(width=2 * bits + 1, depth=3)
        m.submodules.ram = ram = memory.Memory(shape=signed(bits), depth=2, init=[])
        write = ram.write_port()
        read = ram.read_port(transparent_for=[write])
        sums = Array(Signal(signed(link.input.bits + 1)) for _ in range(2))
        rail, last, softs = Signal(), Signal(), Signal(2 * bits)
        soft = sums[rail] // 3 + sums[rail] % 3
        m.d.comb += [
            Cat(write.addr, read.addr).eq(rail.replicate(2)),
            write.data.eq(Mux(soft < low, low, Mux(soft > high, high, soft))),
            queue.w_data.eq(Cat(softs, last)),
            o.payload.eq(queue.r_data),
            Cat(o.valid, queue.r_en).eq(Cat(queue.r_rdy, o.ready)),
        ]
        with m.FSM():
            with m.State("take"), m.If(i.valid):
                m.d.comb += i.ready.eq(1)
                m.d.sync += [sums[rail ^ n].eq(sum(i.payload.data[n::2])) for n in range(2)]
                m.d.sync += [last.eq(i.payload.last), Assert(rail == 0)]
                m.next = "write"
            with m.State("write"):
                m.d.comb += write.en.eq(1)
                with m.If(last & ~last):
                    m.d.sync += Print(Format("rail {}\n  end\n", rail))
                m.next = "read"
            with m.State("read"):
                m.d.sync += [softs.word_select(rail, bits).eq(read.data), rail.eq(~rail)]
                with m.If(rail):
                    m.next = "give"
                with m.Else():
                    m.next = "write"
            with m.State("give"):
                m.d.comb += queue.w_en.eq(1)
                with m.If(queue.w_rdy):
                    m.next = "take"
        return m


AWKWARD = DetectorForms("awkward", floating, bit_true, Core)
