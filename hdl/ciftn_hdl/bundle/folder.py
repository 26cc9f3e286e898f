"""A bundle that is already on disk."""

import re
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Self

from ciftn import Design, InputError, Spec
from ciftn.support.checks import path_of

from ..cores import cores_of, module_name

_LATER_CORES = ("transceiver",)
"""A bundle from an earlier release does not have these."""


@dataclass(frozen=True)
class Bundle:
    """A bundle on disk. Its Verilog is taken as it is found, edits and all."""

    folder: Path
    design: Design
    temporary: bool = False

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> Self:
        spec = path_of("bundle", folder) / "spec.toml"
        if not spec.is_file():
            raise InputError(f"{folder} is not a bundle: it has no spec.toml; run `ciftn generate`")
        return cls(Path(folder), Design(Spec.load(spec)))

    def cores(self, design: Design | None = None) -> list[str]:
        """Those of its design, or of another, but for any that its release did not have."""
        return [core for core in cores_of(design or self.design) if not self._predates(core)]

    def _predates(self, core: str) -> bool:
        """A file that is merely missing is still named in the manifest."""
        if core not in _LATER_CORES or self._path(core).exists():
            return False
        manifest = self.folder / "manifest.json"
        return not manifest.is_file() or f'"{core}":'.encode() not in manifest.read_bytes()

    def _path(self, core: str) -> Path:
        return self.folder / f"{module_name(self.design, core)}.v"

    def source(self, core: str) -> Path:
        path = self._path(core)
        if not path.is_file():
            raise InputError(f"{path} is missing; run `ciftn generate` again")
        return path


def without_spec(verilog: bytes) -> bytes:
    """With the lines that list the spec blanked, as most keys change only some of the cores."""
    return re.sub(rb"(?m)^(//   \w+|  localparam DESIGN) = .*", b"//", verilog)
