"""Reading and writing bytes as they come, in pipes and in files."""

import os
import select
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedIOBase
from pathlib import Path
from typing import IO, cast

from ..errors import InputError
from ..support import stopping
from ..support.output import check_folder, lock, naming, staged
from .places import Place, file_size, is_pipe, is_standard_output, output_name, refuse_folder

PAUSE_SECONDS = 0.02
"""An input that brings nothing for this long has paused."""
PIPE_BYTES = 1 << 20
"""What we ask Linux to buffer in a pipe, so that a radio need not wait while we are busy."""
_GRACE_SECONDS = 1.0
"""After a signal to stop, a reader that takes nothing for this long counts as gone."""


def descriptor_of(file: IO[bytes]) -> int | None:
    """None for a stream in memory, and where the system cannot wait on a pipe."""
    with suppress(OSError):
        return file.fileno() if os.name == "posix" else None
    return None


@contextmanager
def reading(place: Place) -> Iterator[IO[bytes]]:
    if place == "-":
        if sys.stdin is None:
            raise InputError("cannot read standard input: it is closed")
        yield sys.stdin.buffer
        return
    if not is_pipe(place):
        file_size(Path(place))
    try:
        file = Path(place).open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"cannot read {place}: {error.strerror}") from None
    with file:
        yield file


def enlarge(pipe: IO[bytes]) -> None:
    """Ask for a buffer of `PIPE_BYTES`. It does no harm where that cannot be had."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe.fileno(), fcntl.F_SETPIPE_SZ, PIPE_BYTES)


def arrivals(file: IO[bytes], most: int, pause: float = PAUSE_SECONDS) -> Iterator[bytes]:
    """The bytes as they come, `most` at a time, and b"" after each `pause` that brings none.

    It ends with the input. After a signal to stop, it ends with one last look at what is waiting.
    """
    descriptor = descriptor_of(file)
    while True:
        is_last = stopping.requested()
        if descriptor is None or select.select([descriptor], [], [], 0 if is_last else pause)[0]:
            if not (data := cast(BufferedIOBase, file).read1(most)):
                return
            yield data
        else:
            yield b""
        if is_last:
            return


def _write_what_fits(descriptor: int, data: memoryview) -> int:
    """Write without waiting, and give the count of bytes that went.

    A signal that came just before a blocking write would not end it, however long it waited.
    Other programs may share the descriptor's mode, so that is put back at once.
    """
    was_blocking = os.get_blocking(descriptor)
    os.set_blocking(descriptor, False)
    try:
        return os.write(descriptor, data)
    except BlockingIOError:
        return 0
    finally:
        os.set_blocking(descriptor, was_blocking)


class Outlet:
    """An output that passes on each write at once."""

    def __init__(self, file: IO[bytes], name: str, *, is_file: bool) -> None:
        self._file = file
        self._name = name
        self.is_file = is_file
        """Only a file can be read, and written at any place."""
        self.size = 0
        """The bytes that it holds, or has been sent."""

    def isatty(self) -> bool:
        return self._file.isatty()

    def enlarge(self) -> None:
        """For speed, where it does not matter how long the bytes wait in a pipe."""
        enlarge(self._file)

    def unread_bytes(self) -> int:
        """Those that wait in a pipe; 0 where the system does not say."""
        descriptor = descriptor_of(self._file)
        if descriptor is None or not stat.S_ISFIFO(os.fstat(descriptor).st_mode):
            return 0
        import fcntl
        import termios

        return int.from_bytes(fcntl.ioctl(descriptor, termios.FIONREAD, bytes(4)), sys.byteorder)

    def write(self, data: bytes | memoryview) -> None:
        """Raises `BrokenPipeError` if the reader has gone."""
        if self.is_file:
            self.write_at(self.size, data)
            return
        with naming(self._name):
            self._send(data)

    def write_at(self, place: int, data: bytes | memoryview) -> None:
        """Any bytes that this skips read as zeros."""
        with naming(self._name):
            if not self.size:
                self._file.truncate(0)  # what an earlier run left is kept until there is more
            self._file.seek(place)
            self._file.write(data)
            self._file.flush()
        self.size = max(self.size, place + len(data))

    def read_at(self, place: int, count: int) -> bytes:
        self._file.seek(place)
        return self._file.read(count).ljust(count, b"\0")

    def _send(self, data: bytes | memoryview) -> None:
        if (descriptor := descriptor_of(self._file)) is None:
            self._file.write(data)
            self._file.flush()
            self.size += len(data)
            return
        left = memoryview(data)
        while left:
            count = self._write_some(descriptor, left)
            self.size += count
            left = left[count:]

    def _write_some(self, descriptor: int, data: memoryview) -> int:
        """It never waits so long that a reader that has stalled could keep us from stopping."""
        must_stop = stopping.requested()
        wait = _GRACE_SECONDS if must_stop else PAUSE_SECONDS
        if select.select([], [descriptor], [], wait)[1]:
            return _write_what_fits(descriptor, data)
        if must_stop:
            raise BrokenPipeError("the reader has stalled")
        return 0

    def rename(self, name: str) -> None:
        """Have a file appear under another name, in the same folder."""
        Path(self._file.name).rename(Path(self._file.name).with_name(name))


@contextmanager
def _pipe(place: Place) -> Iterator[Outlet]:
    if is_standard_output(place):
        if sys.stdout is None:
            raise InputError("cannot write to standard output: it is closed")
        sys.stdout.flush()
        yield Outlet(sys.stdout.buffer, output_name(place), is_file=False)
        return
    with stopping.deferred(False), naming(output_name(place)):  # a FIFO waits for a reader
        file = Path(place).open("wb")  # noqa: SIM115
    with file:
        yield Outlet(file, output_name(place), is_file=False)


@contextmanager
def _whole_file(path: Path) -> Iterator[Outlet]:
    with staged(path.parent, path.name) as scratch, (scratch / path.name).open("w+b") as file:
        yield Outlet(file, str(path), is_file=True)


@contextmanager
def _growing_file(path: Path) -> Iterator[Outlet]:
    check_folder(path.parent)
    existed = path.exists()
    with naming(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        file = os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT, 0o666), "r+b")
    outlet = Outlet(file, str(path), is_file=True)
    with naming(path), file:
        lock(file.fileno(), path)
        try:
            yield outlet
        finally:
            if not existed and not outlet.size:
                path.resolve().unlink(missing_ok=True)


@contextmanager
def writing(place: Place, *, live: bool = False) -> Iterator[Outlet]:
    """A pipe gets the bytes as they come. A file appears whole, or not at all.

    A `live` file grows under its own name instead, and keeps what it has, however the work ends.
    """
    refuse_folder(place)
    if is_pipe(place):
        opened = _pipe(place)
    else:
        opened = _growing_file(Path(place)) if live else _whole_file(Path(place))
    with opened as outlet:
        yield outlet
