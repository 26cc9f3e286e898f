"""Writing samples in any format: a file whole or not at all, or else a pipe or "-"."""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from ..errors import InputError
from ..support.arrays import Complexes
from ..support.output import naming, staged
from .kinds import KINDS, REAL, Container, files_of, format_of, scratch_file, unknown_format
from .pipes import PIPE_BYTES, Outlet, writing
from .places import Place, is_pipe, output_name, refuse_folder
from .recording import Waveform
from .words import Word


class Writer:
    def __init__(self, place: Place, format: str | None = None, *, real: bool = False) -> None:
        """It refuses now what it could not write, and touches nothing yet."""
        refuse_folder(place)
        self.place, self.name = place, output_name(place)
        if (format := format_of(place, format)) is None:
            raise unknown_format(self.name)
        self.format, self.kind, self.files = format, KINDS[format], files_of(place, format)
        if isinstance(self.kind, Container) and not self.kind.write:
            raise InputError(f"the format of {self.name} is only ever read; use SigMF")
        if real and format not in REAL:
            raise InputError(f"{format} holds I and Q; for one real channel, use {' '.join(REAL)}")
        if not real and isinstance(self.kind, Word) and self.kind.lacks_q:
            raise InputError(f"{format} holds one real channel, which only `ciftn tx --real` makes")
        self._rails = 1 if real else 2
        self._outlet: Outlet | None = None

    def unread_samples(self) -> int:
        """Those of a raw format that wait in a pipe for its reader."""
        if self._outlet and isinstance(self.kind, Word):
            return self._outlet.unread_bytes() // self.kind.sample_bytes
        return 0

    def write(self, waveform: Waveform) -> None:
        waveform = replace(waveform, rails=self._rails)
        with ExitStack() as stack:
            if isinstance(self.kind, Word):
                outlet = self._open(stack)
                for data in self.kind.encode(waveform):
                    outlet.write(data)
                return
            assert self.kind.write
            if most := self.kind.most_samples:
                waveform = replace(waveform, chunks=self._limited(waveform, most))
            if not is_pipe(self.place):
                path = Path(self.place)
                scratch = stack.enter_context(staged(path.parent, path.name))
                self.kind.write(scratch / path.name, waveform)
                return
            path, outlet = scratch_file(stack, self.format), self._open(stack)
            with naming(path):
                self.kind.write(path, waveform)
            file = stack.enter_context(path.open("rb"))
            while data := file.read(PIPE_BYTES):
                outlet.write(data)

    def _open(self, stack: ExitStack) -> Outlet:
        self._outlet = stack.enter_context(writing(self.place))
        if self._outlet.isatty():
            raise InputError(f"{self.name} is a terminal; redirect it, or name a file")
        return self._outlet

    def _limited(self, waveform: Waveform, most: int) -> Iterator[Complexes]:
        so_far = 0
        for chunk in waveform.chunks:
            so_far += len(chunk)
            if (count := max(waveform.count or 0, so_far)) > most:
                raise InputError(
                    f"{count:,} samples are over the limit for .{self.format}, {most:,}; use SigMF"
                )
            yield chunk
