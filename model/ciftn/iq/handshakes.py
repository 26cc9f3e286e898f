"""Which rows of a table are samples, if it has a row for each clock, and a valid or a ready.

A table may hold several streams, and another stream's handshake says nothing of ours. A stream is
known by the words that its signals' names start with: `m_axis` in `m_axis_tvalid`, and `adc` in
`adc_valid_i0` and `adc_data_i0`.
"""

import re
from itertools import pairwise
from os.path import commonprefix

from .cells import Row, bad_cell, number
from .rails import plain_name
from .recording import Unreadable

_FLAGS = "valid", "ready"


def _words(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return re.findall(r"[a-z]+|\d+", plain_name(spaced))


def _stream_of(name: str, flag: str) -> str | None:
    """The words before `flag`, run together, if the name is that of such a flag."""
    found = re.fullmatch(rf"(.*?)(?<!in)t?{flag}(?: [iq])?(?: \d+)?", " ".join(_words(name)))
    return found[1].replace(" ", "") if found else None


def _data_stream(name: str) -> str | None:
    """The same for a name such as `m_axis_tdata`."""
    found = re.fullmatch(r"(.*?)(?:t?data|iq)\d*", "".join(_words(name)))
    return found[1] if found else None


def _is_set(row: Row, column: int) -> bool:
    cell = row.cells[column].lower()
    if (value := {"true": 1, "false": 0}.get(cell, number(cell))) not in (0, 1):
        raise bad_cell(row, column, "is not 0 or 1")
    return value == 1


def _our_flag(names: list[str], column: int, flag: str) -> int | None:
    """The column of the valid or ready whose name is most like that of the samples."""
    ours = "".join(_words(names[column]))
    others = {_data_stream(name) for name in names} - {_data_stream(names[column])}
    likeness = {}
    for n, name in enumerate(names):
        stream = _stream_of(name, flag)
        if stream is None or (stream in others and not (stream and ours.startswith(stream))):
            continue
        same_rail = "q" not in _words(name)  # I and Q may each have a valid
        likeness[n] = len(commonprefix([stream, ours])), same_rail  # noqa: RUF071 - no paths
    nearest = [n for n in likeness if likeness[n] == max(likeness.values())]
    if len(nearest) > 1:
        raise Unreadable(
            f"any of {[names[n] for n in nearest]!r:.200} could belong to "
            f"{names[column]}; delete the columns that do not"
        )
    return nearest[0] if nearest else None


def _refuse_a_stranger(names: list[str], columns: list[int], flag: int, data: list[Row]) -> None:
    """A valid that is named for another stream is ours only if the samples rest while it is 0."""
    stream, ours = _stream_of(names[flag], "valid") or "", _words(names[columns[0]])
    if "".join(ours).startswith(stream) or len(ours) == 1:
        return
    idle = [(a, b) for a, b in pairwise(data) if not any(_is_set(r, flag) for r in (a, b))]
    moving = sum(any(a.cells[n] != b.cells[n] for n in columns) for a, b in idle)
    if 2 * moving > len(idle):
        raise Unreadable(
            f"{names[columns[0]]} goes on changing while {names[flag]} is 0; if that is "
            "another stream's, delete its column, and if not, name it valid"
        )


def handshakes(names: list[str], columns: list[int], data: list[Row]) -> list[Row]:
    """The rows in which the stream of `columns` is valid and ready, if it has such signals."""
    for name in _FLAGS if names else ():
        if (flag := _our_flag(names, columns[0], name)) is None:
            continue
        if name == "valid":
            _refuse_a_stranger(names, columns, flag, data)
        if not (data := [row for row in data if _is_set(row, flag)]):
            raise Unreadable(f"it has no row in which {names[flag]} is 1")
    return data
