"""The bundle: a folder with the cores' Verilog, the spec that made them, and a manifest."""

import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Self

import ciftn
from ciftn import Design, InputError, Spec
from ciftn.cores import CoreModel, core_models
from ciftn.output import write_files

from .verilog import module_name, to_verilog

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Bundle:
    """A bundle on disk. Its Verilog is taken as it is found, edits and all."""

    folder: Path
    design: Design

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


def manifest(design: Design) -> dict[str, Any]:
    def entry(core: str, model: CoreModel) -> dict[str, Any]:
        samples = model.output if model.input.format is None else model.input
        assert samples.format
        return {
            "module": module_name(design, core),
            "file": f"{module_name(design, core)}.v",
            "full_scale": samples.format.full_scale,
            "bits_per_clock": model.bits_per_clock,
            "input": model.input.describe(),
            "output": model.output.describe(),
        }

    return {
        "format_version": FORMAT_VERSION,
        "generator": f"ciftn {ciftn.__version__}",
        **design.describe(),
        "cores": {core: entry(core, model) for core, model in core_models(design).items()},
    }


def write_bundle(design: Design, folder: str | PathLike[str]) -> Path:
    """Write the bundle, whole or not at all, and return its folder."""
    files = {f"{module_name(design, c)}.v": to_verilog(design, c) for c in core_models(design)}
    files["spec.toml"] = design.spec.to_toml()
    files["manifest.json"] = json.dumps(manifest(design), indent=2) + "\n"
    write_files(Path(folder), files)
    return Path(folder)
