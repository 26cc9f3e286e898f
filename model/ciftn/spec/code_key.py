"""The key `code`: a standard's code by its name, or a user's matrix, which the spec then holds."""

import os
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..parts.catalogue import CODES_IN_WORDS, code_name, find_code
from ..parts.code import Code
from ..parts.code_files import qc_code

NONE = "none"
LIMITS = f"{NONE}, {CODES_IN_WORDS}"


def tidy_code(value: Any) -> Any:
    """A name in small letters, a path as it was typed, or a matrix as a `Code`."""
    value = getattr(value, "matrix", value)  # an Ldpc's
    if isinstance(value, Code):
        return value.standard_name or value
    if isinstance(value, os.PathLike):
        return os.fspath(Path(value).absolute())
    if not isinstance(value, str):
        return value
    if "\n" in value.strip():  # as a spec stores it
        try:
            return qc_code(value)
        except InputError as error:
            raise InputError(f"the matrix of the key code: {error}") from None
    return NONE if value.strip().lower() == NONE else code_name(value) or value.strip()


def is_path(code: object) -> bool:
    return isinstance(code, str) and code != NONE and not code_name(code)


def code_value(code: Any) -> str | Code:
    """A tidy one as a spec holds it: a name that exists, or the matrix."""
    if isinstance(code, str) and code == NONE:
        return NONE
    found = find_code(code)
    return found.standard_name or found
