"""Back-pressure for a pipeline that cannot stall: a FIFO, and a count of its free places."""

import itertools

from amaranth.hdl import Cat, Signal, Value, signed
from amaranth.lib import memory, stream

from .core import split
from .pipeline import FAN_OUT, KEEP, Flow, Pipeline

# Clocks from a beat's arrival at the FIFO until its place counts as free again.
_TURNAROUND = 4


class Outbox:
    """`room` lets the core start another output beat, which it must then `claim`.

    A beat is claimed before it enters the pipeline, so it always finds its place. The sink's
    `ready` therefore reaches nothing but the read port, and `room` comes straight from a register.
    """

    def __init__(self, p: Pipeline) -> None:
        self._p, self._numbers = p, itertools.count()
        self.room = Signal(name="room")

    def connect(
        self,
        claim: Value,
        flow: Flow,
        payload: Value,
        o: stream.Interface,
        *,
        claim_lag: int = 1,
        clocks_per_beat: int = 1,
    ) -> Value:
        """Drive the handshake of `o`, and return `payload` as it comes out of the FIFO.

        `claim` comes `claim_lag` clocks after the `room` that allowed it.
        """
        p, m = self._p, self._p.m
        # `room` is two clocks behind `claim`, so this many claims may be uncounted.
        margin = claim_lag + 2
        travelling = -(-(flow.stage - flow.held + _TURNAROUND) // clocks_per_beat)
        address_bits = (travelling + flow.held + margin - 1).bit_length()
        depth = 1 << address_bits

        # Both counts are offset so that their sign bit is the flag that matters.
        backlog = Signal(signed(address_bits + 1), init=-1, name="backlog")
        credit = Signal(signed(address_bits + 1), init=depth - margin, name="credit")
        # A wide beat is stored in banks, each with its own copy of the addresses and of `valid`.
        parts = split(Cat(flow.last, payload), FAN_OUT)
        banks = [
            self._bank(flow.valid, part, address_bits, ~backlog[-1], o.ready, len(parts) > 1)
            for part in parts
        ]
        valid, pop, _ = banks[0]
        freed = p.register(pop, "freed", reset=True)
        with m.If(flow.valid ^ pop):
            m.d.sync += backlog.eq(_step(backlog, ~flow.valid))
        with m.If(claim ^ freed):
            m.d.sync += credit.eq(_step(credit, claim))
        m.d.sync += self.room.eq(~credit[-1])
        out = Cat(data for _, _, data in banks)
        m.d.comb += [o.valid.eq(valid), o.payload.last.eq(out[0])]
        return out[1:]

    def _bank(
        self, push: Value, data: Value, address_bits: int, waiting: Value, ready: Value, twins: bool
    ) -> tuple[Value, Value, Value]:
        """A memory with an output register: its valid flag, when it loads, and its data."""
        p, m, attrs = self._p, self._p.m, KEEP if twins else {}
        # A place is never read and written at once, so synthesis need not guard against that.
        fifo = memory.Memory(
            shape=len(data), depth=1 << address_bits, init=[], attrs={"no_rw_check": 1}
        )
        m.submodules[f"fifo{next(self._numbers)}"] = fifo
        write = fifo.write_port()
        read = fifo.read_port()
        write_address = Signal(address_bits, name="write_address", attrs=attrs)
        read_address = Signal(address_bits, name="read_address", attrs=attrs)
        valid = Signal(name="offering", attrs=attrs)
        advance = p.wire(ready | ~valid, "advance")
        pop = p.wire(advance & waiting, "pop")
        m.d.comb += [
            write.en.eq(push),
            write.addr.eq(write_address),
            write.data.eq(data),
            read.en.eq(advance),
            read.addr.eq(read_address),
        ]
        with m.If(push):
            m.d.sync += write_address.eq(_step(write_address, 0))
        with m.If(pop):
            m.d.sync += read_address.eq(_step(read_address, 0))
        with m.If(advance):
            m.d.sync += valid.eq(waiting)
        return valid, pop, read.data


def _step(count: Value, down: Value | int) -> Value:
    """count - 1 if `down`, else count + 1. At these widths, gates beat a carry chain."""
    return Cat(
        bit ^ Cat(1, *(low ^ down for low in count[:n])).all() for n, bit in enumerate(count)
    )
