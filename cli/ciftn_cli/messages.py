"""Lines for the user that never stop the work, even if nobody is left to read them."""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TextIO, TypeVar

from ciftn.support import stopping
from ciftn.support.output import naming

_Result = TypeVar("_Result")


def silence(stream: TextIO) -> None:
    """Send what is left of a broken stream nowhere, or Python would fail on it as it exits."""
    with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), stream.fileno())


class Forgiving:
    """A text stream that drops its text once its terminal or its pipe has closed."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream
        self.encoding = stream.encoding if stream else "utf-8"

    def isatty(self) -> bool:
        return bool(self._stream and self._stream.isatty())

    def write(self, text: str) -> int:
        if self._stream:
            try:
                self._stream.write(text)
                self._stream.flush()
            except OSError:
                silence(self._stream)
        return len(text)

    def flush(self) -> None:
        pass


class StandardOutput:
    """Standard output, whose errors name it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        return self._attempt(self._stream.write, text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def _attempt(self, step: Callable[..., _Result], *arguments: str) -> _Result:
        with naming("standard output"):
            try:
                return step(*arguments)
            except OSError:
                silence(self._stream)
                raise


def note(text: str) -> None:
    Forgiving(sys.stderr).write(f"{text}\n")


def end_after_stop(reason: int | None, *, live_input: bool) -> None:
    """A signal is the normal end of a live input. Any other stop gives a status of its own."""
    if reason == stopping.OUTPUT_CLOSED or not live_input:
        stopping.raise_for(reason)


def stop_in_words(reason: int | None) -> str:
    """To follow the line that says what was written."""
    return f", until stopped by {stopping.in_words(reason)}" if reason else ""
