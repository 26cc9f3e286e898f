"""Text files, as an editor or a spreadsheet saved them; and a table as HTML."""

import html
import json
from collections.abc import Iterable, Sequence
from pathlib import Path

from ..errors import InputError


def read_text(path: Path, max_bytes: int) -> str:
    """The text of a file, with no byte-order mark and with every line ending as a newline.

    Every value that we read is ASCII, so a legacy code page spoils only comments and titles.
    """
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path} is over {max_bytes:,} bytes, the limit for this kind of file")
    text = raw.decode(json.detect_encoding(raw), errors="replace")  # UTF-8, UTF-16 or UTF-32
    return text.replace("\r\n", "\n").replace("\r", "\n")


def html_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """For a notebook."""

    def line(tag: str, cells: Sequence[object]) -> str:
        return (
            "<tr>" + "".join(f"<{tag}>{html.escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"
        )

    return f"<table>{line('th', header)}{''.join(line('td', row) for row in rows)}</table>"
