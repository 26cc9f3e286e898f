"""Interleaved I and Q with no header: .cf32, .ci16 and .ci8, and the data of SigMF."""

from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..support.arrays import Complexes
from .base import Burst, Recording, file_size

_COMPONENTS = {".cf32": "<f4", ".ci16": "<i2", ".ci8": "i1"}


def interleaved(path: Path, component: np.dtype[Any], offset: int, size: int) -> Recording:
    """`size` bytes from `offset`. They are read a piece at a time, never mapped or held."""
    sample = 2 * component.itemsize
    if size < 0 or size % sample:
        raise InputError(
            f"{path} is cut short at byte {offset + size}: "
            f"that is inside a sample of {sample} bytes"
        )

    def read(start: int, stop: int) -> Complexes:
        words = np.fromfile(path, component, 2 * (stop - start), offset=offset + start * sample)
        with np.errstate(invalid="ignore"):  # NaN is reported later, with its place
            values = words.astype(float)
        if component.kind != "f":
            half = 2.0 ** (8 * component.itemsize - 1)
            values -= half * (component.kind == "u")
            values /= half
        return values.view(complex)

    return Recording(size // sample, read, integer=component.kind != "f")


def read_raw(path: Path) -> Recording:
    return interleaved(path, np.dtype(_COMPONENTS[path.suffix.lower()]), 0, file_size(path))


def write_cf32(path: Path, burst: Burst) -> None:
    with path.open("wb") as file:
        file.writelines(chunk.astype("<c8").tobytes() for chunk in burst.signal())


def write_ci16(path: Path, burst: Burst) -> None:
    with path.open("wb") as file:
        file.writelines(chunk.astype("<i2").tobytes() for chunk in burst.chunks)


def write_ci8(path: Path, burst: Burst) -> None:
    with path.open("wb") as file:
        for chunk in burst.chunks:
            file.write(np.minimum(chunk.astype(np.int32) + 128 >> 8, 127).astype("i1").tobytes())
