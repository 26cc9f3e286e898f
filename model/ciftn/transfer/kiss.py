"""KISS, the framing that packet radio's programs speak to a modem (Chepponis and Karn, 1987).

A frame stands between two FENDs. Its first byte is its type: a port in the high four bits, and a
command in the low four, where 0 means data. Inside a frame, a FEND is sent as FESC TFEND, and a
FESC as FESC TFESC.

Three later kinds of frame carry data too. ACKMODE has two bytes of id before it. SMACK and FlexNet
each borrow a bit of the port, and have two bytes of checksum after it.
"""

import re
import warnings
from collections.abc import Iterator

from ..errors import InputWarning

FEND, FESC, TFEND, TFESC = b"\xc0", b"\xdb", b"\xdc", b"\xdd"
DATA_COMMAND = 0
_TXDELAY_COMMAND, _ACKMODE_COMMAND = 1, 12
_TXDELAY_STEP_SECONDS = 0.01
_SMACK_DATA, _FLEXNET_DATA = 0x80, 0x20
_EXTRA_BYTES = 2
_ESCAPE = re.compile(FESC + b"(.?)", re.DOTALL)
_ESCAPED = {TFEND: FEND, TFESC: FESC}


def framed(payload: bytes, command: int = DATA_COMMAND) -> bytes:
    """A frame for port 0."""
    escaped = payload.replace(FESC, FESC + TFESC).replace(FEND, FESC + TFEND)
    return FEND + bytes([command]) + escaped + FEND


def _shifted_out(register: int, polynomial: int) -> int:
    """Eight steps of a CRC that takes the lowest bit first."""
    for _ in range(8):
        register = register >> 1 ^ polynomial * (register & 1)
    return register


def _smack_checksum(data: bytes) -> bytes:
    register = 0
    for byte in data:
        register = _shifted_out(register ^ byte, 0xA001)
    return register.to_bytes(2, "little")


def _flexnet_checksum(data: bytes) -> bytes:
    """It is no true CRC: it shifts one way, by a table that was made for the other."""
    register = 0xFFFF
    for byte in data:
        register = register << 8 & 0xFFFF ^ _shifted_out(register >> 8 ^ byte, 0x8408) ^ 0x0F87
    return register.to_bytes(2, "big")


def _plain(frame: bytes) -> bytes:
    """A data frame of a later kind as a plain one, and any other as it is."""
    checksum = {_SMACK_DATA: _smack_checksum, _FLEXNET_DATA: _flexnet_checksum}.get(frame[0])
    if checksum and frame[-_EXTRA_BYTES:] == checksum(frame[:-_EXTRA_BYTES]):
        return bytes([DATA_COMMAND]) + frame[1:-_EXTRA_BYTES]
    if frame[0] % 16 == _ACKMODE_COMMAND:
        return bytes([frame[0] - _ACKMODE_COMMAND]) + frame[1 + _EXTRA_BYTES :]
    return frame


class KissReader:
    """Finds the frames of one command in a stream of bytes, however that is cut into pieces."""

    def __init__(self, most_bytes: int, command: int = DATA_COMMAND) -> None:
        self._command = command
        self._most_bytes = most_bytes
        self._frame = bytearray()
        """The frame so far, still escaped. Of one that is too long, only the start is kept."""
        self._too_long = False
        self.dropped = 0
        self.txdelay_seconds: float | None = None
        """How long the radio takes to key up, if a command has said so."""

    def add(self, data: bytes) -> Iterator[bytes]:
        """The payloads of the frames that these bytes complete."""
        *ended, unfinished = data.split(FEND)
        for part in ended:
            self._extend(part)
            if payload := self._end_frame():
                yield payload
        self._extend(unfinished)

    def close(self) -> None:
        if self._frame:
            self._drop("that is unfinished at the end of the input")

    def _drop(self, which: str) -> bytes:
        self.dropped += 1
        warnings.warn(f"dropped a KISS frame {which}", InputWarning, stacklevel=2)
        return b""

    def _extend(self, part: bytes) -> None:
        # At worst every byte is escaped.
        room = 2 * (1 + self._most_bytes + _EXTRA_BYTES) - len(self._frame)
        self._too_long |= len(part) > room
        self._frame += part[:room]

    def _end_frame(self) -> bytes:
        """The payload to send, or nothing."""
        escaped, too_long = bytes(self._frame), self._too_long
        self._frame, self._too_long = bytearray(), False
        # A wrong escape adds nothing to the frame, which goes on.
        frame = _ESCAPE.sub(lambda escape: _ESCAPED.get(escape[1], b""), escaped)
        if not frame:  # FENDs in a row
            return b""
        frame = _plain(frame)
        if frame[0] == _TXDELAY_COMMAND and len(frame) > 1:
            self.txdelay_seconds = frame[1] * _TXDELAY_STEP_SECONDS
        port, command = divmod(frame[0], 16)
        if command != self._command:  # such as those that share a channel, or leave KISS
            return b""
        if too_long or len(frame) - 1 > self._most_bytes:
            return self._drop(f"that is too long: the limit is {self._most_bytes} bytes")
        if port:
            return self._drop(f"for port {port}; this modem is port 0")
        if any(code not in _ESCAPED for code in _ESCAPE.findall(escaped)):
            warnings.warn("left a wrong escape out of a KISS frame", InputWarning, stacklevel=2)
        return frame[1:]
