"""Text files, in whichever encoding an editor or a spreadsheet saved them."""

import codecs
from pathlib import Path

from ..errors import InputError

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def _encoding(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:64]
    if len(head) > 1 and head[0] and not any(head[1::2]):
        return "utf-16-le"
    if len(head) > 1 and head[1] and not any(head[0::2]):
        return "utf-16-be"
    return "utf-8"


def read_text(path: Path, max_bytes: int) -> str:
    """The text of a file, with no byte-order mark and with every line ending as a newline."""
    try:
        with path.open("rb") as file:
            raw = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(raw) > max_bytes:
        raise InputError(f"{path} is over {max_bytes:,} bytes, the limit for this kind of file")
    encoding = _encoding(raw)
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path} is cut short or damaged at byte {error.start}") from None
        # A legacy code page. Every value that we read is ASCII, so only comments and titles
        # depend on which one it is.
        text = raw.decode("latin-1")
    if "\0" in text:
        raise InputError(f"{path} is not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n")
