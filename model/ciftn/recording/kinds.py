"""The table of IQ formats. A format's name is also the ending of a file's name."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from . import arrays, sigmf_files, tables
from .base import Recording, Waveform
from .words import PORT_WORD, Word


class Container(NamedTuple):
    """A format with a structure of its own. A reader leaves what it holds open on the stack."""

    read: Callable[[Path, ExitStack], Recording]
    write: Callable[[Path, Waveform], None] | None = None
    most_samples: int | None = None


Kind = Word | Container

SIGMF_PAIR = Container(sigmf_files.read_pair, sigmf_files.write_pair)
# The first name in each row is the one that messages use.
_TABLE: dict[str, Kind] = {
    "cf32 fc32 cfile": Word.of("<f4"),
    "cf64 fc64": Word.of("<f8"),
    "ci32 cs32 sc32 c32": Word.of("<i4"),
    "ci16 cs16 sc16 c16": PORT_WORD,
    "cu16": Word.of("<u2"),
    "sc16q11": PORT_WORD._replace(scale=2048.0),
    "ci8 cs8 sc8 c8": Word.of("i1"),
    "cu8 uc8": Word.of("u1")._replace(zero=127.5),
    "sigmf-meta sigmf-data": SIGMF_PAIR,
    "npy": Container(arrays.read_npy, arrays.write_npy),
    "mat": Container(arrays.read_mat, arrays.write_mat, arrays.MAX_SAMPLES),
    "csv": Container(tables.read_csv, tables.write_csv, tables.MAX_SAMPLES),
}
KINDS = {names.split()[0]: kind for names, kind in _TABLE.items()}
NAMES = {name: names.split()[0] for names in _TABLE for name in names.split()}
"""Every name, and the format that it stands for."""


def format_named(name: str) -> str:
    key = name.lower().lstrip(".").removesuffix("_le")
    if key not in NAMES:
        raise InputError(f"there is no format {name!r:.40}; choose from {' '.join(KINDS)}")
    return NAMES[key]


def format_by_ending(path: Path) -> str | None:
    endings = (name for name in NAMES if path.name.lower().endswith(f".{name}"))
    return NAMES.get(next(endings, ""))
