"""Samples on their way out of an IQ file, and into one, whatever the format."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, InputWarning
from ..support.arrays import Complexes

_LARGEST, _LARGEST_STREAMED = 1e100, 1e15
"""These leave room to square and sum: in float64, and in the float32 that streams are run in."""


class Gap(NamedTuple):
    """A break that the file declares: `sample` does not follow on from the one before it."""

    sample: int
    cause: str


@dataclass
class Recording:
    """An open IQ file or pipe. Samples count from 0, the first that it holds."""

    name: str
    count: int | None
    """None for a pipe, until its end has been met."""
    fetch: Callable[[int, int], Complexes]
    integer: bool = False
    """The samples were integers, and now have full scale 1."""
    sample_rate: float | None = None
    spec_keys: dict[str, Any] | None = None
    asked_keys: list[str] | None = None
    payload_bytes: int | None = None
    """These three are what our own metadata says of the sender. They are only carried here."""
    gaps: tuple[Gap, ...] = ()
    cut: str = ""
    """What is wrong with the end, if a part of a sample follows the last whole one."""
    hint: Callable[[], str] = lambda: ""
    """A remedy, if the bytes look like another format than the one that they are read as."""
    files: tuple[Path, ...] = ()
    """The files that its metadata points to."""
    live: bool = False
    """The samples come from a pipe, as they are made, and may never end."""
    has_mended: bool = False
    """`chunks` has had to replace a sample by silence."""
    flaw: str = ""
    """In a table, the line and column of the first sample that is not finite."""

    def reach(self, stop: int) -> int:
        """`stop`, or the count of samples if that is less."""
        assert self.count is not None
        return min(stop, self.count)

    def read(self, start: int, stop: int) -> Complexes:
        """Finite complex128 samples; fewer at the end. In a pipe, `start` may never go back."""
        samples = self._unchecked(start, stop)
        if (place := _first_beyond(samples, _LARGEST)) is not None:
            raise InputError(self._complaint(start + place))
        return samples

    def chunks(self, size: int, start: int = 0, *, mend: bool = False) -> Iterator[Complexes]:
        """Every sample from `start`. It checks neither `gaps` nor `cut`.

        A pipe gives what has come, up to `size`, and an empty chunk whenever it pauses. With
        `mend`, a sample that is not finite becomes silence, and the first such gets a warning.
        """
        while (stop := self._chunk_end(start, size)) is not None:
            yield self._mended(start, stop) if mend else self.read(start, stop)
            start = stop

    def _chunk_end(self, start: int, size: int) -> int | None:
        """None after the last chunk."""
        stop = self.reach(start + size)
        return stop if stop > start else None

    def _unchecked(self, start: int, stop: int) -> Complexes:
        if self.count is not None:
            start, stop = min(start, self.count), min(stop, self.count)
        return self.fetch(start, stop)

    def _mended(self, start: int, stop: int) -> Complexes:
        samples = self._unchecked(start, stop)
        if self.integer or (place := _first_beyond(samples, _LARGEST_STREAMED)) is None:
            return samples
        if not self.has_mended:
            warning = f"{self._complaint(start + place)}; such samples count as silence"
            warnings.warn(warning, InputWarning, stacklevel=2)
        usable = (abs(samples.real) < _LARGEST_STREAMED) & (abs(samples.imag) < _LARGEST_STREAMED)
        self.has_mended = True
        return np.where(usable, samples, 0)

    def _complaint(self, place: int) -> str:
        problem = f"{self.name}: sample {place:,} is not finite, or is absurdly large"
        return "; ".join(filter(None, [self.flaw or problem, self.hint()]))


def _first_beyond(samples: Complexes, limit: float) -> int | None:
    """The place of the first sample with a rail that is NaN, or is not below `limit`."""
    rails = samples.view(float)
    if -limit < rails.min(initial=0) and rails.max(initial=0) < limit:
        return None
    return int(np.argmin(abs(rails) < limit)) // 2


@dataclass
class Waveform:
    """Samples to write. A writer reads `payload_bytes` only after the last chunk."""

    chunks: Iterable[Complexes]
    """With full scale 1. An integer format rounds them, and saturates."""
    full_scale: float = 1.0
    """What a floating-point format multiplies them by."""
    count: int | None = None
    """If it is known beforehand, a format's limit is checked before any work."""
    sample_rate: float | None = None
    spec_keys: dict[str, Any] | None = None
    asked_keys: list[str] | None = None
    payload_bytes: int | None = None
    unbounded: bool = False
    """Samples may pass full scale, so a format that has the choice uses floating point."""

    def signal(self) -> Iterator[Complexes]:
        """The chunks in the units of docs/signal.md."""
        for chunk in self.chunks:
            yield (np.ascontiguousarray(chunk, complex).view(float) * self.full_scale).view(complex)


def file_size(path: Path) -> int:
    if not path.is_file():
        cause = "it is not a file" if path.exists() else "there is no such file"
        raise InputError(f"cannot read {path}: {cause}")
    if not (size := path.stat().st_size):
        raise InputError(f"{path} is empty")
    return size
