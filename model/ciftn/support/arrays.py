"""The array types of the model, and the decorator that compiles its loops."""

from collections.abc import Callable
from typing import Any, NoReturn, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from .kernel_cache import cache_of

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


def _refuse_to_interpret(*arguments: Any) -> NoReturn:
    raise InputError(
        "NUMBA_DISABLE_JIT is set, but ciftn's loops use vector instructions and machine integers, "
        "which only numba's compiler has; unset it"
    )


def _compiled(function: _Function, **options: Any) -> _Function:
    config: Any = numba.config
    if config.DISABLE_JIT:
        return cast(_Function, _refuse_to_interpret)
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    compiled._cache = cache_of(function)  # as cache=True does, with numba's own class
    return cast(_Function, compiled)


def kernel(function: _Function) -> _Function:
    """Compile with numba: cached on disk, and free of the GIL so that threads scale."""
    return _compiled(function)


@kernel
def new_floats(count: int) -> Floats:
    """Not yet written. numba aligns an array for vector loads, which NumPy does not."""
    return np.empty(count, np.float32)


def in_place_kernel(function: _Function) -> _Function:
    """A `kernel` that makes no array and returns none, and so needs no counts of references.

    Otherwise numba counts them, with atomic instructions, at many calls of an `inline` function.
    """
    return _compiled(function, _nrt=False)
