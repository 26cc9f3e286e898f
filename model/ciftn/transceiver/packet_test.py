"""The transceiver's self-test, bit for bit: numbered packets, the loopback, and the checker.

A test packet starts with its number, from 0, in four bytes with the lowest first. Those bits are
the start of an inverted PRBS_32, which fills the rest of it.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from ..design import Design
from ..packet.demodulator import DemodulatorBlock, Packet
from ..packet.format import MAX_BYTES
from ..packet.modem import ModemDesign
from ..packet.modulator import ModulatorBlock
from .loopback import UNIT_GAIN, Loopback, scaled
from .prbs import PRBS_32, Prbs

NUMBER_BYTES = 4
LEAST_BYTES = 2 * NUMBER_BYTES
"""With fewer, a packet that is no test packet could too easily pass for one."""
_ALL_ONES = (1 << 8 * NUMBER_BYTES) - 1


def payload_of(number: int, size: int) -> bytes:
    return (~Prbs(PRBS_32, number ^ _ALL_ONES).take(size)).tobytes()


def closing_samples(modem: ModemDesign) -> int:
    """The silence after the last packet, by when the checker has had all of the longest one."""
    return modem.flush_samples + MAX_BYTES // modem.clocks_per_sample


@dataclass
class Checker:
    size: int
    good: int = 0
    wrong: int = 0
    next_number: int = 0
    """One more than that of the last good packet."""

    def add(self, packets: Iterable[Packet]) -> None:
        """One that fails its CRC is ignored. It counts as lost, as its number never comes."""
        for payload in (packet.payload for packet in packets if packet.ok):
            number = int.from_bytes(payload[:NUMBER_BYTES], "little")
            if number >= self.next_number and payload == payload_of(number, self.size):
                self.good += 1
                self.next_number = number + 1
            else:
                self.wrong += 1


def predict_packet_test(
    design: Design,
    packets: int,
    size: int,
    noise_level: int,
    tx_level: int = UNIT_GAIN,
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, int]:
    """What the counters hold after a test through the loopback, by the names of their registers."""
    modem = design.modem
    assert modem
    modulate = ModulatorBlock(design.tx, modem.code)
    loopback = Loopback(design, noise_level)
    demodulator = DemodulatorBlock(modem)
    checker = Checker(size)
    bad_crcs = 0
    for number in range(packets + 1):
        if number < packets:
            sent = scaled(modulate(payload_of(number, size)), tx_level)
        else:
            sent = np.zeros((closing_samples(modem), 2), np.int16)
        received = demodulator.process(loopback.process(sent))
        checker.add(received)
        bad_crcs += sum(not packet.ok for packet in received)
        progress(number / packets)
    return {
        "test_sent": packets,
        "test_good": checker.good,
        "test_lost": max(packets, checker.next_number) - checker.good,
        "test_wrong": checker.wrong,
        "count_preambles": demodulator.preambles,
        "count_bad_headers": demodulator.bad_headers,
        "count_bad_crcs": bad_crcs,
    }
