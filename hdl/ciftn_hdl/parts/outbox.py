"""Back-pressure for a pipeline that cannot stall: a FIFO, and a count of its free places."""

from amaranth.hdl import Cat, Const, Signal, Value, signed

from .core import split
from .fifo import Fifo, counted
from .pipeline import FAN_OUT, Flow, Pipeline
from .probes import probe, watched

_TURNAROUND = 2
"""Clocks from a beat's arrival at the FIFO until it is `freed`, if the sink is ready."""
_BANKS_A_BACKLOG = 6
"""So many share a copy of the count of the stored words."""


def outbox(
    p: Pipeline,
    room: Signal,
    claim: Value,
    flow: Flow,
    payload: Value,
    ready: Value,
    *,
    claim_lag: int = 1,
    clocks_per_beat: int = 1,
) -> tuple[Value, Value, Value]:
    """`valid`, `last` and `payload` as they come out of the FIFO.

    This drives `room`, which lets the core start another output beat. The core must `claim` that
    beat `claim_lag` clocks later, before it enters the pipeline, so it always finds its place. The
    sink's `ready` therefore reaches nothing but the read port, and `room` is a register.
    """
    p = p.block("outbox", "The output FIFO, and the count of its free places that admits input.")
    m = p.m
    # `room` is two clocks behind `claim`, so this many claims may be uncounted.
    margin = claim_lag + 2
    # At the full rate, this many beats are between their claim and being freed, but not held.
    travelling = -(-(flow.stage - flow.held + _TURNAROUND - claim_lag) // clocks_per_beat)
    address_bits = (travelling + flow.held + margin - 1).bit_length()

    # This count and the backlog are offset so that their sign bit is the flag that matters.
    credit = p.signal(signed(address_bits + 1), "credit", init=(1 << address_bits) - margin)
    # A wide beat is stored in banks, each with its own copy of the addresses and of `valid`.
    parts = split(Cat(flow.last, payload), FAN_OUT)
    offers = []
    states = []
    for n, part in enumerate(parts):
        bank = p.tagged(f"bank{n}") if n else p
        if is_first_of_group := n % _BANKS_A_BACKLOG == 0:
            has_twins = len(parts) > _BANKS_A_BACKLOG
            backlog = bank.signal(signed(address_bits + 1), "backlog", init=-1, keep=has_twins)
        fifo = Fifo(bank, 1 << address_bits, len(part), keep=len(parts) > 1)
        fifo.push(flow.valid, part)
        offer = fifo.offer(~backlog[-1], ready)
        if is_first_of_group:
            p.update(backlog.eq(counted(backlog, down=~flow.valid)), when=flow.valid ^ offer.pop)
        offers.append(offer)
        states.append(Cat(fifo.write_address, fifo.read_address, offer.valid, backlog))
    p.ledger.facts += [state == states[0] for state in states[1:]]

    freed = p.register(offers[0].pop, "freed", reset=True)
    with m.If(claim ^ freed):
        m.d.sync += credit.eq(counted(credit, down=claim))
    m.d.sync += room.eq(~credit[-1])
    out = Cat(offer.word for offer in offers)
    # What comes out is what went in.
    p = watched(p, [flow.valid], parts, Const(0), lambda bursts: [{"word": bursts[0]}])
    probe(p, "word", [offers[0].valid, ready], [offer.word for offer in offers])
    return offers[0].valid, out[0], out[1:]
