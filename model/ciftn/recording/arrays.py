"""NumPy's .npy and MATLAB's .mat."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np
import scipy.io

from ..errors import InputError
from ..support.arrays import Array
from .base import Recording, Waveform

MAX_SAMPLES = 1 << 25


def array_recording(path: Path, array: Array) -> Recording:
    """A complex vector, or real I and Q as two columns or two rows."""
    array = array.squeeze()
    if array.dtype.kind == "c" and array.ndim <= 1:
        vector = array.reshape(-1)
        return Recording(str(path), len(vector), lambda a, b: np.array(vector[a:b], complex))
    if array.dtype.kind in "if" and array.ndim == 2 and 2 in array.shape:
        rows = array if array.shape[1] == 2 else array.T
        return Recording(
            str(path),
            len(rows),
            lambda a, b: np.array(rows[a:b], float, order="C").view(complex).ravel(),
        )
    raise InputError(
        f"{path} holds {array.dtype} of shape {array.shape}; "
        "save a complex vector, or I and Q as two columns"
    )


def read_npy(path: Path, stack: ExitStack) -> Recording:
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # a damaged header can raise almost anything
        raise InputError(
            f"{path} is cut short, or is not a NumPy array of numbers: {error}"
        ) from None
    return array_recording(path, array)


def write_npy(path: Path, waveform: Waveform) -> None:
    with path.open("wb") as file:

        def header(count: int) -> None:
            # NumPy pads a header so that it can be written again with a longer shape.
            fields = {"descr": "<c8", "fortran_order": False, "shape": (count,)}
            file.seek(0)
            np.lib.format.write_array_header_1_0(file, fields)

        header(0)
        header(sum(file.write(chunk.astype("<c8").tobytes()) for chunk in waveform.signal()) // 8)


def read_mat(path: Path, stack: ExitStack) -> Recording:
    try:
        sizes = {name: np.prod(shape, dtype=float) for name, shape, _ in scipy.io.whosmat(path)}
        names = ["iq"] if "iq" in sizes else [name for name, size in sizes.items() if size > 2]
        if len(names) == 1 and sizes[names[0]] <= 2 * MAX_SAMPLES:
            array = np.asarray(scipy.io.loadmat(path, variable_names=names)[names[0]])
    except NotImplementedError:
        raise InputError(f"{path} is a version 7.3 MAT-file; save it with -v7") from None
    except Exception as error:  # as above
        raise InputError(f"{path} is cut short, or is not a MAT-file: {error}") from None
    if len(names) != 1:
        raise InputError(
            f"{path} has the variables {list(sizes)!r:.100}; name the one with the samples iq"
        )
    if sizes[names[0]] > 2 * MAX_SAMPLES:
        raise InputError(f"{path} has over {MAX_SAMPLES:,} samples, the limit for .mat; use SigMF")
    return array_recording(path, array)


def write_mat(path: Path, waveform: Waveform) -> None:
    with path.open("wb") as file:
        scipy.io.savemat(file, {"iq": np.concatenate(list(waveform.signal()))}, oned_as="column")
