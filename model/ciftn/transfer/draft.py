"""The output of `ciftn rx`, for as long as its bytes can still be changed."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from ..iq.pipes import PIPE_BYTES, Outlet


class Draft:
    """A file is changed in place. A pipe's bytes wait in a temporary file until they are sent."""

    def __init__(self, outlet: Outlet, store: Outlet) -> None:
        self._outlet, self._store = outlet, store
        self._first_stored = 0
        self.sent = 0
        """The bytes before this place have gone into a pipe."""
        self.is_closed = False
        """The pipe's reader has gone, and whatever is sent is dropped."""

    @property
    def size(self) -> int:
        return self._first_stored + self._store.size

    @property
    def is_waiting(self) -> bool:
        return not self._outlet.is_file and self.sent < self.size

    def write(self, place: int, data: bytes) -> None:
        self._store.write_at(place - self._first_stored, data)

    def read(self, place: int, count: int) -> bytes:
        return self._store.read_at(place - self._first_stored, count)

    def make_room(self, place: int, count: int) -> None:
        """All that follows `place` moves back, and leaves zeros."""
        old_size = self.size
        for start in reversed(range(place, old_size, PIPE_BYTES)):
            moved = self.read(start, min(PIPE_BYTES, old_size - start))
            self.write(start, bytes(len(moved)))
            self.write(start + count, moved)

    def send(self, stop: int) -> None:
        """Give a pipe all the bytes before `stop`."""
        while self.is_waiting and self.sent < stop:
            data = self.read(self.sent, min(PIPE_BYTES, stop - self.sent))
            self.sent += len(data)
            try:
                self._outlet.write(b"" if self.is_closed else data)
            except BrokenPipeError:
                self.is_closed = True
            if self.sent == self.size:  # so the temporary file does not grow with the stream
                self._first_stored, self._store.size = self.sent, 0

    def append(self, data: bytes) -> None:
        self.write(self.size, data)


@contextmanager
def drafting(outlet: Outlet) -> Iterator[Draft]:
    if outlet.is_file:
        yield Draft(outlet, outlet)
        return
    with tempfile.TemporaryFile(prefix="ciftn-") as file:
        yield Draft(outlet, Outlet(file, "a temporary file", is_file=True))
