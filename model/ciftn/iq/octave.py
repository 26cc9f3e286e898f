"""The text that Octave's `save` writes by default. No library reads it without Octave."""

import re

import numpy as np

from ..support.arrays import Array
from .arrays import of_class, variables_recording
from .recording import Recording

_NAME = re.compile(r"^\s*[#%]\s*name\s*:\s*(\S+)", re.IGNORECASE | re.MULTILINE)
_MATRIX = re.compile(
    r"type\s*:\s*(?:global )?(?:float )?(?P<kind>complex|u?int\d+|) ?matrix\s+[#%]\s*"
    r"(?:rows\s*:\s*(?P<rows>\d+)\s+[#%]\s*columns\s*:\s*(?P<columns>\d+)"
    r"|ndims\s*:\s*\d+\s+(?P<sizes>[\d \t]+))(?P<values>[^#%]*)",
    re.IGNORECASE,
)


def _shape(matrix: re.Match[str] | None) -> tuple[int, ...]:
    if not matrix:
        return ()
    sizes = matrix["sizes"].split() if matrix["sizes"] else matrix.group("rows", "columns")
    return tuple(map(int, sizes))


def read_octave(text: str) -> Recording:
    """A struct's fields are laid out as variables are, so they are found too."""
    _, *parts = _NAME.split(text)
    matrices: dict[str, re.Match[str] | None] = {}
    for name, body in zip(parts[::2], parts[1::2], strict=True):
        matrices[f"{name} (again)" if name in matrices else name] = _MATRIX.search(body)

    def load(name: str) -> Array:
        matrix = matrices[name]
        assert matrix
        kind = matrix["kind"].lower()
        values = np.array(re.findall(r"[^\s(),\x1a]+", matrix["values"]), float)
        values = values.view(complex) if kind == "complex" else values
        return of_class(values.reshape(_shape(matrix), order="F" if matrix["sizes"] else "C"), kind)

    return variables_recording({name: _shape(each) for name, each in matrices.items()}, load)
