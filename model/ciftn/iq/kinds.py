"""The table of IQ formats. A format's name is also the ending of a file's name."""

import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from . import (
    arrays,
    cells,
    hex_words,
    matlab,
    numpy_files,
    sigmf_archives,
    sigmf_files,
    tables,
    wav,
)
from .places import Place, is_pipe
from .recording import Recording, Waveform
from .words import PORT_WORD, Word


class Container(NamedTuple):
    """A format with a structure of its own. A reader leaves what it holds open on the stack."""

    read: Callable[[Path, ExitStack], Recording]
    write: Callable[[Path, Waveform], None] | None = None
    most_samples: int | None = None
    writes_real: bool = False
    """Whether it can hold one real channel, too."""


Kind = Word | Container

SIGMF_PAIR = Container(sigmf_files.read_pair, sigmf_files.write_pair, writes_real=True)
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
    "rf32": Word.of("<f4")._replace(rails=1),
    "ri16": PORT_WORD._replace(rails=1),
    "sigmf-meta sigmf-data": SIGMF_PAIR,
    "sigmf": Container(sigmf_archives.read_archive, sigmf_archives.write_archive, writes_real=True),
    "sigmf.gz sigmf.xz sigmf.zip": Container(sigmf_archives.read_archive),
    "sigmf-collection": Container(sigmf_archives.read_collection),
    "blue cdif xml": Container(sigmf_archives.read_described),
    "wav": Container(wav.read_wav, wav.write_wav, wav.MAX_SAMPLES, writes_real=True),
    "npy": Container(numpy_files.read_npy, numpy_files.write_npy, writes_real=True),
    "npz": Container(numpy_files.read_npz),
    "mat": Container(matlab.read_mat, matlab.write_mat, arrays.MAX_SAMPLES),
    "csv": Container(tables.read_csv, tables.write_csv, cells.MAX_SAMPLES),
    "txt": Container(tables.read_txt, tables.write_txt, cells.MAX_SAMPLES),
    "hex mem": Container(hex_words.read_hex, hex_words.write_hex, cells.MAX_SAMPLES),
}
KINDS = {names.split()[0]: kind for names, kind in _TABLE.items()}
REAL = [
    name
    for name, kind in KINDS.items()
    if (kind.rails == 1 if isinstance(kind, Word) else kind.writes_real)
]
"""The formats in which one real channel can be written."""
NAMES = {name: names.split()[0] for names in _TABLE for name in names.split()}
"""Every name, and the format that it stands for."""


def format_of(place: Place, given: str | None = None) -> str | None:
    """The one that is given, or else that of the name's ending."""
    if given is None:
        endings = (name for name in NAMES if Path(place).name.lower().endswith(f".{name}"))
        return NAMES.get(next(endings, ""))
    if (key := given.lower().lstrip(".").removesuffix("_le")) not in NAMES:
        raise InputError(f"there is no format {given!r:.40}; choose from {' '.join(KINDS)}")
    return NAMES[key]


def unknown_format(name: str, hint: str = "") -> InputError:
    problem = f"the format of {name} is not in its name; give --format, one of {' '.join(KINDS)}"
    return InputError("; ".join(filter(None, [problem, hint])))


def files_of(place: Place, format: str) -> list[Place]:
    """The file, and the other half of it if it is a SigMF pair."""
    paired = KINDS[format] is SIGMF_PAIR and not is_pipe(place)
    return [place, *sigmf_files.halves(Path(place))] if paired else [place]


def scratch_file(stack: ExitStack, format: str) -> Path:
    """A pipe that carries a format with a header passes through this."""
    if KINDS[format] is SIGMF_PAIR:
        raise InputError("a pipe cannot carry the two files of SigMF; give --format sigmf")
    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="ciftn-"))
    return Path(folder, f"piped.{format}")
