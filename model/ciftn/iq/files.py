"""Reading and writing samples in any format, from and to files and pipes. It knows no bursts."""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from ..errors import InputError
from ..support import stopping
from ..support.arrays import Complexes
from ..support.output import naming, staged
from .base import Recording, Waveform, file_size
from .kinds import KINDS, SIGMF_PAIR, Container, format_by_ending, format_named
from .pipes import PIPE_BYTES, Outlet, arrivals, reading, writing
from .places import Place, input_name, is_pipe, output_name, refuse_folder, refuse_overwrite
from .raw import HEAD_BYTES, Stream, interleaved
from .sigmf_files import halves
from .sniff import format_hint
from .words import Word

MAX_SPOOL_BYTES = 4 << 30
"""A pipe that carries a format with a header passes through a temporary file."""


def _format(place: Place, format: str | None) -> str | None:
    return format_by_ending(Path(place)) if format is None else format_named(format)


def _unknown(name: str, hint: str = "") -> InputError:
    problem = f"the format of {name} is not in its name; give --format, one of {' '.join(KINDS)}"
    return InputError("; ".join(filter(None, [problem, hint])))


def _head(path: Path) -> bytes:
    with reading(path) as file:
        return file.read(HEAD_BYTES)


def files_of(place: Place, format: str | None) -> list[Place]:
    """The file, and the other half of it if it is a SigMF pair."""
    paired = KINDS.get(_format(place, format) or "") is SIGMF_PAIR and not is_pipe(place)
    return [place, *halves(Path(place))] if paired else [place]


def _scratch(stack: ExitStack, format: str) -> Path:
    if KINDS[format] is SIGMF_PAIR:
        raise InputError("a pipe cannot carry the two files of SigMF; give --format sigmf")
    folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="ciftn-"))
    return Path(folder, f"piped.{format}")


def _spool(name: str, pipe: IO[bytes], path: Path, format: str) -> None:
    """Copy a pipe into a file. A signal to stop ends the copy, and what has come is then used."""
    with stopping.deferred(), naming(path), path.open("wb") as file:
        for data in arrivals(pipe, PIPE_BYTES):
            if file.tell() + len(data) > MAX_SPOOL_BYTES:
                raise InputError(
                    f"{name} is over {MAX_SPOOL_BYTES:,} bytes, the limit for {format} in a pipe; "
                    "use a file, or a raw format such as ci16"
                )
            file.write(data)
    stopping.forget()


def _from_pipe(name: str, pipe: IO[bytes], format: str, stack: ExitStack) -> Recording:
    if pipe.isatty():
        raise InputError(f"{name} is a terminal; pipe the samples in, or name a file")
    if isinstance(kind := KINDS[format], Word):
        stream = Stream(name, pipe, kind)
        stream.hint = lambda: format_hint(bytes(stream.head), format)
        return stream
    path = _scratch(stack, format)
    _spool(name, pipe, path, format)
    try:
        recording = _from_file(path, format, stack)
    except InputError as error:
        raise InputError(str(error).replace(str(path), name)) from None
    recording.name = name
    return recording


def _from_file(path: Path, format: str, stack: ExitStack) -> Recording:
    if isinstance(kind := KINDS[format], Word):
        file = stack.enter_context(reading(path))
        recording = interleaved(str(path), file, kind, [(0, file_size(path))])
        recording.hint = lambda: format_hint(_head(path), format)
        return recording
    if kind is SIGMF_PAIR:
        return kind.read(path, stack)
    head = _head(path)
    try:
        return kind.read(path, stack)
    except InputError as error:
        hint = format_hint(head, format, raw=False)
        raise InputError("; ".join(filter(None, [str(error), hint]))) from None


@contextmanager
def open_recording(
    place: Place, *, format: str | None = None, outputs: Iterable[Place] = ()
) -> Iterator[Recording]:
    """Open a file, a pipe or "-". It is refused if writing `outputs` would destroy a part of it."""
    name, path, outputs = input_name(place), Path(place), list(outputs)
    if (format := _format(place, format)) is None:
        if is_pipe(place):
            raise _unknown(name)
        # SigMF's tools name a recording without its ending.
        whole = (Path(f"{path}.{ending}") for ending in ("sigmf-meta", "sigmf"))
        if path.is_file() or not (found := next(filter(Path.is_file, whole), None)):
            raise _unknown(name, format_hint(_head(path)))
        place, path, format = found, found, found.suffix[1:]
    refuse_overwrite(files_of(place, format), outputs)
    with ExitStack() as stack:
        if is_pipe(place):
            recording = _from_pipe(name, stack.enter_context(reading(place)), format, stack)
        else:
            recording = _from_file(path, format, stack)
        refuse_overwrite(recording.files, outputs)
        yield recording


def _limited(
    chunks: Iterable[Complexes], count: int, most: int, format: str
) -> Iterator[Complexes]:
    """`count` is the number of samples if that is known beforehand, and otherwise 0."""
    so_far = 0
    for chunk in chunks:
        so_far += len(chunk)
        if (count := max(count, so_far)) > most:
            raise InputError(
                f"{count:,} samples are over the limit for .{format}, {most:,}; use SigMF"
            )
        yield chunk


def check_output(place: Place, format: str | None) -> str:
    """The format that `write_recording` would use. Refuses now what it could not write."""
    refuse_folder(place)
    if (format := _format(place, format)) is None:
        raise _unknown(output_name(place))
    if isinstance(kind := KINDS[format], Container) and not kind.write:
        raise InputError(f"the format of {output_name(place)} is only ever read; use SigMF")
    return format


def write_recording(place: Place, waveform: Waveform, *, format: str | None = None) -> None:
    """Write a file whole or not at all, or else a pipe or "-"."""
    format, path = check_output(place, format), Path(place)
    with ExitStack() as stack:
        if isinstance(kind := KINDS[format], Word):
            outlet = _binary(stack, place)
            for data in kind.encode(waveform):
                outlet.write(data)
            return
        assert kind.write
        if most := kind.most_samples:
            waveform.chunks = _limited(waveform.chunks, waveform.count or 0, most, format)
        if not is_pipe(place):
            kind.write(stack.enter_context(staged(path.parent, path.name)) / path.name, waveform)
            return
        path, outlet = _scratch(stack, format), _binary(stack, place)
        with naming(path):
            kind.write(path, waveform)
        file = stack.enter_context(path.open("rb"))
        while data := file.read(PIPE_BYTES):
            outlet.write(data)


def _binary(stack: ExitStack, place: Place) -> Outlet:
    if (outlet := stack.enter_context(writing(place))).isatty():
        raise InputError(f"{output_name(place)} is a terminal; redirect it, or name a file")
    return outlet
