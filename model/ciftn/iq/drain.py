"""Emptying a pipe while its reader is busy, as a radio's program cannot wait.

`hackrf_transfer` quits if no byte moves for a second, and a first run compiles for much longer.
"""

import select
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from io import BufferedIOBase
from typing import IO, Self, cast

from ..support import stopping
from .pipes import PIPE_BYTES, arrivals, descriptor_of, enlarge

MAX_BACKLOG_BYTES = 1 << 29
"""With so many waiting, the writer must wait after all. Nothing is ever dropped."""
_BYTES_A_SECOND = 40e6
"""A HackRF's most. A faster writer is no radio that we could keep up with, and it can wait."""
_BUSY_SECONDS = 0.25
"""A reader that has been away for so long has stalled."""
_TICK_SECONDS = 0.01
_REFILL_SHARE = 7 / 8
"""For each byte that leaves the backlog, so much may join it. So it always shrinks in the end."""


class Drain:
    """A thread takes a pipe's bytes into a backlog whenever the reader has stalled."""

    def __init__(self) -> None:
        self._backlog: deque[bytes] = deque()
        self._backlog_bytes = 0
        self._left_at = -_BUSY_SECONDS
        """When the reader last took something."""
        self._turn = threading.Lock()
        """Its holder alone may read the pipe, which keeps the bytes in order."""
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join()

    def start(self, pipe: IO[bytes]) -> None:
        """It may be called again, with the same pipe."""
        if not self._thread and descriptor_of(pipe) is not None and not pipe.isatty():
            enlarge(pipe)
            self._thread = threading.Thread(target=self._watch, args=[pipe], daemon=True)
            self._thread.start()

    def arrivals(self, pipe: IO[bytes], most: int) -> Iterator[bytes]:
        """As the function of that name, with the backlog first."""
        self.start(pipe)
        return self._pieces(pipe, most)

    def _pieces(self, pipe: IO[bytes], most: int) -> Iterator[bytes]:
        direct = arrivals(pipe, most)
        while True:
            with self._turn:
                data = self._from_backlog(pipe, most) if self._backlog else next(direct, None)
                self._left_at = time.monotonic()
            if data is None:
                return
            yield data

    def _from_backlog(self, pipe: IO[bytes], most: int) -> bytes:
        piece = bytearray()
        while self._backlog and len(piece) < most:
            oldest, wanted = self._backlog.popleft(), most - len(piece)
            piece += oldest[:wanted]
            if rest := oldest[wanted:]:
                self._backlog.appendleft(rest)
        self._backlog_bytes -= len(piece)
        self._take_in(pipe, int(len(piece) * _REFILL_SHARE))
        return bytes(piece)

    def _watch(self, pipe: IO[bytes]) -> None:
        looked_at = time.monotonic()
        while not self._closing.wait(_TICK_SECONDS):
            with self._turn:
                before, looked_at = looked_at, time.monotonic()
                if looked_at - self._left_at > _BUSY_SECONDS:
                    self._take_in(pipe, int((looked_at - before) * _BYTES_A_SECOND))

    def _take_in(self, pipe: IO[bytes], most: int) -> None:
        """It never waits. The reader meets the pipe's end, or its error, again in its own time."""
        room = 0 if stopping.requested() else min(most, MAX_BACKLOG_BYTES - self._backlog_bytes)
        with suppress(OSError, ValueError):
            while room > 0 and select.select([pipe], [], [], 0)[0]:
                if not (data := cast(BufferedIOBase, pipe).read1(min(room, PIPE_BYTES))):
                    return
                self._backlog.append(data)
                self._backlog_bytes += len(data)
                room -= len(data)
