"""The array types of the model, and the decorator that compiles its loops."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from .cache import cache_folder

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Bits = NDArray[np.uint8]
"""Zeros and ones."""
Samples = NDArray[np.int16]
"""Shape (n, 2): I and Q, MSB-aligned, as on a core's sample port."""
SoftBits = NDArray[np.int8]
"""MSB-aligned, as on a core's soft-bit port. Negative means bit 1."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def inline(function: _Function) -> _Function:
    """A part of a kernel, compiled into each of its callers."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))


def _folder() -> Path:
    """Every lane kernel has the code of lanes.py in it, so each version of that has a cache."""
    lanes = Path(__file__).with_name("lanes.py").read_bytes()
    return cache_folder(f"numba/{zlib.crc32(lanes):08x}")


def kernel(function: _Function) -> _Function:
    """Compile with numba: cached on disk, and free of the GIL so that threads scale.

    The cache notices changes to a kernel's own file only, so a kernel calls no other file's.
    """
    # numba reads this setting as it decorates, so a user's own kernels keep their place.
    config: Any = numba.config
    theirs, config.CACHE_DIR = config.CACHE_DIR, str(_folder())
    try:
        return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        config.CACHE_DIR = theirs
