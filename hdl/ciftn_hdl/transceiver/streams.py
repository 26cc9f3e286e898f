"""The user's two streams of bytes, and the restart that waits for them.

A restart resets the modem, and changes its mode. That would break the rules of a stream that was in
the middle of a packet. So from the request on, no new packet begins on either, and the restart
comes once both are between packets.
"""

from dataclasses import dataclass, field

from amaranth.hdl import Const, Value

from ..parts.core import Core
from ..parts.pipeline import Pipeline


@dataclass(frozen=True)
class Bytes:
    """The forward half of a stream of packets."""

    valid: Value
    data: Value
    last: Value
    failed_crc: Value = field(default_factory=lambda: Const(0, 1))
    """With `last`."""


@dataclass(frozen=True)
class Gates:
    input_is_open: Value
    output_is_open: Value
    restart_waits: Value
    restarts: Value
    """High for one clock."""


def gates(p: Pipeline, core: Core, request: Value) -> Gates:
    """They watch the core's own ports."""
    p = p.block("gates", "Holds a restart back until both streams are between packets.")
    taking = p.signal(1, "input_is_in_packet", init=0)
    p.update(taking.eq(~core.i.payload.last), when=core.i.valid & core.i.ready)
    # A byte that is on offer may not be withdrawn, so this starts before the first is taken.
    giving = p.signal(1, "output_is_in_packet", init=0)
    p.update(giving.eq(~(core.o.ready & core.o.payload.last)), when=core.o.valid)

    waits = p.signal(1, "restart_waits", init=0)
    restarts = p.signal(1, "restarts", init=0)
    p.update(restarts.eq(waits & ~taking & ~giving & ~restarts))
    p.update(waits.eq(request | waits & ~restarts))
    return Gates(taking | ~waits, giving | ~waits, waits, restarts)
