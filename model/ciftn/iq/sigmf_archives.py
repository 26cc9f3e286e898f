"""What leads to a SigMF recording: an archive, a collection, or a file that SigMF can describe.

The sigmf library would unpack a compressed archive into memory, so archives are opened here.
"""

import json
import tarfile
import tempfile
import warnings
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from ..support.text import read_text
from .recording import Recording, Unreadable, Waveform, parsing
from .sigmf_files import read_dataset, read_pair, write_pair
from .sigmf_meta import MAX_META_BYTES, Metadata, parse_json


class _Member(NamedTuple):
    size: int
    open: Callable[[], IO[bytes] | None]


def _members(path: Path, stack: ExitStack) -> dict[str, _Member]:
    """Nothing is unpacked. A compressed archive is read through once, for its checksums."""
    with path.open("rb") as file:
        zipped = file.read(4) == b"PK\3\4"
    if zipped:
        folder = stack.enter_context(zipfile.ZipFile(path))
        if damaged := folder.testzip():
            raise Unreadable(f"it is damaged in {damaged!r:.80}")
        return {
            m.filename: _Member(m.file_size, partial(folder.open, m)) for m in folder.infolist()
        }
    tar = stack.enter_context(tarfile.open(path))  # noqa: SIM115
    found = {m.name: _Member(m.size, partial(tar.extractfile, m)) for m in tar if m.isfile()}
    while tar.fileobj and tar.fileobj.read(1 << 20):
        pass
    return found


def _only(names: list[str], remedy: str) -> str:
    if not names:
        raise Unreadable("it has no SigMF recording in it")
    if len(names) > 1:
        raise Unreadable(f"it has {len(names)} recordings, {names!r:.200}; {remedy}")
    return names[0]


def read_archive(path: Path, stack: ExitStack) -> Recording:
    def opened(name: PurePosixPath) -> IO[bytes]:
        file = members[name].open()
        assert file
        return stack.enter_context(file)

    with parsing("a SigMF archive"):
        members = {PurePosixPath(name): found for name, found in _members(path, stack).items()}
        # macOS adds a ._ twin of each file.
        metas = [str(m) for m in members if m.suffix == ".sigmf-meta" and m.name[:2] != "._"]
        name = PurePosixPath(_only(metas, "unpack it, and name one .sigmf-meta file"))
        if members[name].size > MAX_META_BYTES:
            raise Unreadable(f"it has over {MAX_META_BYTES:,} bytes of metadata, the limit")
        meta = Metadata(parse_json(opened(name).read()))
        data = name.with_suffix(".sigmf-data")
        if meta.dataset and (name.parent / meta.dataset in members or data not in members):
            data = name.parent / meta.dataset
        if data not in members:
            meta.refuse_if_alone()
            raise Unreadable(f"it has no {data} in it")
        return meta.recording(opened(data), members[data].size)


def write_archive(path: Path, waveform: Waveform) -> None:
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        write_pair(Path(scratch, f"{path.stem}.sigmf-meta"), waveform)

        def anonymous(member: tarfile.TarInfo) -> tarfile.TarInfo:
            member.mode = 0o755 if member.isdir() else 0o644
            member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
            return member

        with tarfile.open(path, "w", format=tarfile.PAX_FORMAT) as tar:
            tar.add(scratch, path.stem, filter=anonymous)


def read_collection(path: Path, stack: ExitStack) -> Recording:
    with parsing("a SigMF collection"):
        streams = parse_json(read_text(path, MAX_META_BYTES))["collection"]["core:streams"]
        names = [str(s["name"] if isinstance(s, dict) else s[0]) for s in streams]
    name = Path(_only(names, "name one's .sigmf-meta file")).name
    meta = path.with_name(name.removesuffix(".sigmf-meta") + ".sigmf-meta")
    recording = read_pair(meta, stack)
    return replace(recording, files=(*recording.files, meta))


def read_described(path: Path, stack: ExitStack) -> Recording:
    """Midas BLUE, or Signal Hound Spike's XML: the sigmf library reads the header."""
    from sigmf.convert.blue import blue_to_sigmf
    from sigmf.convert.signalhound import signalhound_to_sigmf

    with parsing("a BLUE or Spike recording"), warnings.catch_warnings(action="ignore"):
        with path.open("rb") as file:
            blue = file.read(4) == b"BLUE"
        described = (blue_to_sigmf if blue else signalhound_to_sigmf)(path, create_ncd=True)
        document = json.loads(described.dumps())
    document["global"].pop("core:sha512", None)  # it was made just now
    return read_dataset(Metadata(document), path, stack)
