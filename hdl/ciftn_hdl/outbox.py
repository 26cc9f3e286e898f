"""Back-pressure for a pipeline that cannot stall: a FIFO, and a count of its free places."""

from amaranth.hdl import Cat, Signal, Value, signed
from amaranth.lib import memory, stream

from .pipeline import Flow, Pipeline

# Clocks from a beat's arrival at the FIFO until its place counts as free again.
_TURNAROUND = 4


class Outbox:
    """`room` lets the core start another output beat, which it must then `claim`.

    A beat is claimed before it enters the pipeline, so it always finds its place. The sink's
    `ready` therefore reaches nothing but the read port, and `room` comes straight from a register.
    """

    def __init__(self, p: Pipeline) -> None:
        self._p = p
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

        # A place is never read and written at once, so synthesis need not guard against that.
        m.submodules.fifo = fifo = memory.Memory(
            shape=len(payload) + 1, depth=depth, init=[], attrs={"no_rw_check": 1}
        )
        write, read = fifo.write_port(), fifo.read_port()
        write_address = Signal(address_bits, name="write_address")
        read_address = Signal(address_bits, name="read_address")
        # Both counts are offset so that their sign bit is the flag that matters.
        backlog = Signal(signed(address_bits + 1), init=-1, name="backlog")
        credit = Signal(signed(address_bits + 1), init=depth - margin, name="credit")

        advance = p.wire(o.ready | ~o.valid, "advance")
        pop = p.wire(advance & ~backlog[-1], "pop")
        freed = p.register(pop, "freed", reset=True)
        m.d.comb += [
            write.en.eq(flow.valid),
            write.addr.eq(write_address),
            write.data.eq(Cat(flow.last, payload)),
            read.en.eq(advance),
            read.addr.eq(read_address),
            o.payload.last.eq(read.data[0]),
        ]
        with m.If(flow.valid):
            m.d.sync += write_address.eq(_step(write_address, 0))
        with m.If(pop):
            m.d.sync += read_address.eq(_step(read_address, 0))
        with m.If(advance):
            m.d.sync += o.valid.eq(~backlog[-1])
        with m.If(flow.valid ^ pop):
            m.d.sync += backlog.eq(_step(backlog, ~flow.valid))
        with m.If(claim ^ freed):
            m.d.sync += credit.eq(_step(credit, claim))
        m.d.sync += self.room.eq(~credit[-1])
        return read.data[1:]


def _step(count: Value, down: Value | int) -> Value:
    """count - 1 if `down`, else count + 1. At these widths, gates beat a carry chain."""
    return Cat(
        bit ^ Cat(1, *(low ^ down for low in count[:n])).all() for n, bit in enumerate(count)
    )
