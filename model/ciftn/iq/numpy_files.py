"""NumPy's .npy and .npz."""

import zipfile
from contextlib import ExitStack
from pathlib import Path

from numpy.lib import format as npy

from ..support.arrays import Array
from .arrays import array_recording, variables_recording
from .recording import Recording, Waveform, parsing
from .words import Word


def read_npy(path: Path, stack: ExitStack) -> Recording:
    with parsing("a NumPy array of numbers"):
        return array_recording(npy.open_memmap(path, mode="r"))


def write_npy(path: Path, waveform: Waveform) -> None:
    word, kind = (
        Word.of("<f4")._replace(rails=waveform.rails),
        "<c8" if waveform.rails == 2 else "<f4",
    )
    with path.open("wb") as file:

        def header(count: int) -> None:
            # NumPy pads a header so that it can be written again with a longer shape.
            fields = {"descr": kind, "fortran_order": False, "shape": (count,)}
            file.seek(0)
            npy.write_array_header_1_0(file, fields)

        header(0)
        header(sum(map(file.write, word.encode(waveform))) // word.sample_bytes)


def read_npz(path: Path, stack: ExitStack) -> Recording:
    def shape(member: str) -> tuple[int, ...]:
        with archive.open(member) as file:
            old = npy.read_magic(file) == (1, 0)
            found, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                file
            )
        return found if dtype.kind in "iufc" else ()

    def load(name: str) -> Array:
        with archive.open(f"{name}.npy") as file:
            return npy.read_array(file, allow_pickle=False)

    with parsing("a NumPy archive"), zipfile.ZipFile(path) as archive:
        shapes = {name[:-4]: shape(name) for name in archive.namelist() if name.endswith(".npy")}
        return variables_recording(shapes, load)
