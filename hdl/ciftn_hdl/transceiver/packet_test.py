"""The self-test's two ends. The model's file of this name describes a test packet.

Each end keeps a *window* of four of a packet's bytes, from which the next one follows.
"""

from dataclasses import dataclass
from enum import Enum, auto

from amaranth.hdl import Cat, Mux, Signal, Value

from ciftn.transceiver.packet_test import LEAST_BYTES, NUMBER_BYTES
from ciftn.transceiver.prbs import PRBS_32
from ciftn.transceiver.registers import WORD_BITS

from ..packet.format import SIZE_BITS
from ..parts.pipeline import Pipeline
from ..parts.states import StateMachine
from .prbs import next_bits
from .streams import Bytes


def _next_byte(window: Value) -> Value:
    """Four inverted taps have the same XOR as plain ones, so only the result is inverted."""
    return ~next_bits(PRBS_32, window, 8)


def counter(p: Pipeline, name: str, event: Value) -> Signal:
    count = p.signal(WORD_BITS, name, init=0)
    p.update(count.eq(count + 1), when=event)
    return count


def packet_size(p: Pipeline, asked: Value) -> Value:
    return p.register(Mux(asked < LEAST_BYTES, LEAST_BYTES, asked), "test_packet_size")


class _Sender(Enum):
    CHOOSING = auto()
    """Whether there is another packet to send."""
    OFFERING = auto()
    """A packet's bytes, to the modulator."""
    PLAYING = auto()
    """The modulator has them all, but has not played them all."""
    CLOSING = auto()
    """Silence follows the last packet, while that is received."""
    DONE = auto()


@dataclass(frozen=True)
class Sender:
    packets: Bytes
    sent: Value
    is_closing: Value
    is_done: Value


@dataclass(frozen=True)
class Order:
    """What the sender is to do."""

    sends: Value
    count: Value
    size: Value
    closing_samples: int


def sender(p: Pipeline, order: Order, ready: Value, plays: Value, ends_packet: Value) -> Sender:
    """`ready` is the modulator's. The last two tell of each sample and packet that is played."""
    p = p.block("packet_sender", "Makes numbered packets of pseudo-random bytes.")
    state = StateMachine(p, "sender", _Sender)
    starts = p.signal(1, "test_packet_starts")
    number = counter(p, "next_test_number", starts)
    sent = counter(p, "test_packets_sent", order.sends & ends_packet)
    # Each is a clock late, but a packet takes many.
    has_made_all = p.register((number == order.count) & (number != 0), "has_made_all", reset=True)
    has_sent_all = p.register(sent == number, "has_sent_all")

    window = p.signal(8 * NUMBER_BYTES, "sender_window")
    left = p.signal(SIZE_BITS, "test_bytes_left")
    offering = state[_Sender.OFFERING]
    p.update(window.eq(Cat(window[8:], _next_byte(window))), left.eq(left - 1), when=ready)
    p.update(window.eq(number), left.eq(order.size), when=~offering)
    last = p.wire(left == 1, "is_last_test_byte")

    closing = state[_Sender.CLOSING]
    silent = p.signal(range(order.closing_samples + 1), "closing_samples_played", init=0)
    p.update(silent.eq(silent + 1), when=closing & plays)

    state.transition(_Sender.CHOOSING, _Sender.PLAYING, when=has_made_all)
    p.m.d.comb += starts.eq(state.transition(_Sender.CHOOSING, _Sender.OFFERING, when=order.sends))
    state.transition(_Sender.OFFERING, _Sender.CHOOSING, when=ready & last)
    state.transition(_Sender.PLAYING, _Sender.CLOSING, when=has_sent_all)
    state.transition(_Sender.CLOSING, _Sender.DONE, when=silent == order.closing_samples)
    return Sender(Bytes(offering, window[:8], last), sent, closing, state[_Sender.DONE])


@dataclass(frozen=True)
class Checked:
    good: Value
    lost: Value
    wrong: Value


def checker(p: Pipeline, packets: Bytes, size: Value, own: Sender, checks: Value) -> Checked:
    """It takes a byte at every clock. Its `own` sender says how many packets were lost at the end.

    lost = max(the last good packet's number + 1, the packets sent once it is done) - good
    """
    p = p.block("packet_checker", "Counts the test packets that are good, lost and wrong.")
    next_number = p.signal(WORD_BITS, "next_expected_number", init=0)
    passed_crc, is_test_packet, number = _compare(p, packets, size, checks)
    is_new = p.register(number >= next_number, "number_is_new")
    is_good = p.register(passed_crc & is_test_packet & is_new, "is_good_packet", reset=True)
    is_wrong = p.register(passed_crc & ~(is_test_packet & is_new), "is_wrong_packet", reset=True)
    p.update(next_number.eq(number + 1), when=is_good)

    good = p.delay(counter(p, "good_test_packets", is_good), 1, reset=True)
    ends_with_losses = checks & own.is_done & (own.sent > next_number)
    due = p.register(Mux(ends_with_losses, own.sent, next_number), "test_packets_due", reset=True)
    lost = p.wire(due - good, "lost_test_packets", WORD_BITS)
    return Checked(good, lost, counter(p, "wrong_test_packets", is_wrong))


def _compare(p: Pipeline, packets: Bytes, size: Value, checks: Value) -> tuple[Value, Value, Value]:
    """High for a clock after each packet that passed its CRC; and with that, what the packet is."""
    comes = p.register(checks & packets.valid, "checked_byte_comes", reset=True)
    byte = p.register(packets.data, "checked_test_byte")
    last = p.register(packets.last, "checked_byte_is_last")
    failed_crc = p.register(packets.failed_crc, "checked_packet_failed")

    place = p.signal(SIZE_BITS, "checked_byte_place", init=1)
    window = p.signal(8 * NUMBER_BYTES, "checker_window")
    p.update(place.eq(Mux(last, 1, place + 1)), window.eq(Cat(window[8:], byte)), when=comes)
    number = p.signal(8 * NUMBER_BYTES, "checked_number", init=0)
    p.update(number.eq(window), when=comes & (place == NUMBER_BYTES + 1))
    differs = p.signal(1, "checked_bytes_differ")
    is_unforeseen = byte != _next_byte(window)
    p.update(differs.eq((place > NUMBER_BYTES) & (differs | is_unforeseen)), when=comes)

    has_size = p.register(place == size, "checked_size_is_right")
    passed_crc = p.register(comes & last & ~failed_crc, "checked_packet_ends", reset=True)
    return passed_crc, has_size & ~differs, number
