"""Samples on their way out of an IQ file, and into one, whatever the format."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, InputWarning
from ..support.arrays import Complexes, Floats

BLOCK_SAMPLES = 1 << 16
"""The most that a reader gives at a time."""
_LARGEST, _LARGEST_STREAMED = 1e100, 1e15
"""These leave room to square and sum: in float64, and in the float32 that streams are run in."""


class Unreadable(Exception):
    """What is wrong with a file's contents. A reader does not know the file's name."""


class CutShort(InputError):
    """The recording ends inside a sample. All the whole ones have been given."""


@contextmanager
def named(name: str, hint: Callable[[], str] = lambda: "") -> Iterator[None]:
    """Say which file is unreadable."""
    try:
        yield
    except Unreadable as error:
        raise InputError("; ".join(filter(None, [f"{name}: {error}", hint()]))) from None


@contextmanager
def parsing(what: str) -> Iterator[None]:
    """Around another library's reader, which may raise almost anything at a damaged file."""
    try:
        yield
    except (Unreadable, InputError):
        raise
    except Exception as error:
        raise Unreadable(f"it is cut short, or is not {what}: {error!s:.200}") from None


class Gap(NamedTuple):
    """A break that the file declares: `sample` does not follow on from the one before it."""

    sample: int
    cause: str


@dataclass(frozen=True)
class Recording:
    """An open IQ file or pipe, to be read once, forwards. Its first sample is number 0."""

    blocks: Callable[[int], Iterator[Complexes]]
    """The samples from a given one on, as complex128. They are not yet checked."""
    count: int | None
    """None for a pipe."""
    integer: bool = False
    """The samples were integers, and now have full scale 1."""
    sample_rate: float | None = None
    notes: dict[str, Any] = field(default_factory=dict)
    """What our own metadata says of the sender. It is only carried here."""
    gaps: tuple[Gap, ...] = ()
    cut: str = ""
    """Where a file ends, if that is inside a sample."""
    flaw: str = ""
    """In a table, the line and column of the first sample that is not finite."""
    lacks_q: str = ""
    """If the samples are real, what to say where I and Q are needed."""
    files: tuple[Path, ...] = ()
    """The files that its metadata points to."""
    name: str = ""
    hint: Callable[[], str] = lambda: ""
    """A remedy, if the bytes look like another format than the one that they are read as."""

    @property
    def live(self) -> bool:
        """The samples come from a pipe, as they are made, and may never end."""
        return self.count is None

    def chunks(self, start: int = 0, *, mend: bool = False) -> Iterator[Complexes]:
        """Finite samples from `start` on, and an empty chunk whenever a pipe pauses.

        With `mend`, a sample that is not finite becomes silence, and the first such gets a warning.
        """
        limit, has_warned = _LARGEST_STREAMED if mend else _LARGEST, False
        with named(self.name, self.hint):
            for samples in self.blocks(start):
                if not self.integer and not _is_within(samples.view(float), limit):
                    usable = (abs(samples.real) < limit) & (abs(samples.imag) < limit)
                    place = start + int(np.argmin(usable))
                    flaw = self.flaw or f"sample {place:,} is not finite, or is absurdly large"
                    if not mend:
                        raise Unreadable(flaw)
                    if not has_warned:
                        warning = f"{self.name}: {flaw}; such samples count as silence"
                        warnings.warn(warning, InputWarning, stacklevel=2)
                    samples, has_warned = np.where(usable, samples, 0), True
                start += len(samples)
                yield samples
        if self.cut:
            raise CutShort(f"{self.name} is cut short {self.cut}")


def _is_within(values: Floats, limit: float) -> bool:
    """NaN is not."""
    return bool(-limit < values.min(initial=0) and values.max(initial=0) < limit)


@dataclass
class Waveform:
    """Samples to write. A writer reads `notes` only after the last chunk."""

    chunks: Iterable[Complexes]
    """With full scale 1. An integer format rounds them, and saturates."""
    full_scale: float = 1.0
    """What a floating-point format multiplies them by."""
    count: int | None = None
    """If it is known beforehand, a format's limit is checked before any work."""
    sample_rate: float | None = None
    notes: dict[str, Any] = field(default_factory=dict)
    unbounded: bool = False
    """Samples may pass full scale, so a format that has the choice uses floating point."""
    rails: int = 2
    """1 for one real channel. The chunks' imaginary parts are then not written."""

    def signal(self) -> Iterator[Complexes]:
        """The chunks in the units of docs/signal.md."""
        for chunk in self.chunks:
            yield (np.ascontiguousarray(chunk, complex).view(float) * self.full_scale).view(complex)
