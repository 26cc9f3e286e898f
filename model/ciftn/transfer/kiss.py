"""KISS, the framing that packet radio's programs speak to a modem (Chepponis and Karn, 1987).

A frame stands between two FENDs. Its first byte is its type: a port in the high four bits, and a
command in the low four, where 0 means data. Inside a frame, a FEND is sent as FESC TFEND, and a
FESC as FESC TFESC.
"""

import re
import warnings

from ..errors import InputWarning

FEND, FESC, TFEND, TFESC = b"\xc0", b"\xdb", b"\xdc", b"\xdd"
DATA_COMMAND = 0
_ESCAPE = re.compile(FESC + b"(.?)", re.DOTALL)
_ESCAPED = {TFEND: FEND, TFESC: FESC}


def framed(payload: bytes, command: int = DATA_COMMAND) -> bytes:
    """A frame for port 0."""
    escaped = payload.replace(FESC, FESC + TFESC).replace(FEND, FESC + TFEND)
    return FEND + bytes([command]) + escaped + FEND


def _warn(text: str) -> None:
    warnings.warn(text, InputWarning, stacklevel=3)


class KissReader:
    """Finds the frames of one command in a stream of bytes, however that is cut into pieces."""

    def __init__(self, most_bytes: int, command: int = DATA_COMMAND) -> None:
        self._command = command
        self._most_bytes = most_bytes
        self._frame = bytearray()
        """The frame so far, still escaped. Of one that is too long, only the start is kept."""
        self._too_long = False

    def add(self, data: bytes) -> list[bytes]:
        """The payloads of the frames that these bytes complete."""
        *ended, unfinished = data.split(FEND)
        payloads = []
        for part in ended:
            self._extend(part)
            if payload := self._end_frame():
                payloads.append(payload)
        self._extend(unfinished)
        return payloads

    def close(self) -> None:
        if self._frame:
            _warn("dropped an unfinished KISS frame at the end of the input")

    def _extend(self, part: bytes) -> None:
        # At worst the type and every byte of the payload are escaped.
        room = 2 * (1 + self._most_bytes) - len(self._frame)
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
        port, command = divmod(frame[0], 16)
        if command != self._command:  # such as those that time a radio's keying, or leave KISS
            return b""
        if port:
            _warn(f"dropped a KISS frame for port {port}; this modem is port 0")
            return b""
        if too_long or len(frame) - 1 > self._most_bytes:
            _warn(f"dropped a KISS frame that is too long: the limit is {self._most_bytes} bytes")
            return b""
        if any(code not in _ESCAPED for code in _ESCAPE.findall(escaped)):
            _warn("left a wrong escape out of a KISS frame")
        return frame[1:]
