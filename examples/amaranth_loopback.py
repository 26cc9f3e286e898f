"""Use the cores inside your own Amaranth design: here, a transmitter wired to a receiver."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.sim import Simulator

from ciftn import Design, Spec
from ciftn_hdl import RxCore, TxCore

design = Design(Spec(tau=0.5))
m = Module()
m.submodules.tx = tx = TxCore(design)
m.submodules.rx = rx = RxCore(design)
wiring.connect(m, tx.o, rx.i)

PAIRS = [byte >> shift & 3 for byte in b"Hello" for shift in (0, 2, 4, 6)]


async def source(ctx: Any) -> None:
    ctx.set(tx.i.valid, 1)
    for n, pair in enumerate(PAIRS, start=1):
        ctx.set(tx.i.payload, {"data": pair, "last": n == len(PAIRS)})
        await ctx.tick().until(tx.i.ready)
    ctx.set(tx.i.valid, 0)


async def sink(ctx: Any) -> None:
    ctx.set(rx.o.ready, 1)
    number = 0
    for n in range(len(PAIRS)):
        (soft,) = await ctx.tick().sample(rx.o.payload.data).until(rx.o.valid)
        number |= (soft >> 7 & 1 | soft >> 14 & 2) << 2 * n  # bit 7 of each byte is the decision
    print(number.to_bytes(len(PAIRS) // 4, "little").decode())


simulator = Simulator(m)
simulator.add_clock(1e-8)
simulator.add_testbench(source)
simulator.add_testbench(sink)
simulator.run()
