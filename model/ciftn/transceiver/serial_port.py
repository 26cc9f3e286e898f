"""What a board's serial port speaks: KISS, with its registers in frames of their own type.

A request and its reply are both eight bytes, the highest first:

    bit 15 is set for a write | bit 14 is set in a reply that refuses | bits 11 to 0 are the address
    the 32 bits that are written, or read
    the CRC-16/CCITT-FALSE of those six bytes

A board ignores a request whose length or CRC is wrong, and one that comes before its last reply.
"""

import binascii
from typing import NamedTuple, Self

from .registers import ADDRESS_BITS, WORD_BITS

BAUD = 115_200
"""With 8 data bits, no parity and one stop bit."""
REGISTER_COMMAND = 6
"""KISS's "set hardware", which it leaves to each modem to define."""

WRITES_BIT = WORD_BITS + 15
REFUSED_BIT = WORD_BITS + 14
"""In the fields as one number."""
FIELD_BYTES = 6
CHECK_BYTES = 2
MESSAGE_BYTES = FIELD_BYTES + CHECK_BYTES
CHECK_START = 0xFFFF


class Message(NamedTuple):
    address: int
    value: int = 0
    writes: bool = False
    refused: bool = False

    def to_bytes(self) -> bytes:
        flags = self.writes << WRITES_BIT | self.refused << REFUSED_BIT
        fields = (flags | self.address << WORD_BITS | self.value).to_bytes(FIELD_BYTES)
        return fields + binascii.crc_hqx(fields, CHECK_START).to_bytes(CHECK_BYTES)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self | None:
        """None if it is garbled."""
        fields = int.from_bytes(data[:FIELD_BYTES])
        message = cls(
            address=(fields >> WORD_BITS) % (1 << ADDRESS_BITS),
            value=fields % (1 << WORD_BITS),
            writes=bool(fields >> WRITES_BIT & 1),
            refused=bool(fields >> REFUSED_BIT & 1),
        )
        return message if message.to_bytes() == data else None
