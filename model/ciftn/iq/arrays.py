"""Samples in arrays: the shapes that will do, and which of several variables holds them."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from ..support.arrays import Array, Complexes
from .rails import rail_pairs
from .recording import BLOCK_SAMPLES, Recording, Unreadable
from .words import PORT_WORD, Word

MAX_SAMPLES = 1 << 25
"""For a format that is read whole."""


def array_recording(array: Array) -> Recording:
    """A complex vector, or real I and Q as two columns or two rows. Integers are words."""
    array, lacks_q = array.squeeze(), ""
    wrong_shape = (
        f"it holds {array.dtype} of shape {array.shape}; "
        "save a complex vector, or I and Q as two columns"
    )
    if array.dtype.kind == "c" and array.ndim <= 1:
        rows = array.reshape(-1)
    elif array.dtype.kind in "iuf" and array.ndim == 2 and 2 in array.shape:
        rows = array if array.shape[1] == 2 else array.T
    elif array.dtype.kind in "iuf" and array.ndim <= 1:
        rows, lacks_q = array.reshape(-1), wrong_shape
    else:
        raise Unreadable(wrong_shape)
    word = Word.of(rows.real.dtype)
    if word.integer and word.dtype.itemsize == 8:  # no converter's, but NumPy's for any integer
        word = PORT_WORD

    def blocks(start: int) -> Iterator[Complexes]:
        for first in range(start, len(rows), BLOCK_SAMPLES):
            block = rows[first : first + BLOCK_SAMPLES]
            rails = np.array(block, complex if rows.ndim == 1 else float, order="C").view(float)
            yield ((rails - word.zero) / word.scale).view(complex).ravel()

    return Recording(blocks, len(rows), integer=word.integer, lacks_q=lacks_q)


def of_class(values: Array, name: str) -> Array:
    """As MATLAB's class of that name has them, whatever type they were stored in."""
    if "int" not in name:
        return values.astype(np.result_type(values, np.float32), copy=False)
    if values.dtype.kind == "c":  # NumPy has no complex integers
        values = np.stack([values.real, values.imag], axis=-1)
    return values.astype(name)


def variables_recording(
    shapes: Mapping[str, tuple[int, ...]], load: Callable[[str], Array]
) -> Recording:
    """The variable iq; or else two named for I and Q; or else the only array."""
    sizes = {name: math.prod(map(int, shape)) for name, shape in shapes.items()}
    names = [name for name, size in sizes.items() if size > 2]
    if named := [name for name in names if name.lower() == "iq"]:
        names = named[:1]
    elif len(pairs := rail_pairs(names)) == 1:
        names = [names[n] for n in pairs[0]]
    elif len(names) != 1:
        raise Unreadable(
            f"it has the variables {list(sizes)!r:.100}; "
            "save the one that is wanted alone, or name it iq, or two of them i and q"
        )
    if sum(sizes[name] for name in names) > 2 * MAX_SAMPLES:
        raise Unreadable(f"it has over {MAX_SAMPLES:,} samples, its format's limit; use SigMF")
    if len(names) == 1:
        return array_recording(load(names[0]))
    i, q = (load(name).squeeze() for name in names)
    if i.ndim != 1 or (i.shape, i.dtype.kind) != (q.shape, q.dtype.kind) or i.dtype.kind == "c":
        raise Unreadable(
            f"{names[0]} is {i.dtype} of shape {i.shape}, and {names[1]} is {q.dtype} "
            f"of shape {q.shape}; they must be real vectors of one length and type"
        )
    return array_recording(np.stack([i, q], axis=1))
