"""What SigMF metadata says of its samples. Only what we use is checked: other writers are lax."""

import hashlib
import json
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from io import BufferedIOBase
from pathlib import PureWindowsPath
from typing import IO, Any, cast

from .raw import interleaved
from .recording import Gap, Recording, Unreadable
from .words import Word

EXTENSION = {"name": "ciftn", "version": "1.1.0", "optional": True}
MAX_META_BYTES = 64 << 20

Fields = dict[str, Any]


def parse_json(text: str | bytes) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise Unreadable(f"it is not valid JSON: {error}") from None


def _is(value: object, word: str) -> bool:
    """A boolean, also if it was written as a string."""
    return str(value).strip().lower() == word


class Metadata:
    def __init__(self, document: object) -> None:
        match document:
            case {"global": dict(fields), **rest}:
                captures = rest.get("captures") or [{}]
                if isinstance(captures, list) and all(isinstance(c, dict) for c in captures):
                    self._fields: Fields = fields
                    self._captures: list[Fields] = captures
                    self._version = self._our_version()
                    return
        raise Unreadable(
            'it is not SigMF metadata: it needs a "global" object and a list of "captures"'
        )

    @property
    def dataset(self) -> str | None:
        """The data file's name, if it is not the usual one. It is always beside the metadata."""
        name = self._fields.get("core:dataset")
        return PureWindowsPath(str(name)).name if name else None

    def refuse_if_alone(self) -> None:
        """For when the data file is missing."""
        if _is(self._fields.get("core:metadata_only"), "true"):
            raise Unreadable(
                "it has core:metadata_only: it was published without its samples; "
                "get the recording that it describes"
            )

    def recording(self, file: IO[bytes], size: int) -> Recording:
        """The samples in the data file, which stays open."""
        word, starts = self._word(), self._starts()
        spans, offset, first = [], 0, 0
        for n, (capture, start) in enumerate(zip(self._captures, starts, strict=True)):
            header = self._count(capture, "core:header_bytes")
            if header and n:
                spans.append((offset, (start - first) * word.sample_bytes))
                offset, first = sum(spans[-1]), start
            offset += header
        spans.append((offset, size - offset - self._count(self._fields, "core:trailing_bytes")))
        recording = interleaved(file, word, spans)
        if digest := self._fields.get("core:sha512"):
            found = hashlib.file_digest(cast(BufferedIOBase, file), "sha512").hexdigest()
            if found != str(digest).strip().lower():
                raise Unreadable("its data do not match core:sha512: they are cut short or changed")
        rate = _real(self._fields.get("core:sample_rate"))
        return replace(
            recording,
            sample_rate=rate if rate and rate > 0 else None,
            notes=self._notes(),
            gaps=tuple(self._gaps(starts)),
        )

    def _count(self, fields: Fields, key: str, default: int = 0) -> int:
        value = default if fields.get(key) is None else fields[key]
        if not re.fullmatch(r"[0-9]{1,20}(\.0)?", str(value).strip()):
            raise Unreadable(f"{key} = {value!r:.40} is not a whole number")
        return int(str(value).strip().removesuffix(".0"))

    def _word(self) -> Word:
        datatype = str(self._fields.get("core:datatype")).strip().lower()
        channels = self._count(self._fields, "core:num_channels", 1)
        found = re.fullmatch(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(_[lb]e)?", datatype)
        if not found:
            raise Unreadable(
                f"core:datatype = {datatype!r:.40} is not a complex type, such as ci16_le"
            )
        # Two real channels are what an IQ WAV becomes when it is converted.
        rails = channels * (2 if found[1] == "c" else 1)
        if rails not in (1, 2):
            raise Unreadable("core:num_channels is not 1; split the channels first")
        order = ">" if found[3] == "_be" else "<"
        return Word.of(f"{order}{found[2][0]}{int(found[2][1:]) // 8}")._replace(rails=rails)

    def _starts(self) -> list[int]:
        """Where each capture starts in the data file."""
        starts = [self._count(capture, "core:sample_start") for capture in self._captures]
        if starts != sorted(starts):
            raise Unreadable("sort the captures by core:sample_start")
        # Indices should include core:offset, but some writers count from the file's start.
        offset = self._count(self._fields, "core:offset")
        return [start - offset for start in starts] if starts[0] >= offset else starts

    def _gaps(self, starts: list[int]) -> Iterator[Gap]:
        lead, tuned = 0, None
        for n, (capture, start) in enumerate(zip(self._captures, starts, strict=True)):
            in_file = self._count(capture, "core:sample_start")
            before, lead = lead, self._count(capture, "core:global_index", in_file) - in_file
            if n and lead != before:
                yield Gap(start, f"core:global_index jumps by {lead - before:,} samples")
            if (frequency := _real(capture.get("core:frequency"))) is not None:
                if tuned is not None and frequency != tuned:
                    yield Gap(start, "core:frequency changes")
                tuned = frequency

    def _our_version(self) -> list[str]:
        """Of our extension, in its parts. Any other that cannot be done without is refused."""
        extensions, version = self._fields.get("core:extensions"), "1"
        for extension in extensions if isinstance(extensions, list) else []:
            match extension:
                case {"name": str(name), **rest} if _is(name, "ciftn"):
                    version = str(rest.get("version", "1")).strip().lstrip("v")
                case {"name": name, "optional": optional} if _is(optional, "false"):
                    raise Unreadable(
                        f"it requires the extension {name!r:.40}, which ciftn does not know; if "
                        'that does not change what the samples mean, set "optional": true'
                    )
        if version.split(".")[0] != "1":
            raise Unreadable(f"its ciftn extension has version {version!r:.20}; upgrade ciftn")
        return version.split(".")

    def _notes(self) -> Fields:
        notes = {key: self._fields.get(f"ciftn:{key}") for key in ("spec", "asked")}
        for key, kind, in_json in (("spec", dict, "an object"), ("asked", list, "a list")):
            if notes[key] is not None and not isinstance(notes[key], kind):
                raise Unreadable(f"ciftn:{key} must be {in_json}")
        notes["payload_bytes"] = self._count(self._fields, "ciftn:payload_bytes") or None
        notes |= {key: _real(self._fields.get(f"ciftn:{key}")) for key in ("tx_rate", "offset")}
        knew_no_records = self._version[:2] == ["1", "0"]
        notes["raw"] = knew_no_records or _is(self._fields.get("ciftn:raw"), "true")
        return notes


def _real(value: object) -> float | None:
    """A finite number, or None."""
    try:
        number = float(str(value))
    except ValueError:
        return None
    return number if math.isfinite(number) else None
