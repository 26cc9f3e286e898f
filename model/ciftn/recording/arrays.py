"""NumPy's .npy and MATLAB's .mat."""

from pathlib import Path

import numpy as np
import scipy.io

from ..errors import InputError
from .base import Burst, Recording, array_recording, file_size

MAX_MAT_SAMPLES = 1 << 25


def read_npy(path: Path) -> Recording:
    file_size(path)
    try:
        array = np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # a damaged header can raise almost anything
        raise InputError(
            f"{path} is cut short, or is not a NumPy array of numbers: {error}"
        ) from None
    return array_recording(path, array)


def write_npy(path: Path, burst: Burst) -> None:
    with path.open("wb") as file:
        header = {"descr": "<c8", "fortran_order": False, "shape": (burst.count,)}
        np.lib.format.write_array_header_1_0(file, header)
        file.writelines(chunk.astype("<c8").tobytes() for chunk in burst.signal())


def read_mat(path: Path) -> Recording:
    file_size(path)
    try:
        sizes = {name: np.prod(shape, dtype=float) for name, shape, _ in scipy.io.whosmat(path)}
        names = ["iq"] if "iq" in sizes else [name for name, size in sizes.items() if size > 2]
        if len(names) == 1 and sizes[names[0]] <= 2 * MAX_MAT_SAMPLES:
            array = np.asarray(scipy.io.loadmat(path, variable_names=names)[names[0]])
    except NotImplementedError:
        raise InputError(f"{path} is a version 7.3 MAT-file; save it with -v7") from None
    except Exception as error:  # as above
        raise InputError(f"{path} is cut short, or is not a MAT-file: {error}") from None
    if len(names) != 1:
        raise InputError(
            f"{path} has the variables {list(sizes)!r:.100}; name the one with the samples iq"
        )
    if sizes[names[0]] > 2 * MAX_MAT_SAMPLES:
        raise InputError(
            f"{path} has over {MAX_MAT_SAMPLES:,} samples, the limit for .mat; use SigMF"
        )
    return array_recording(path, array)


def write_mat(path: Path, burst: Burst) -> None:
    if burst.count > MAX_MAT_SAMPLES:
        raise InputError(
            f"{burst.count:,} samples are over the limit for .mat, {MAX_MAT_SAMPLES:,}; use SigMF"
        )
    with path.open("wb") as file:
        scipy.io.savemat(file, {"iq": np.concatenate(list(burst.signal()))}, oned_as="column")
