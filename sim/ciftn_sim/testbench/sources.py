"""A design's files and parameters, in the forms that the simulators take."""

import math
import os
import re
import shutil
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from ciftn import InputError

Parameter = int | float | str | os.PathLike[str]

_LINK = "ciftn_folder"
"""Tools mishandle some characters in a path, so they reach each folder by a numbered link."""


def literal(name: str, value: Parameter) -> str:
    """A parameter's value as Verilog, in a form that both simulators read whole."""
    if not re.fullmatch(r"[A-Za-z_][\w$]*", str(name)):
        raise InputError(f"{name!r} is not the name of a parameter")
    if isinstance(value, int | np.integer | np.bool_):
        whole = int(value)
        if abs(whole) < 1 << 31:
            return str(whole)
        bits = max(whole.bit_length() + 1, 64)  # a number with no width has only 32 bits
        return f"{bits}'sh{whole % (1 << bits):x}"
    if isinstance(value, float | np.floating) and math.isfinite(value):
        return repr(float(value))
    if isinstance(value, str | os.PathLike):
        text = os.fspath(value)
        if text.isprintable() and not re.search(r'["\\]', text):
            return f'"{text}"'
        # Verilator reads no escapes here, but a string is the number that its bytes make.
        return f"{8 * len(text.encode())}'h{text.encode().hex()}"
    raise InputError(f"the parameter {name} is {value!r}; it must be a finite number or a string")


@dataclass(frozen=True)
class Sources:
    files: Sequence[Path]
    top: str
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    homes: Sequence[Path] = ()
    """Folders at which a relative path in the design may start, besides those of its Verilog."""

    def __post_init__(self) -> None:
        for file in self.files:
            if self.files.count(file) > 1:
                raise InputError(f"{file} is among the sources twice")
        if not self._verilog:
            raise InputError("none of the sources is Verilog, with a name that ends in .v or .sv")
        self.overrides()
        self._check_headers()

    def overrides(self) -> list[str]:
        """NAME=VALUE for each parameter."""
        return [f"{name}={literal(name, value)}" for name, value in self.parameters.items()]

    @property
    def compiled(self) -> list[str]:
        """The files that are neither headers nor data, as paths from the working folder."""
        return [f"{self._links[file.absolute().parent]}/{file.name}" for file in self._verilog]

    def lay_out(self, scratch: Path) -> Path:
        """Make a working folder in `scratch`, in which each file has all of its `names`."""
        steps_up = max(name.parts.count("..") for name in [Path(), *self.names])
        working = scratch.joinpath(*["ciftn_work"] * (1 + steps_up))
        working.mkdir(parents=True)
        for folder, link in self._links.items():
            (working / link).symlink_to(folder)
        # They are copies, so that a design which writes to one does no harm.
        copies = {file: scratch / f"copy{n}" for n, file in enumerate(self.files)}
        for file, copy in copies.items():
            shutil.copyfile(file, copy)
        for name, file in self.names.items():
            (working / name).parent.mkdir(parents=True, exist_ok=True)
            (working / name).hardlink_to(copies[file])
        return working

    @cached_property
    def names(self) -> dict[Path, Path]:
        """The file that each relative path stands for.

        A path may start at a home, or at the folder of any of the Verilog. Failing that, it may
        be any end of a file's own path. One that could mean two files stands for neither.
        """
        starts = [*self.homes, *(file.parent for file in self._verilog)]
        exact = _by_name((file, start) for file in self.files for start in starts)
        ends = _by_name((file, end) for file in self.files for end in file.absolute().parents)
        meanings = ends | exact
        folders = {folder for name in meanings for folder in name.parents}
        return {
            name: files.pop()
            for name, files in meanings.items()
            if len(files) == 1 and name not in folders
        }

    def with_true_paths(self, text: str) -> str:
        """A tool's message, with the folders in place of their links."""
        folders = {link: str(folder) for folder, link in self._links.items()}
        return re.sub(rf"(?:\./)?({_LINK}\d+)(?=/)", lambda m: folders.get(m[1], m[0]), text)

    def _check_headers(self) -> None:
        """Verilator prefers a listed header, and Icarus one beside the file that includes it."""
        for name, file in self.names.items():
            for beside in (folder / name for folder in self._links):
                if file.suffix in (".vh", ".svh") and beside.exists() and not beside.samefile(file):
                    raise InputError(
                        f'`include "{name}" could mean {file} or {beside}; list both, so that each '
                        "serves the Verilog beside it, or rename one"
                    )

    @property
    def _verilog(self) -> list[Path]:
        return [file for file in self.files if file.suffix in (".v", ".sv")]

    @cached_property
    def _links(self) -> dict[Path, str]:
        folders = dict.fromkeys(file.absolute().parent for file in self._verilog)
        return {folder: f"{_LINK}{n}" for n, folder in enumerate(folders)}


def _by_name(files_and_starts: Iterable[tuple[Path, Path]]) -> dict[Path, set[Path]]:
    found = defaultdict(set)
    for file, start in files_and_starts:
        found[Path(os.path.relpath(file, start))].add(file)
    return dict(found)
