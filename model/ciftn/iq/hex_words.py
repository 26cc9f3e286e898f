"""A test bench's words in hex, as $readmemh takes them: I in the low half, and Q in the high."""

import re
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from io import BytesIO
from pathlib import Path

from ..support.text import read_text
from .cells import MAX_BYTES, MAX_SAMPLES
from .raw import interleaved
from .recording import Gap, Recording, Unreadable, Waveform
from .words import PORT_WORD

_WORD = re.compile(r"(?:0x|\d*'h)?([0-9a-f]{1,1025})", re.IGNORECASE)
_COMMENT = re.compile(r"/\*(?s:.*?)(\*/|\Z)|//.*|^[ \t]*#(?![A-Z#]).*", re.MULTILINE)


def write_hex(path: Path, waveform: Waveform) -> None:
    with path.open("w", newline="") as file:
        for chunk in waveform.chunks:
            words = PORT_WORD.codes(chunk).view("<u4").ravel()
            file.writelines(f"{word:08x}\n" for word in words.tolist())


def beats_recording(beats: Iterable[int], samples: int) -> Recording:
    """Beats of `tdata`, each with so many samples, the earliest lowest."""
    data = b"".join(beat.to_bytes(4 * samples, "little") for beat in beats)
    return interleaved(BytesIO(data), PORT_WORD, [(0, len(data))])


def _lines(path: Path) -> tuple[list[tuple[int, list[str]]], dict[int, int]]:
    """Each line's number and words; and which word, by its place, follows a jump of address."""
    text = _COMMENT.sub(lambda found: "\n" * found[0].count("\n"), read_text(path, MAX_BYTES))
    lines: list[tuple[int, list[str]]] = []
    jumps, count, address = {}, 0, 0
    for line, content in enumerate(text.split("\n"), start=1):
        words = []
        for word in re.findall(r'[^\s,;"\x1a]+', content.replace("_", "")):
            if not (found := _WORD.fullmatch(word.removeprefix("@"))):
                raise Unreadable(f"line {line}: {word!r:.40} is not a word of hex digits")
            if not word.startswith("@"):
                words.append(found[1])
                count, address = count + 1, address + 1
            elif address != (address := int(found[1], 16)):
                jumps[count] = line
        if count > 2 * MAX_SAMPLES or len(lines) > MAX_SAMPLES:
            raise Unreadable(f"it has over {MAX_SAMPLES:,} rows, the limit for text; use SigMF")
        if words:
            lines.append((line, words))
    if not lines:
        raise Unreadable("it is empty")
    return lines, jumps


def read_hex(path: Path, stack: ExitStack) -> Recording:
    lines, jumps = _lines(path)
    shapes = [tuple(map(len, words)) for _, words in lines]
    cut, pairs = "", shapes[0] == (4, 4)
    # Only a writer that pads its words shows that the last one was cut.
    if len(set(shapes[:-1])) == 1 and shapes[-1] < shapes[0] and len(shapes[0]) <= 1 + pairs:
        cut = f"in line {lines.pop()[0]}, inside a sample"
    if pairs and len(set(shapes[: len(lines)])) == 1:  # I, then Q
        lines = [(line, [q + i]) for line, (i, q) in lines]
        jumps = {place // 2: line for place, line in jumps.items()}
    words = [(line, word) for line, found in lines for word in found]
    digits = len(words[0][1]) if len(words[0][1]) > 8 else max(len(word) for _, word in words)
    samples, has_last = divmod(digits, 8)
    if not samples or has_last > 1:
        raise Unreadable(
            f"it has words of {digits} hex digits; give a sample as 8, with Q in the high "
            "half, or as I and Q of 4 each on one line"
        )
    usual = max(set(lengths := [len(word) for _, word in words]), key=lengths.count)
    padded = digits > 8 or any(word[0] == "0" and len(word) > 1 for _, word in words)
    for line, word in words:
        if (padded and len(word) != usual) or (has_last and word[0] not in "01"):
            shape = (
                "0 or 1 for tlast, then " * (usual % 8 == 1) + f"{usual // 8 * 8 or 8} hex digits"
            )
            raise Unreadable(f"line {line}: {word!r:.40} is not {shape}")
    recording = beats_recording((int(word[has_last:], 16) for _, word in words), samples)
    gaps = [Gap(n * samples, f"the address jumps in line {line}") for n, line in jumps.items()]
    gaps += [
        Gap(n * samples, f"tlast ends a burst in line {line}")
        for n, (line, word) in enumerate(words, start=1)
        if has_last and word[0] == "1"
    ]
    return replace(recording, gaps=tuple(sorted(gaps)), cut=cut)
