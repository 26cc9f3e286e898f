"""An open IQ file, and a burst on its way into one, whatever the format."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..design import Design
from ..errors import InputError
from ..spec import Spec
from ..support.arrays import Array, Complexes, Samples


@dataclass(frozen=True)
class Recording:
    count: int
    read: Callable[[int, int], Complexes]
    """read(start, stop), as complex128."""
    integer: bool = False
    """The samples were integers, and now have full scale 1."""
    spec: Spec | None = None
    payload_bytes: int | None = None
    data_file: Path | None = None
    """Where the samples are, if metadata points to them."""


@dataclass(frozen=True)
class Burst:
    design: Design
    payload_bytes: int
    count: int
    chunks: Iterable[Samples]

    def signal(self) -> Iterable[Complexes]:
        """The chunks in the units of docs/signal.md."""
        return map(self.design.tx.output.from_port, self.chunks)


def file_size(path: Path) -> int:
    if not path.is_file():
        cause = "it is not a file" if path.exists() else "there is no such file"
        raise InputError(f"cannot read {path}: {cause}")
    if not (size := path.stat().st_size):
        raise InputError(f"{path} is empty")
    return size


def array_recording(path: Path, array: Array) -> Recording:
    """A complex vector, or real I and Q as two columns or two rows."""
    array = array.squeeze()
    if array.dtype.kind == "c" and array.ndim <= 1:
        vector = array.reshape(-1)
        return Recording(len(vector), lambda start, stop: np.array(vector[start:stop], complex))
    if array.dtype.kind in "if" and array.ndim == 2 and 2 in array.shape:
        rows = array if array.shape[1] == 2 else array.T
        return Recording(
            len(rows),
            lambda start, stop: np.array(rows[start:stop], float, order="C").view(complex).ravel(),
        )
    raise InputError(
        f"{path} holds {array.dtype} of shape {array.shape}; "
        "save a complex vector, or I and Q as two columns"
    )
