"""Beats as lines of hex, which Verilog's $readmemh reads.

A line is one beat: a digit of `tlast`, and then the beat's bytes with the highest first. So any
byte of `tuser` comes before `tdata`. A *clean* line has nothing else but its newline.
"""

import codecs
import itertools
import json
import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..fixed.beats import Beats
from ..support.arrays import Array, kernel

CHUNK_BYTES = 1 << 20
"""How much text to read at a time."""
MAX_LINE = 1 << 16
"""In characters, with any comment."""

_NEWLINE, _ZERO = ord("\n"), ord("0")
_NOT_HEX = 0x100
_IGNORED = re.compile(rb"//.*|#.*|^[ \t]*0[xX]|[ \t_]", re.MULTILINE)
"""Comments, a leading 0x, and whatever only spaces the digits out."""


def _digit_tables() -> tuple[Array, Array]:
    """A byte's two characters as one 16-bit word; and the byte of each such word, or `_NOT_HEX`."""
    digits_of_byte = np.frombuffer(bytes(range(256)).hex().encode(), np.uint16)
    digits = "0123456789abcdefABCDEF"
    pairs = "".join(high + low for high in digits for low in digits)
    byte_of_digits = np.full(1 << 16, _NOT_HEX, np.uint16)
    byte_of_digits[np.frombuffer(pairs.encode(), np.uint16)] = list(bytes.fromhex(pairs))
    return digits_of_byte, byte_of_digits


_DIGITS_OF_BYTE, _BYTE_OF_DIGITS = _digit_tables()


def _line_type(width: int) -> np.dtype[np.void]:
    """A clean line. As the width is part of the type, a kernel's loop over a line is unrolled."""
    return np.dtype([("tlast", np.uint8), ("digits", np.uint16, (width,)), ("end", np.uint8)])


@kernel
def _write_lines(data: Array, last: Array, digits_of_byte: Array, lines: Array) -> None:
    for beat in range(len(lines)):
        line = lines[beat]
        width = len(line.digits)
        line.tlast = _ZERO + last[beat]
        for place in range(width):
            line.digits[width - 1 - place] = digits_of_byte[data[np.uint64(beat * width + place)]]
        line.end = _NEWLINE


@kernel
def _read_lines(lines: Array, byte_of_digits: Array, data: Array, last: Array) -> int:
    """It stops at the first line that is not clean, and gives the count of those before it."""
    for beat in range(len(lines)):
        line = lines[beat]
        width = len(line.digits)
        seen = 0
        for place in range(width):
            byte = byte_of_digits[line.digits[width - 1 - place]]
            data[np.uint64(beat * width + place)] = byte
            seen |= byte
        if seen & _NOT_HEX or line.tlast & ~1 != _ZERO or line.end != _NEWLINE:
            return beat
        last[beat] = line.tlast & 1
    return len(lines)


def to_hex(beats: Beats) -> memoryview:
    """Clean lines, in ASCII."""
    lines = np.empty(len(beats), _line_type(beats.data.shape[1]))
    _write_lines(beats.data.ravel(), np.ascontiguousarray(beats.last), _DIGITS_OF_BYTE, lines)
    return lines.view(np.uint8).data


def hex_text(beats: Beats) -> str:
    return str(to_hex(beats), "ascii")


def _clean_beats(text: bytes, start: int, width: int) -> Beats:
    """Those of the clean lines that follow each other from `start` on."""
    line_type = _line_type(width)
    lines = np.frombuffer(text, line_type, (len(text) - start) // line_type.itemsize, start)
    data, last = np.empty((len(lines), width), np.uint8), np.empty(len(lines), bool)
    count = _read_lines(lines, _BYTE_OF_DIGITS, data.ravel(), last)
    return Beats(data[:count], last[:count])


def _as_utf8(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Windows' tools also save text as UTF-16, or with a byte-order mark."""
    rest = filter(None, chunks)
    first = next(rest, b"")
    whole, encoding = itertools.chain([first], rest), json.detect_encoding(first)
    if encoding == "utf-8":
        return whole
    return map(str.encode, codecs.iterdecode(whole, encoding, "replace"))


def _whole_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The text in pieces that each end with a line, and with a newline for each line's ending."""
    unended, follows_return = b"", False
    for chunk in _as_utf8(chunks):
        text = chunk.removeprefix(b"\n") if follows_return else chunk
        follows_return = chunk.endswith(b"\r")
        if b"\r" in text:
            text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if end := text.rfind(b"\n") + 1:
            yield unended + memoryview(text)[:end]
            unended = b""
        unended += text[end:]
        if len(unended) > MAX_LINE:
            break  # the reader refuses it
    if unended:
        yield unended + b"\n"


class Command(NamedTuple):
    """A line that starts with a word, and not with hex."""

    word: str
    rest: str


class HexReader:
    """Reads beats of `width` bytes as their text comes. `name` is the text's, for a message.

    Blank lines, comments, and spaces or underscores between digits are passed over. A beat must
    have all its digits, as a short one is most likely of another core or another spec.
    """

    def __init__(self, width: int, name: str, commands: Collection[str] = ()) -> None:
        self._width, self._name, self._commands = width, name, commands
        self._lines_read = 0

    def read(self, chunks: Iterable[bytes]) -> Iterator[Beats | Command]:
        for text in _whole_lines(chunks):
            if beats := _clean_beats(text, 0, self._width):
                self._lines_read += len(beats)
                yield beats
            if rest := text[len(beats) * _line_type(self._width).itemsize :]:
                yield from self._read_untidy(rest)

    def read_all(self, chunks: Iterable[bytes]) -> Beats:
        parts = [part for part in self.read(chunks) if isinstance(part, Beats)]
        if not parts:
            raise InputError(f"{self._name} has no beats")
        return Beats.joined(parts)

    def _read_untidy(self, text: bytes) -> Iterator[Beats | Command]:
        as_typed, first_line = text.split(b"\n"), self._lines_read
        tidy, start = _IGNORED.sub(b"", text), 0
        parts: list[Beats] = []
        while start < len(tidy):
            if beats := _clean_beats(tidy, start, self._width):
                parts.append(beats)
                self._lines_read += len(beats)
                start += len(beats) * _line_type(self._width).itemsize
                continue
            end = tidy.index(b"\n", start)
            typed = as_typed[self._lines_read - first_line].decode(errors="replace")
            self._lines_read += 1
            if end > start or len(typed) > MAX_LINE:
                if parts:
                    yield Beats.joined(parts)
                parts = []
                yield self._command(typed, tidy[start:end].decode(errors="replace"))
            start = end + 1
        if parts:
            yield Beats.joined(parts)

    def _command(self, typed: str, tidy: str) -> Command:
        """A line that is neither blank nor a beat must be one."""
        word, _, rest = typed.strip().partition(" ")
        if word in self._commands:
            return Command(word, rest)
        digits = 2 * self._width
        if len(typed) > MAX_LINE:
            fault = f"is over {MAX_LINE:,} characters long"
        elif other := re.search("[^0-9a-fA-F]", tidy):
            fault = f"has {other[0]!r}, which is no hex digit"
        elif len(tidy) != 1 + digits:
            fault = f"has {len(tidy)} digit{'' if len(tidy) == 1 else 's'}"
        else:
            fault = f"has a tlast of {tidy[0]}"
        raise InputError(
            f"{self._name}, line {self._lines_read}: {typed.strip()[:40]!r} {fault}; a beat of "
            f"this core is 0 or 1 for tlast, and then {digits} hex digits"
        )
