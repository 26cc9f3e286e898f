"""spec.toml: what was asked for at the top, and in a file that we store, a table of the rest.

People edit stored files too. So each stored line has a checksum, which tells a derived value that
is as we left it from one that someone has since chosen.
"""

import re
import textwrap
import tomllib
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import tomli_w

from ..errors import InputError
from .spelling import tidy

FORMAT_VERSION = 2
"""Version 1 had no table: its values were all at the top, whether asked for or not."""

_ABOUT_DERIVED = """
# These follow from the lines above. A line that you change counts as asked for, and any change
# makes ciftn work the others out again.
[derived]
"""


@dataclass(frozen=True)
class Contents:
    version: int | None
    """None if the file states none."""
    asked: dict[str, Any]
    derived: dict[str, Any]
    """Empty if the file has been edited, as they then no longer follow from `asked`."""


def _checksum(key: str, value: Any) -> str:
    value = getattr(value, "text", value)  # a matrix, as it is stored
    number_or_text = float(value) if isinstance(value, int) else value  # so that 2 equals 2.0
    return f"{zlib.crc32(f'{key}={number_or_text}'.encode()):08x}"


def _checksums(values: Mapping[str, Any]) -> list[str]:
    return [_checksum(key, value) for key, value in values.items()]


def text_of(asked: Mapping[str, Any], derived: Mapping[str, Any]) -> str:
    text = tomli_w.dumps({"format_version": FORMAT_VERSION, **asked}, multiline_strings=True)
    if not derived:
        return text
    checksums = textwrap.fill(" ".join(_checksums({**asked, **derived})), 90)
    return f'{text}{_ABOUT_DERIVED}{tomli_w.dumps(derived)}checksums = """\n{checksums}"""\n'


def contents_of(text: str) -> Contents:
    """Raises `tomllib.TOMLDecodeError` or `InputError`."""
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    # A list starts with a bracket, so this comma between digits can only be a decimal comma.
    text = re.sub(r"(?m)^([^#=\n]+=\s*\"?\d+),(\d+\"?\s*(?:#.*)?)$", r"\1.\2", text)
    asked = tidy(tomllib.loads(text))
    if not asked:
        raise InputError("it sets no keys; write lines such as `tau = 0.45`")
    version = asked.pop("format_version", None)
    if version not in (None, *range(1, FORMAT_VERSION + 1)):
        raise InputError(
            f"format_version = {version}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade ciftn"
        )
    if not isinstance(asked.get("derived"), dict):
        return Contents(version, asked, {})
    derived = tidy(asked.pop("derived"))
    stored = set(str(derived.pop("checksums", "")).split())
    edited = {key: value for key, value in derived.items() if _checksum(key, value) not in stored}
    is_as_stored = not edited and stored == set(_checksums(derived | asked))
    if twice := edited.keys() & asked.keys():
        raise InputError(f"{min(twice)} is given twice; keep one")
    return Contents(version, asked | edited, derived if is_as_stored else {})
