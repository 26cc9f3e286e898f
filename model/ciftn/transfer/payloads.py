"""From the bytes that `ciftn tx` is given to records, or to the payloads of bare packets.

Each function gives None whenever its input has paused, and there is nothing to send.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from enum import Enum, auto
from typing import NamedTuple

from ..support import stopping
from .kiss import KissReader
from .records import Record, overhead

LINGER_SECONDS = 0.05
"""How long a live packet waits to be filled."""


class Payload(NamedTuple):
    data: bytes
    more: bool
    """The file goes on in the next packet."""


class _Then(Enum):
    """What the input does after a piece."""

    GOES_ON = auto()
    PAUSES = auto()
    ENDS = auto()


class _Piece(NamedTuple):
    offset: int
    data: bytes
    then: _Then


def _cut_up(
    arrivals: Iterable[bytes], room_at: Callable[[int], int], *, live: bool
) -> Iterator[_Piece | None]:
    """Pieces that fill the room at their offset, and a last one that may be shorter, or empty.

    A full piece goes once a byte follows it, as only then is it known not to be the last. If
    `live`, bytes that have waited `LINGER_SECONDS` go as they are.
    """
    held, offset, held_since, data = bytearray(), 0, 0.0, b""
    for data in arrivals:
        if not held:
            held_since = time.monotonic()
        held += data
        while len(held) > (room := room_at(offset)):
            yield _Piece(offset, bytes(held[:room]), _Then.GOES_ON)
            del held[:room]
            offset, held_since = offset + room, time.monotonic()
        is_slow = len(data) < room and time.monotonic() - held_since >= LINGER_SECONDS
        if not held:
            yield None
        elif live and is_slow:
            yield _Piece(offset, bytes(held), _Then.PAUSES)
            offset += len(held)
            held.clear()
    # If we were stopped while bytes were still coming, the receiver must see a file cut short.
    was_cut = stopping.requested() and data
    if offset or held:
        yield _Piece(offset, bytes(held), _Then.GOES_ON if was_cut else _Then.ENDS)


def in_records(
    arrivals: Iterable[bytes], size: int, identify: Callable[[bytes], int], *, live: bool
) -> Iterator[Payload | None]:
    """A record of up to `size` bytes in each payload.

    `identify` gives the transmission, from the first record's data.
    """
    transmission = 0
    for piece in _cut_up(arrivals, lambda offset: size - overhead(offset), live=live):
        if piece is None:
            yield None
            continue
        if piece.offset == 0:
            transmission = identify(piece.data)
        record = Record(transmission, piece.offset, piece.data, last=piece.then is _Then.ENDS)
        yield Payload(record.to_bytes(), more=not record.last)


def bare(arrivals: Iterable[bytes], size: int, *, live: bool) -> Iterator[Payload | None]:
    """A pause ends the file, as no packet can be empty, to end it later."""
    for piece in _cut_up(arrivals, lambda offset: size, live=live):
        yield Payload(piece.data, piece.then is _Then.GOES_ON) if piece and piece.data else None


def kiss_frames(arrivals: Iterable[bytes], reader: KissReader) -> Iterator[Payload | None]:
    """A payload for each data frame."""
    for data in arrivals:
        if not data:
            yield None
        for payload in reader.add(data):
            yield Payload(payload, more=False)
    reader.close()
