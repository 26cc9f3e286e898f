"""Interleaved I and Q, or one real channel, with no header, in a file or a pipe."""

from collections.abc import Iterable, Iterator, Sequence
from typing import IO

from ..errors import InputError
from ..support import stopping
from ..support.arrays import Complexes
from ..support.memory import release_free_memory
from .recording import BLOCK_SAMPLES, CutShort, Recording, Unreadable
from .words import Word

_TIDY_BYTES = 1 << 26
"""A pipe's reader tidies its memory after each so many."""


def _cut(word: Word, size: int, end: int) -> str:
    if size % word.sample_bytes:
        return f"at byte {end:,}: that is inside a sample of {word.sample_bytes} bytes"
    return ""


def interleaved(file: IO[bytes], word: Word, spans: Sequence[tuple[int, int]]) -> Recording:
    """The samples in `spans` of (offset, size) bytes. They are never mapped or held."""
    sizes, block_bytes = [size for _, size in spans], BLOCK_SAMPLES * word.sample_bytes
    if min(sizes) < 0:
        raise Unreadable("it is cut short: its headers are longer than it is")

    def blocks(start: int) -> Iterator[Complexes]:
        to_skip = start * word.sample_bytes
        for offset, size in spans:
            for place in range(to_skip, size, block_bytes):
                file.seek(offset + place)
                wanted = min(block_bytes, size - place)
                if len(data := file.read(wanted)) < wanted:
                    raise Unreadable(f"it is cut short, at byte {offset + place + len(data):,}")
                yield word.decode(data)
            to_skip = max(to_skip - size, 0)

    count, cut = sum(sizes) // word.sample_bytes, _cut(word, sum(sizes), sum(spans[-1]))
    return Recording(blocks, count, integer=word.integer, cut=cut, lacks_q=word.lacks_q)


def streamed(name: str, arrivals: Iterable[bytes], word: Word) -> Recording:
    """A pipe's samples, as its bytes come."""

    def blocks(start: int) -> Iterator[Complexes]:
        part_of_a_sample, size = b"", 0
        for data in arrivals:
            held = part_of_a_sample + data[max(start * word.sample_bytes - size, 0) :]
            part_of_a_sample = held[len(held) // word.sample_bytes * word.sample_bytes :]
            if size % _TIDY_BYTES + len(data) >= _TIDY_BYTES:
                release_free_memory()
            size += len(data)
            yield word.decode(held)
        if stopping.requested():
            return  # that may come at any byte, and is no fault
        if not size:
            raise InputError(f"{name} is empty")
        if cut := _cut(word, size, size):
            raise CutShort(f"{name} is cut short {cut}")

    return Recording(blocks, None, integer=word.integer, lacks_q=word.lacks_q)
