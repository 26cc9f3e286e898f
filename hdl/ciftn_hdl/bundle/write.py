"""The bundle: a folder with the cores' Verilog, the spec that made them, and a manifest."""

import json
from os import PathLike
from pathlib import Path

from ciftn import Design
from ciftn.beats import CoreModel, core_models
from ciftn.support.output import claim_folder, write_files

from ..render import render
from ..verilog import module_name, to_verilog
from .datasheet import datasheet
from .manifest import manifest
from .vectors import vectors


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
