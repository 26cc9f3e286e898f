"""Registers over KISS. The model's transceiver/serial_port.py describes the messages."""

import binascii
from enum import Enum, auto

from amaranth.hdl import Cat, Const, Mux, Value

from ciftn.transceiver.pins import OKAY
from ciftn.transceiver.registers import ADDRESS_BITS, WORD_BITS
from ciftn.transceiver.serial_port import (
    CHECK_BYTES,
    CHECK_START,
    FIELD_BYTES,
    MESSAGE_BYTES,
    REFUSED_BIT,
    REGISTER_COMMAND,
    WRITES_BIT,
)

from ...packet.format import xor_network
from ...parts.pipeline import Pipeline
from ...parts.states import StateMachine
from ...transceiver.registers import Bus
from ...transceiver.streams import Bytes
from .kiss import Frames, Unframed

_CHECK_BITS = 8 * CHECK_BYTES


class _Port(Enum):
    LISTENING = auto()
    ASKING = auto()
    """The request is on the bus."""
    AWAITING = auto()
    """The bus's response."""
    REPLYING = auto()


def _check_after(check: Value, byte: Value) -> Value:
    """Once a message's own check has passed through too, this is 0."""

    def step(both: int) -> int:
        return binascii.crc_hqx(bytes([both >> _CHECK_BITS]), both % (1 << _CHECK_BITS))

    return xor_network(step, Cat(check, byte), _CHECK_BITS)


def register_port(p: Pipeline, frames: Unframed, bus: Bus) -> Frames:
    """The master of `bus`. It gives the replies. Those use the registers that held the request."""
    p = p.block("register_port", "Turns each request into a read or a write, and replies.")
    state = StateMachine(p, "port", _Port)
    replying = state[_Port.REPLYING]
    in_request = frames.is_taken(p, "in_request", REGISTER_COMMAND, state[_Port.LISTENING])
    fields = p.signal(8 * FIELD_BYTES, "message_fields", init=0)
    check = p.signal(_CHECK_BITS, "message_check", init=CHECK_START)
    count = p.signal(range(MESSAGE_BYTES + 2), "message_bytes", init=0)
    """It stops at one more than a message has."""

    reply_is_taken = p.signal(1, "reply_byte_is_taken")
    in_fields = count < FIELD_BYTES
    reply_byte = p.wire(Mux(in_fields, fields[-8:], check[-8:]), "reply_byte")
    byte = p.wire(Mux(replying, reply_byte, frames.byte), "message_byte")
    moves = p.wire(reply_is_taken | in_request & frames.continues, "message_moves")
    p.update(check.eq(_check_after(check, byte)), when=moves)
    p.update(count.eq(count + (count <= MESSAGE_BYTES)), when=moves)
    p.update(fields.eq(Cat(byte, fields)), when=moves & in_fields)
    is_between = ~in_request & ~replying
    p.update(count.eq(0), check.eq(CHECK_START), when=is_between)

    is_whole = in_request & frames.ends & (count == MESSAGE_BYTES) & (check == 0)
    last = count == MESSAGE_BYTES - 1
    state.transition(_Port.LISTENING, _Port.ASKING, when=is_whole)
    # Our slave takes a write's address and its data together.
    state.transition(_Port.ASKING, _Port.AWAITING, when=bus.awready | bus.arready)
    state.transition(_Port.AWAITING, _Port.REPLYING, when=bus.bvalid | bus.rvalid)
    state.transition(_Port.REPLYING, _Port.LISTENING, when=reply_is_taken & last)

    _ask(p, bus, fields, state[_Port.ASKING])
    p.update(fields[REFUSED_BIT].eq(bus.bresp != OKAY), when=bus.bvalid)
    p.update(fields[REFUSED_BIT].eq(bus.rresp != OKAY), when=bus.rvalid)
    p.update(fields[:WORD_BITS].eq(bus.rdata), when=bus.rvalid)
    return Frames(REGISTER_COMMAND, Bytes(replying, reply_byte, last), reply_is_taken)


def _ask(p: Pipeline, bus: Bus, fields: Value, asking: Value) -> None:
    address, writes = fields[WORD_BITS:][:ADDRESS_BITS], fields[WRITES_BIT]
    p.m.d.comb += [
        bus.awaddr.eq(address),
        bus.awvalid.eq(asking & writes),
        bus.wdata.eq(fields[:WORD_BITS]),
        bus.wstrb.eq(Const(-1, len(bus.wstrb))),
        bus.wvalid.eq(asking & writes),
        bus.bready.eq(1),
        bus.araddr.eq(address),
        bus.arvalid.eq(asking & ~writes),
        bus.rready.eq(1),
    ]
