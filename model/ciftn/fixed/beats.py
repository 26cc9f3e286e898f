"""A run of beats on one stream, as arrays."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Beats:
    data: NDArray[np.uint8]
    """A row of bytes for each beat: `tdata` from its lowest, and then any `tuser` as one more."""
    last: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.last)

    def __getitem__(self, part: slice) -> "Beats":
        return Beats(self.data[part], self.last[part])

    def __add__(self, later: "Beats") -> "Beats":
        data = np.concatenate([self.data, later.data])
        return Beats(data, np.concatenate([self.last, later.last]))

    @classmethod
    def unended(cls, data: NDArray[np.uint8]) -> "Beats":
        """None of them has `tlast`."""
        return cls(data, np.zeros(len(data), bool))

    @classmethod
    def of_bursts(cls, bursts: Sequence[NDArray[Any]]) -> "Beats":
        data = np.concatenate(bursts)
        last = np.zeros(len(data), bool)
        last[np.cumsum([len(burst) for burst in bursts]) - 1] = True
        return cls(data, last)

    @classmethod
    def of_hex(cls, lines: Sequence[str], width: int) -> "Beats":
        """Each line is a digit of tlast, then `width` bytes in hex. Raises `ValueError` if not."""
        form = re.compile(f"[01][0-9a-fA-F]{{{2 * width}}}")
        if not lines or not all(form.fullmatch(line) for line in lines):
            raise ValueError(f"each beat must be 0 or 1, then {2 * width} hex digits")
        data = np.array([list(bytes.fromhex(line[1:])[::-1]) for line in lines], np.uint8)
        return cls(data, np.array([line[0] == "1" for line in lines]))

    def bursts(self) -> list[NDArray[np.uint8]]:
        """The data cut after each `last`. The final burst may be one that has not ended."""
        return np.split(self.data, np.flatnonzero(self.last[:-1]) + 1) if len(self) else []

    def show(self, beat: int) -> str:
        return f"0x{self.data[beat, ::-1].tobytes().hex()}{' with tlast' * bool(self.last[beat])}"
