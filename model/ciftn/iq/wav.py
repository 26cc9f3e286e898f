"""IQ WAV: I on the left channel and Q on the right. A mono file is one real channel."""

import re
import struct
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..errors import InputError
from ..support.arrays import Complexes
from .places import file_size
from .raw import interleaved
from .recording import BLOCK_SAMPLES, Recording, Unreadable, Waveform, parsing
from .words import PORT_WORD, Word

MAX_SAMPLES = (1 << 30) - 1024
"""For writing: a plain WAV holds 4 GiB."""


class _PackedWord(Word):
    """24 bits in three bytes, for which NumPy has no type. They are read as the top of an int32."""

    @property
    def sample_bytes(self) -> int:
        return 3 * self.rails

    def decode(self, data: bytes | bytearray) -> Complexes:
        whole = len(data) - len(data) % self.sample_bytes
        packed = np.frombuffer(data, np.uint8, whole).reshape(-1, 3)
        return Word(*self).decode(np.pad(packed, ((0, 0), (1, 0))).tobytes())


_WORDS = {
    "PCM_U8": Word.of("u1"),
    "PCM_16": Word.of("<i2"),
    "PCM_24": _PackedWord.of("<i4"),
    "PCM_32": Word.of("<i4"),
    "FLOAT": Word.of("<f4"),
    "DOUBLE": Word.of("<f8"),
}
_CHUNK_HEAD = struct.Struct("<4sI")
_FIRST_CHUNK = 12
_ID3V1 = b"TAG", 128
"""The start and the size of a tag that some players append to any file."""


def _soundfile() -> Any:
    try:
        import soundfile
    except OSError as error:
        raise InputError(f"WAV needs the library libsndfile; install it ({error})") from None
    return soundfile


def _chunks(file: IO[bytes], place: int) -> Iterator[tuple[bytes, int, int]]:
    """From `place` on: each chunk's name, and where its content starts and stops."""
    while True:
        file.seek(place)
        head = file.read(_CHUNK_HEAD.size)
        if len(head) < _CHUNK_HEAD.size or not re.fullmatch(rb"[ -~]{4}", head[:4]):
            return
        name, size = _CHUNK_HEAD.unpack(head)
        start = place + _CHUNK_HEAD.size
        yield name, start, start + size
        place = start + size + size % 2


def _only_notes_follow(file: IO[bytes], place: int, size: int) -> bool:
    """Whether all from `place` to the file's end is further chunks, or a tag."""
    end = max((stop for _, _, stop in _chunks(file, place) if stop <= size), default=place)
    file.seek(end)
    return size - end <= 1 or (file.read(3), size - end) == _ID3V1


def _samples_beyond_the_header(file: IO[bytes], size: int, stated_bytes: int) -> int | None:
    """Where the samples start, if they go on past the length that the header states.

    A recorder that was killed leaves that length at 0, or as it last wrote it. One that passes
    4 GiB wraps it round.
    """
    if file.read(4) not in (b"RIFF", b"RF64"):
        return None
    start = next((start for name, start, _ in _chunks(file, _FIRST_CHUNK) if name == b"data"), None)
    if start is None or _only_notes_follow(file, start + stated_bytes, size):
        return None
    return start


def read_wav(path: Path, stack: ExitStack) -> Recording:
    soundfile = _soundfile()
    with parsing("a WAV file"):
        sound = stack.enter_context(soundfile.SoundFile(path))
    if sound.channels > 2:
        raise Unreadable(f"it has {sound.channels} channels, and IQ needs two; split them first")
    if sound.subtype not in _WORDS:
        raise Unreadable(f"it is compressed as {sound.subtype}; record PCM or floating point")

    def blocks(start: int) -> Iterator[Complexes]:
        with parsing("a WAV file"):
            sound.seek(min(start, sound.frames))
            for rails in sound.blocks(BLOCK_SAMPLES, dtype="float64"):
                yield rails.view(complex).ravel() if sound.channels == 2 else rails.astype(complex)

    size, word = file_size(path), _WORDS[sound.subtype]._replace(rails=sound.channels)
    file = stack.enter_context(path.open("rb"))
    if start := _samples_beyond_the_header(file, size, sound.frames * word.sample_bytes):
        recording = interleaved(file, word, [(start, size - start)])
    else:
        recording = Recording(blocks, sound.frames, lacks_q=word.lacks_q)
    return replace(recording, integer=word.integer, sample_rate=float(sound.samplerate))


def write_wav(path: Path, waveform: Waveform) -> None:
    # The header also holds the bytes a second, in 32 bits.
    if not (rate := waveform.sample_rate) or rate % 1 or rate > 1e9:
        raise InputError("a WAV file needs --sample-rate, in whole hertz up to 1e9")
    soundfile, word = _soundfile(), PORT_WORD._replace(rails=waveform.rails)
    try:
        with soundfile.SoundFile(path, "w", int(rate), word.rails, "PCM_16", format="WAV") as sound:
            for chunk in waveform.chunks:
                sound.write(word.codes(chunk))
    except (soundfile.SoundFileError, AssertionError) as error:  # a short write is an assertion
        raise InputError(f"cannot write {path.name}: is the disk full? {error}") from None
