"""A logic analyser's table, a row a clock, as Vivado's ILA exports it."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .arrays import array_recording
from .cells import Row, bad_cell, number, whole_rows
from .handshakes import handshakes
from .hex_words import beats_recording
from .rails import plain_name, rail_pairs
from .recording import Gap, Recording, Unreadable

_DIGITS = {
    "HEX": (16, re.compile(r"(0x)?[0-9a-f]+", re.IGNORECASE)),
    "OCTAL": (8, re.compile(r"[0-7]+")),
    "BINARY": (2, re.compile(r"[01]+")),
    "UNSIGNED": (10, re.compile(r"\+?[0-9]+")),
    "SIGNED": (10, re.compile(r"[-+]?[0-9]+")),
}
_MAX_BITS = 4096


def _key(name: str) -> str:
    return re.sub(r"[\s_-]", "", plain_name(name))


def _is_radix_row(row: Row) -> bool:
    return any(re.match(r"(?i)radix\W+(unsigned|signed|hex|bin|oct)", c) for c in row.cells) or (
        row.cells[0].lower() == "radix"
    )


def probe_header(rows: list[Row]) -> int | None:
    """Which row, if any, names probes."""
    for n, row in enumerate(rows[:100]):
        if row.comment or len(row.cells) < 2:
            continue
        if _is_radix_row(row) and n:
            return n - 1
        if any(
            _key(name) == "sampleinbuffer" or _key(name).endswith("tdata") for name in row.cells
        ):
            return n
    return None


def _width(name: str) -> int | None:
    found = re.search(r"\[(\d{1,4}):(\d{1,4})\]$", name)
    return min(abs(int(found[1]) - int(found[2])) + 1, _MAX_BITS) if found else None


def _sample_columns(header: Row) -> list[int]:
    """Two columns of I and Q, or one of whole samples."""
    names = header.cells
    # Where buses show their bits, a name with none is one wire, such as valid_i beside valid_q.
    buses = any(map(_width, names))
    choices = [list(pair) for pair in rail_pairs(names) if not buses or _width(names[pair[0]])] or [
        [n]
        for n, name in enumerate(names)
        if re.search(r"(data|iq)\d*$", _key(name)) and (_width(name) or 32) % 32 == 0
    ]
    if len(choices) != 1:
        found = [names[n] for choice in choices for n in choice]
        remedy = "name two columns i and q, or one of 32-bit samples tdata"
        if found:
            remedy = f"of {found!r:.200}, delete the columns that are not the waveform"
        raise Unreadable(f"line {header.line}: the samples' probe is unclear; {remedy}")
    return choices[0]


def _radix(name: str, stated: str, cells: list[str]) -> str:
    """The stated one. Older exports state none, and then only clear signs count."""
    if stated:
        if found := [radix for radix in _DIGITS if radix[:3] == stated.upper()[:3]]:
            return found[0]
        raise Unreadable(f"{name} has the radix {stated!r:.20}; export it as HEX or SIGNED")
    if any(cell.startswith("-") for cell in cells):
        return "SIGNED"
    if any(re.search("[a-fA-F]", cell) for cell in cells):
        return "HEX"
    if (width := _width(name)) and all(len(cell) == width for cell in cells):
        return "BINARY"
    raise Unreadable(
        f"{name} could be decimal or hex; under the header, add a row that starts with "
        "Radix and has HEX or SIGNED in that column"
    )


def _words(data: list[Row], column: int, radix: str, width: int) -> Iterator[int]:
    """The bits of each cell, as an unsigned number."""
    base, digits = _DIGITS[radix]
    low = -(1 << width - 1) if radix == "SIGNED" else 0
    for row in data:
        cell = row.cells[column].replace("\N{MINUS SIGN}", "-")
        if len(cell) > _MAX_BITS or not digits.fullmatch(cell):
            raise bad_cell(row, column, f"is not a {radix} number; export it again")
        if not low <= (value := int(cell, base)) < low + (1 << width):
            raise bad_cell(row, column, f"does not fit in {width} bits")
        yield value % (1 << width)


def _signed_shares(words: Iterator[int], width: int) -> list[float]:
    """Of full scale, in two's complement."""
    half = 1 << width - 1
    return [((word ^ half) - half) / half for word in words]


def _breaks(names: list[str], data: list[Row]) -> Iterator[tuple[int, str]]:
    """The lines that do not follow on from the clock before."""
    keys = [_key(name) for name in names]
    counters = [n for n, key in enumerate(keys) if key in ("sampleinbuffer", "sampleinwindow")]
    for before, row in pairwise(data):
        for n in counters:
            if (count := number(before.cells[n])) is None or number(row.cells[n]) != count + 1:
                yield row.line, f"{names[n]} jumps in line {row.line}"
                break


def read_probes(rows: list[Row]) -> Recording:
    header, *data = (row for row in rows if not row.comment)
    names, radices = header.cells, [""] * len(header.cells)
    if data and _is_radix_row(data[0]):
        radices = [re.sub(r"(?i)^radix\W*", "", cell) for cell in data.pop(0).cells] + radices
    if not data:
        raise Unreadable("it has no row of samples")
    data, cut = whole_rows(data, len(names))
    columns = _sample_columns(header)
    beats, words = handshakes(names, columns, data), []
    widths = [_width(names[n]) or 32 // len(columns) for n in columns]
    for n, width in zip(columns, widths, strict=True):
        radix = _radix(names[n], radices[n], [row.cells[n] for row in beats])
        words.append(_words(beats, n, radix, width))
    if len(columns) == 1:
        recording = beats_recording(words[0], widths[0] // 32)
    else:
        recording = array_recording(np.array(list(map(_signed_shares, words, widths))).T)
    lines, each = [row.line for row in beats], (recording.count or 0) // len(beats)
    gaps = tuple(Gap(bisect_left(lines, at) * each, why) for at, why in _breaks(names, data))
    return replace(recording, integer=True, gaps=gaps, cut=cut)
