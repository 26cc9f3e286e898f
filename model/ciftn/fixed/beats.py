"""A run of beats on one stream, as arrays."""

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
        return Beats.joined([self, later])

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
    def joined(cls, parts: Sequence["Beats"]) -> "Beats":
        data = np.concatenate([part.data for part in parts])
        return cls(data, np.concatenate([part.last for part in parts]))

    def bursts(self) -> list[NDArray[np.uint8]]:
        """The data cut after each `last`. The final burst may be one that has not ended."""
        return np.split(self.data, np.flatnonzero(self.last[:-1]) + 1) if len(self) else []

    def show(self, beat: int) -> str:
        return f"0x{self.data[beat, ::-1].tobytes().hex()}{' with tlast' * bool(self.last[beat])}"
