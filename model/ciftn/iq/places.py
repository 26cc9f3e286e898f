"""Where data comes from and goes to: a file, a FIFO, a device, or "-"."""

import os
import stat
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO

from ..errors import InputError

Place = str | os.PathLike[str]
"""A path, or the string "-" for standard input or output."""


def _status(place: Place, stream: IO[str]) -> os.stat_result | None:
    with suppress(OSError, ValueError, AttributeError):  # absent, closed, or with no descriptor
        return os.fstat(stream.fileno()) if place == "-" else Path(place).stat()
    return None


def is_standard_output(place: Place) -> bool:
    """Also by the name /dev/stdout, which may lead to a file that the shell holds open."""
    return place == "-" or Path(place).as_posix() in ("/dev/stdout", "/dev/fd/1")


def is_pipe(place: Place) -> bool:
    """Whether it can only be read or written once, from its start to its end."""
    if is_standard_output(place):
        return True
    status = _status(place, sys.stdin)
    return status is not None and not (stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode))


def is_endless(place: Place) -> bool:
    """Whether an input has no length, unlike a file that the shell has put on standard input."""
    status = _status(place, sys.stdin)
    return is_pipe(place) and not (status and stat.S_ISREG(status.st_mode))


def input_name(place: Place) -> str:
    return "standard input" if place == "-" else os.fspath(place)


def output_name(place: Place) -> str:
    return "standard output" if place == "-" else os.fspath(place)


def refuse_overwrite(inputs: Iterable[Place], outputs: Iterable[Place]) -> None:
    def identity(place: Place, stream: IO[str]) -> object:
        if status := _status(place, stream):
            # One terminal or socket may well be both ends.
            return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else object()
        return object()

    taken = [identity(place, sys.stdin) for place in inputs]
    for place in outputs:
        if identity(place, sys.stdout) in taken:
            raise InputError(
                f"writing {output_name(place)} would overwrite the input; choose another name"
            )


def refuse_folder(place: Place) -> None:
    if place != "-" and Path(place).is_dir():
        raise InputError(f"cannot write {Path(place)}: it is a folder; name a file")


def file_size(path: Path) -> int:
    if not path.is_file():
        cause = "it is not a file" if path.exists() else "there is no such file"
        raise InputError(f"cannot read {path}: {cause}")
    if not (size := path.stat().st_size):
        raise InputError(f"{path} is empty")
    return size
