"""Beats, bursts, and the layout that turns a test's values into beats and back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ciftn import InputError


class Beat(NamedTuple):
    """One transfer. A signal that the stream lacks reads as 0."""

    data: int
    last: bool = False
    user: int = 0
    blank: int = 0
    """A mask of the bits of `tdata` that carry nothing, as `tkeep` or `tstrb` says. They are 0."""


@dataclass(frozen=True, eq=False)
class Burst:
    """What `receive` gives: the `values` that a run of beats carried, and each beat's `user`."""

    values: Any
    """In the form that `Source.send` takes."""
    user: list[int]
    """The `tuser` of each beat, or zeros if the stream has none."""


def words_of(rows: NDArray[np.uint8]) -> list[int]:
    """A number for each row of bytes, whose first byte is the lowest."""
    return [int.from_bytes(row.tobytes(), "little") for row in rows]


def rows_of(words: Sequence[int], width: int) -> NDArray[np.uint8]:
    """A row of `width` bytes for each number, the lowest byte first."""
    joined = b"".join(word.to_bytes(width, "little") for word in words)
    return np.frombuffer(joined, np.uint8).reshape(len(words), width)


class Layout:
    """What `tdata` holds. This plain kind holds one unsigned number in each beat."""

    endless = False
    """Whether whatever takes the stream ignores `tlast`."""
    has_user = False
    """Whether `tuser` has a meaning."""

    def __init__(self, bits: int) -> None:
        self.bits = bits

    def pack(self, values: Any, *, may_pad: bool) -> list[int]:
        """The `tdata` of each beat. Zeros fill the final beat, if `may_pad` allows that."""
        words = list(values)
        for word in words:
            if not isinstance(word, int | np.integer) or not 0 <= word < 1 << self.bits:
                raise InputError(f"{word!r} is not an unsigned number of {self.bits} bits")
        return [int(word) for word in words]

    def unpack(self, words: Sequence[int]) -> Any:
        return list(words)

    def show(self, word: int) -> str:
        digits = -(-self.bits // 4)
        return f"0x{word:0{digits}x}"

    def silence(self) -> list[int]:
        raise InputError('only a stream that is like "demodulator.input" needs silence')

    def beats(self, values: Any, *, last: bool, user: Sequence[int] | None) -> list[Beat]:
        """One burst, or with `last` false the start of one."""
        words = self.pack(values, may_pad=last)
        if not words:
            raise InputError("a burst needs at least one value")
        marks = [0] * len(words) if user is None else [int(mark) for mark in user]
        if len(marks) != len(words):
            raise InputError(f"user needs one number for each of the {len(words)} beats")
        beats = [Beat(word, False, mark) for word, mark in zip(words, marks, strict=True)]
        beats[-1] = beats[-1]._replace(last=last)
        return beats
