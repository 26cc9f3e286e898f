"""Records, version 1: how a file is sent, in a burst or in packets. The cores know nothing of them.

    bytes    field
    4        The transmission: a random number, the same in every record of one run of `ciftn tx`
    2        The size of the whole record
    1        From the top bit down: 4 bits of version, 1 for the last record, and 3 for n
    n        The offset of its data in the file
    0 to     The data
    4        A CRC-32 of all that

Numbers are sent from their most significant byte. Recordings hold this, so none of it may change.
A later version must keep the size, the version and the CRC where they are.
"""

import hashlib
import secrets
import zlib
from io import BufferedIOBase
from typing import IO, NamedTuple, cast

VERSION = 1
TRANSMISSION_BYTES = 4
_HEAD_BYTES = TRANSMISSION_BYTES + 3
_CHECK_BYTES = 4
_CHECK_START = int.from_bytes(b"CFTN")
"""Not zlib's own start, or any frame that ends in the usual CRC-32 would pass this check."""
_MOST_OFFSET_BYTES = 7
LEAST_BYTES = _HEAD_BYTES + _MOST_OFFSET_BYTES + 1 + _CHECK_BYTES
"""A record of this size has room for a byte of data, at any offset."""


def _offset_bytes(offset: int) -> int:
    return -(-offset.bit_length() // 8)


def _check(body: bytes) -> bytes:
    return zlib.crc32(body, _CHECK_START).to_bytes(_CHECK_BYTES)


def overhead(offset: int) -> int:
    """The bytes that a record at this offset adds to its data."""
    return _HEAD_BYTES + _offset_bytes(offset) + _CHECK_BYTES


class Record(NamedTuple):
    transmission: int
    offset: int
    data: bytes
    last: bool
    version: int = VERSION

    @property
    def size(self) -> int:
        return overhead(self.offset) + len(self.data)

    def to_bytes(self) -> bytes:
        offset = self.offset.to_bytes(_offset_bytes(self.offset))
        flags = self.version << 4 | self.last << 3 | len(offset)
        head = self.transmission.to_bytes(TRANSMISSION_BYTES) + self.size.to_bytes(2)
        body = head + bytes([flags]) + offset + self.data
        return body + _check(body)


def read_record(data: bytes) -> Record | None:
    """The one that these bytes start with. None if it fails its check."""
    size = int.from_bytes(data[TRANSMISSION_BYTES : _HEAD_BYTES - 1])
    body = data[: size - _CHECK_BYTES]
    if size < overhead(0) or data[len(body) : size] != _check(body):
        return None
    flags = body[_HEAD_BYTES - 1]
    data_start = _HEAD_BYTES + (flags & 7)
    return Record(
        transmission=int.from_bytes(body[:TRANSMISSION_BYTES]),
        offset=int.from_bytes(body[_HEAD_BYTES:data_start]),
        data=body[data_start:],
        last=bool(flags & 8),
        version=flags >> 4,
    )


def new_transmission(seed: int | None, content: IO[bytes]) -> int:
    """With a seed, the content is mixed in, so that one seed may serve many files."""
    if seed is None:
        return secrets.randbits(8 * TRANSMISSION_BYTES)
    digest = hashlib.file_digest(cast(BufferedIOBase, content), "sha256").digest()
    return int.from_bytes(
        hashlib.sha256(f"{seed}:".encode() + digest).digest()[:TRANSMISSION_BYTES]
    )


def records_of(file_bytes: int, record_bytes: int) -> tuple[int, int]:
    """How many full records a file makes before its last one, and the size of that."""
    offset = full = 0
    while file_bytes - offset > (room := record_bytes - overhead(offset)):
        until_a_longer_offset = -(-(256 ** _offset_bytes(offset) - offset) // room)
        count = min(until_a_longer_offset, (file_bytes - offset - 1) // room)
        offset, full = offset + count * room, full + count
    return full, overhead(offset) + file_bytes - offset
