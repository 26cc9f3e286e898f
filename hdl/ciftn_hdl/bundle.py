"""The bundle: a folder with the cores' Verilog, the spec that made them, and a manifest."""

import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Self

import ciftn
from ciftn import Design, InputError, Spec
from ciftn.cores import CoreModel, core_models
from ciftn.output import claim_folder, write_files

from .datasheet import datasheet
from .measure import latency_clocks
from .render import render
from .vectors import vectors
from .verilog import module_name, to_verilog

FORMAT_VERSION = 1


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


def manifest(design: Design) -> dict[str, Any]:
    def entry(core: str, model: CoreModel) -> dict[str, Any]:
        samples = model.output if model.input.format is None else model.input
        assert samples.format
        return {
            "module": module_name(design, core),
            "file": f"{module_name(design, core)}.v",
            "full_scale": samples.format.full_scale,
            "bits_per_clock": model.bits_per_clock,
            "latency_clocks": latency_clocks(design, core),
            "input": model.input.describe(),
            "output": model.output.describe(),
        }

    return {
        "format_version": FORMAT_VERSION,
        "generator": f"ciftn {ciftn.__version__}",
        **design.describe(),
        "cores": {core: entry(core, model) for core, model in core_models(design).items()},
    }


def _ports(model: CoreModel) -> list[tuple[str, str, int]]:
    """Each port's name, direction and width."""
    ports = [("aclk", "in", 1), ("aresetn", "in", 1)]
    for bus, width, forth, back in (
        ("s_axis", model.input.width, "in", "out"),
        ("m_axis", model.output.width, "out", "in"),
    ):
        signals = (
            ("tdata", forth, width),
            ("tvalid", forth, 1),
            ("tready", back, 1),
            ("tlast", forth, 1),
        )
        ports += [(f"{bus}_{signal}", direction, bits) for signal, direction, bits in signals]
    return ports


def _core_files(design: Design, core: str, model: CoreModel) -> dict[str, str]:
    name = module_name(design, core)
    given, expected = vectors(design, model)
    beats = {"in_beats": given.count("\n"), "out_beats": expected.count("\n")}
    return {
        f"{name}.v": to_verilog(design, core),
        f"tb/{name}_tb.v": render("tb.v", name=name, core=model, **beats),
        f"tb/{name}_in.hex": given,
        f"tb/{name}_out.hex": expected,
        f"templates/{name}.veo": render("instance.veo", name=name, ports=_ports(model)),
        f"templates/{name}.vho": render("instance.vho", name=name, ports=_ports(model)),
    }


def write_bundle(design: Design, folder: str | PathLike[str]) -> Path:
    """Write the bundle, whole or not at all, and return its folder."""
    claim_folder(
        Path(folder), "manifest.json", '"generator": "ciftn ', {"spec.toml": design.spec.to_toml()}
    )
    name, models, facts = design.spec.name, core_models(design), manifest(design)
    files = {
        "spec.toml": design.spec.to_toml(),
        "manifest.json": json.dumps(facts, indent=2) + "\n",
        "datasheet.html": datasheet(design, facts),
        f"{name}.core": render("fusesoc.core", name=name, cores=models),
        f"constraints/{name}.xdc": render("clock", name=name),
        f"constraints/{name}.sdc": render("clock", name=name),
    }
    for core, model in models.items():
        files |= _core_files(design, core, model)
    write_files(Path(folder), files)
    return Path(folder)
