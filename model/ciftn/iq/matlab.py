"""MAT-files of every version, and what else is saved under that ending."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ..support.arrays import Array
from ..support.text import read_text
from .arrays import of_class, variables_recording
from .cells import MAX_BYTES
from .octave import read_octave
from .recording import Recording, Unreadable, Waveform, parsing

# Octave's other ways to save: -binary, -hdf5 and -zip.
_UNREAD = (b"Octave-1-", b"\x89HDF", b"\x1f\x8b")


def read_mat(path: Path, stack: ExitStack) -> Recording:
    with path.open("rb") as file:
        head = file.read(4096)
    if head.startswith(_UNREAD):
        raise Unreadable("it is not a MAT-file; in Octave, save it again with `save -v7`")
    is_octave = not head.startswith(b"MATLAB") and b"name:" in head.replace(b"\0", b"").lower()
    with parsing("a MAT-file"):
        if is_octave:
            return read_octave(read_text(path, MAX_BYTES))
        return _read_hdf5(path) if _is_hdf5(path) else _read_classic(path)


def _is_hdf5(path: Path) -> bool:
    """The header's version field says so. Its text may name 7.0, or anything at all."""
    from scipy.io.matlab import matfile_version

    with path.open("rb") as file:
        return bool(matfile_version(file)[0] == 2)


def _read_classic(path: Path) -> Recording:
    import scipy.io

    def load(name: str) -> Array:
        return of_class(scipy.io.loadmat(path, variable_names=[name])[name], classes[name])

    variables = scipy.io.whosmat(path)
    classes = {name: kind for name, _, kind in variables}
    return variables_recording({name: shape for name, shape, _ in variables}, load)


def _read_hdf5(path: Path) -> Recording:
    import h5py

    def shape(item: object) -> tuple[int, ...]:
        if not isinstance(item, h5py.Dataset) or "char" in str(item.attrs.get("MATLAB_class")):
            return ()
        return tuple(item.shape)

    def load(name: str) -> Array:
        array: Array = file[name][()]
        return np.stack([array["real"], array["imag"]], axis=-1) if array.dtype.names else array

    with h5py.File(path, "r") as file:
        shapes = {name: shape(item) for name, item in file.items() if not name.startswith("#")}
        return variables_recording(shapes, load)


def write_mat(path: Path, waveform: Waveform) -> None:
    import scipy.io

    with path.open("wb") as file:
        scipy.io.savemat(file, {"iq": np.concatenate(list(waveform.signal()))}, oned_as="column")
