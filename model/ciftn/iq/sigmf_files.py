"""SigMF recordings: a .sigmf-meta file beside its .sigmf-data."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import ciftn

from ..support.text import read_text
from .pipes import reading
from .places import file_size
from .recording import Recording, Waveform
from .sigmf_meta import EXTENSION, MAX_META_BYTES, Fields, Metadata, parse_json
from .words import PORT_WORD, Word


def _sibling(path: Path, suffix: str) -> Path:
    if path.suffix.lower() == suffix:
        return path
    shouted, plain = path.with_suffix(suffix.upper()), path.with_suffix(suffix)
    return shouted if path.suffix.isupper() and not plain.exists() else plain


def halves(path: Path) -> tuple[Path, Path]:
    """The metadata's file and the data's."""
    if path.suffix.lower() not in (".sigmf-meta", ".sigmf-data"):
        path = Path(f"{path}.sigmf-meta")
    return _sibling(path, ".sigmf-meta"), _sibling(path, ".sigmf-data")


def write_pair(path: Path, waveform: Waveform) -> None:
    from sigmf.sigmffile import SigMFFile

    meta_path, data_path = halves(path)
    word, number = (Word.of("<f4"), "f32_le") if waveform.unbounded else (PORT_WORD, "i16_le")
    with data_path.open("wb") as file:
        file.writelines(word._replace(rails=waveform.rails).encode(waveform))
    fields: Fields = {
        "core:datatype": ("c" if waveform.rails == 2 else "r") + number,
        "core:description": "Sent by ciftn" if waveform.notes.get("payload_bytes") else None,
        "core:recorder": f"ciftn {ciftn.__version__}",
        "core:sample_rate": waveform.sample_rate,
        "core:extensions": [EXTENSION],
    }
    fields |= {f"ciftn:{key}": value for key, value in waveform.notes.items()}
    meta = SigMFFile(global_info={key: each for key, each in fields.items() if each is not None})
    meta.add_capture(0)
    meta.validate()
    meta_path.write_text(meta.dumps() + "\n")


def read_dataset(meta: Metadata, data: Path, stack: ExitStack) -> Recording:
    """The samples in `data`, unless the metadata names another file beside it."""
    if meta.dataset:
        data = data.parent / meta.dataset
    if not data.exists():
        meta.refuse_if_alone()
    recording = meta.recording(stack.enter_context(reading(data)), file_size(data))
    return replace(recording, files=(data,))


def read_pair(path: Path, stack: ExitStack) -> Recording:
    meta, data = halves(path)
    if not meta.exists() and path != data and path.is_file():  # metadata under another name
        meta, data = path, path.with_suffix(".sigmf-data")
    return read_dataset(Metadata(parse_json(read_text(meta, MAX_META_BYTES))), data, stack)
