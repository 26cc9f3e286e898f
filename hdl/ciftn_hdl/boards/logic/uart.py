"""A UART: a start bit of 0, eight data bits with the lowest first, and a stop bit of 1."""

from typing import NamedTuple

from amaranth.hdl import Cat, Const, Mux, Signal, Value
from amaranth.lib.cdc import FFSynchronizer

from ...parts.pipeline import Pipeline

_FRAME_BITS = 10


class Received(NamedTuple):
    valid: Value
    """High for one clock."""
    byte: Value


def _timer(p: Pipeline, name: str, is_idle: Value, first: Value, period: Value) -> Value:
    """High `first` clocks after `is_idle` falls, and then once in every `period`."""
    left = p.signal(len(period), f"{name}_clocks_left")
    is_due = p.wire(~is_idle & (left == 1), f"{name}_bit_is_due")
    p.update(left.eq(Mux(is_idle, first, Mux(is_due, period, left - 1))))
    return is_due


def uart_receiver(p: Pipeline, line: Value, clocks_per_bit: Value) -> Received:
    """It reads each bit in its middle. A byte with no stop bit is dropped."""
    p = p.block("uart_receiver", "Takes bytes from the serial line.")
    level = p.signal(1, "line_level")
    p.m.submodules.line_in = FFSynchronizer(line, level, init=1)
    bits_left = p.signal(range(_FRAME_BITS + 1), "rx_bits_left", init=0)
    is_idle = bits_left == 0
    is_due = _timer(p, "rx", is_idle, first=clocks_per_bit[1:], period=clocks_per_bit)

    falls = p.register(level, "line_level_before") & ~level
    was_glitch = (bits_left == _FRAME_BITS) & level
    p.update(bits_left.eq(_FRAME_BITS), when=is_idle & falls)
    p.update(bits_left.eq(Mux(was_glitch, 0, bits_left - 1)), when=is_due)
    byte_and_stop = p.signal(9, "rx_shifter")
    p.update(byte_and_stop.eq(Cat(byte_and_stop[1:], level)), when=is_due)
    valid = p.register(is_due & (bits_left == 1) & level, "rx_byte_comes", reset=True)
    return Received(valid, byte_and_stop[:8])


def uart_transmitter(
    p: Pipeline, valid: Value, byte: Value, line: Signal, clocks_per_bit: Value
) -> Value:
    """This drives `line`, and gives the stream's `ready`."""
    p = p.block("uart_transmitter", "Puts bytes on the serial line.")
    bits_left = p.signal(range(_FRAME_BITS + 1), "tx_bits_left", init=0)
    is_idle = p.wire(bits_left == 0, "tx_is_idle")
    is_due = _timer(p, "tx", is_idle, first=clocks_per_bit, period=clocks_per_bit)
    start_and_byte = p.signal(9, "tx_shifter", init=0x1FF)
    p.update(bits_left.eq(_FRAME_BITS), when=is_idle & valid)
    p.update(start_and_byte.eq(Cat(Const(0, 1), byte)), when=is_idle & valid)
    p.update(bits_left.eq(bits_left - 1), when=is_due)
    p.update(start_and_byte.eq(Cat(start_and_byte[1:], Const(1, 1))), when=is_due)
    p.m.d.comb += line.eq(start_and_byte[0])
    return is_idle
