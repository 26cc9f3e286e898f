"""A bundle that is already on disk."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Self

from ciftn import Design, InputError, Spec

from ..cores import module_name


@dataclass(frozen=True)
class Bundle:
    """A bundle on disk. Its Verilog is taken as it is found, edits and all."""

    folder: Path
    design: Design
    temporary: bool = False

    @classmethod
    def open(cls, folder: str | PathLike[str]) -> Self:
        spec = Path(folder, "spec.toml")
        if not spec.is_file():
            raise InputError(f"{folder} is not a bundle: it has no spec.toml; run `ciftn generate`")
        return cls(Path(folder), Design(Spec.load(spec)))

    def source(self, core: str) -> Path:
        path = self.folder / f"{module_name(self.design, core)}.v"
        if not path.is_file():
            raise InputError(f"{path} is missing; run `ciftn generate` again")
        return path
