"""Opening a recording. This alone works out what it is, and knows its name.

name or --format -> kind -> that kind's reader -> Recording -> chunks of samples
"""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

from ..errors import InputError
from ..support import stopping
from ..support.output import naming
from .drain import Drain
from .kinds import KINDS, SIGMF_PAIR, files_of, format_of, scratch_file, unknown_format
from .pipes import PIPE_BYTES, arrivals, enlarge, reading
from .places import Place, file_size, input_name, is_pipe, refuse_overwrite
from .raw import interleaved, streamed
from .recording import BLOCK_SAMPLES, Recording, named
from .sniff import HEAD_BYTES, format_hint
from .words import Word

MAX_SPOOL_BYTES = 4 << 30
"""A pipe that carries a format with a header passes through a temporary file."""


def _head(path: Path) -> bytes:
    with reading(path) as file:
        return file.read(HEAD_BYTES)


def _identified(place: Place, format: str | None) -> tuple[Place, str]:
    if format := format_of(place, format):
        return place, format
    if is_pipe(place):
        raise unknown_format(input_name(place))
    for ending in ("sigmf-meta", "sigmf"):  # SigMF's tools name a recording without its ending
        if not Path(place).is_file() and Path(f"{place}.{ending}").is_file():
            return f"{place}.{ending}", ending
    raise unknown_format(input_name(place), format_hint(_head(Path(place))))


def _spool(name: str, pieces: Iterable[bytes], path: Path) -> None:
    """Copy a pipe into a file. A signal to stop ends the copy, and what has come is then used."""
    with stopping.deferred(), naming(path), path.open("wb") as file:
        for data in pieces:
            if file.tell() + len(data) > MAX_SPOOL_BYTES:
                raise InputError(
                    f"{name} is over {MAX_SPOOL_BYTES:,} bytes, the limit for its format in a "
                    "pipe; use a file, or a raw format such as ci16"
                )
            file.write(data)
    stopping.forget()
    if not path.stat().st_size:
        raise InputError(f"{name} is empty")


def _from_pipe(
    name: str, pipe: IO[bytes], format: str, stack: ExitStack, drain: Drain | None
) -> Recording:
    read = drain.arrivals if drain else arrivals
    if pipe.isatty():
        raise InputError(f"{name} is a terminal; pipe the samples in, or name a file")
    if not isinstance(word := KINDS[format], Word):
        _spool(name, read(pipe, PIPE_BYTES), path := scratch_file(stack, format))
        return _from_file(name, path, format, stack)
    head = bytearray()

    def noted(data: bytes) -> bytes:
        head.extend(data[: HEAD_BYTES - len(head)])
        return data

    enlarge(pipe)
    data = map(noted, read(pipe, BLOCK_SAMPLES * word.sample_bytes))
    return replace(streamed(name, data, word), hint=lambda: format_hint(bytes(head), format))


def _from_file(name: str, path: Path, format: str, stack: ExitStack) -> Recording:
    kind = KINDS[format]
    head = b"" if kind is SIGMF_PAIR else _head(path)
    if isinstance(kind, Word):
        recording = interleaved(stack.enter_context(reading(path)), kind, [(0, file_size(path))])
        return replace(recording, hint=lambda: format_hint(head, format))
    with named(name, lambda: format_hint(head, format, raw=False)):
        return kind.read(path, stack)


@contextmanager
def open_recording(
    place: Place,
    *,
    format: str | None = None,
    outputs: Iterable[Place] = (),
    real: bool = False,
    drain: Drain | None = None,
) -> Iterator[Recording]:
    """Open a file, a pipe or "-". It is refused if writing `outputs` would destroy a part of it.

    With `real`, samples that have no Q will do too. A pipe is read through any `drain`.
    """
    place, format = _identified(place, format)
    name, outputs = input_name(place), list(outputs)
    refuse_overwrite(files_of(place, format), outputs)
    with ExitStack() as stack:
        if is_pipe(place):
            recording = _from_pipe(name, stack.enter_context(reading(place)), format, stack, drain)
        else:
            recording = _from_file(name, Path(place), format, stack)
        if recording.lacks_q and not real:
            raise InputError(f"{name}: {recording.lacks_q}")
        refuse_overwrite(recording.files, outputs)
        yield replace(recording, name=name)
