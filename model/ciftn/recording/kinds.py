"""The table of IQ file formats, by the ending of a file's name."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from .arrays import read_mat, read_npy, write_mat, write_npy
from .base import Burst, Recording
from .raw import read_raw, write_cf32, write_ci8, write_ci16
from .sigmf_files import read_sigmf, write_sigmf
from .tables import read_csv, write_csv


class Kind(NamedTuple):
    read: Callable[[Path], Recording]
    write: Callable[[Path, Burst], None]


SIGMF = Kind(read_sigmf, write_sigmf)
_KINDS = {
    ".sigmf-meta": SIGMF,
    ".sigmf-data": SIGMF,
    ".cf32": Kind(read_raw, write_cf32),
    ".ci16": Kind(read_raw, write_ci16),
    ".ci8": Kind(read_raw, write_ci8),
    ".npy": Kind(read_npy, write_npy),
    ".mat": Kind(read_mat, write_mat),
    ".csv": Kind(read_csv, write_csv),
}


def kind_of(path: Path) -> Kind:
    if path.suffix.lower() == ".sigmf":
        raise InputError(
            f"{path} names a SigMF archive; use a .sigmf-meta file (`tar xf` unpacks an archive)"
        )
    if path.suffix.lower() not in _KINDS:
        raise InputError(
            f"the format of {path} is unknown; end its name with one of {' '.join(_KINDS)}"
        )
    return _KINDS[path.suffix.lower()]


def refuse_overwrite(source: Path, target: Path, iq: Path) -> None:
    """Neither file may be the other, or the other half of its SigMF pair."""
    other = target if iq is source else source
    halves = (".sigmf-meta", ".sigmf-data") if kind_of(iq) is SIGMF else ()
    if other.resolve() in {path.resolve() for path in (iq, *map(iq.with_suffix, halves))}:
        raise InputError(f"writing {target} would overwrite the input; choose another name")
