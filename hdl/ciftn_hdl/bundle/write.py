"""The bundle: a folder with the cores' Verilog, the spec that made them, and a manifest."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from ciftn import Design, Spec
from ciftn.design import as_design
from ciftn.link.spectra import MaskCheck
from ciftn.support.checks import path_of
from ciftn.support.memory import no_garbage_collection
from ciftn.support.output import claim_folder, holding, write_files, write_output

from ..cores import core_model, cores_of, module_name
from ..render import render
from ..verilog.crossings import crossings
from ..verilog.file import netlist_of, printed, rig_verilog, to_verilog
from ..verilog.netlist import Netlist
from .callers import caller_files
from .datasheet import datasheet
from .diagram import diagram
from .folder import Bundle
from .ipxact import package_files
from .manifest import manifest
from .measure import mask_check
from .ports import ports_of
from .record import FILE, Synthesis, recorded_if_ours, to_json
from .unlisted import unlisted_bundle
from .vectors import vectors

_CONSTRAINTS = ("xdc", "sdc")


def _core_files(design: Design, core: str, netlist: Netlist) -> dict[str, str]:
    name, model = module_name(design, core), core_model(design, core)
    given, expected = vectors(design, model.on_bench)
    beats = {"in_beats": given.count("\n"), "out_beats": expected.count("\n")}
    rig = rig_verilog(design, core)
    verilog, ports = printed(design, core, netlist), ports_of(model)
    return package_files(design, core, verilog) | {
        f"{name}.v": verilog,
        f"tb/{name}_tb.v": render("tb.v", name=name, core=model.on_bench, rig=rig, **beats),
        f"tb/{name}_in.hex": given,
        f"tb/{name}_out.hex": expected,
        f"templates/{name}.veo": render("instance.veo", name=name, ports=ports),
        f"templates/{name}.vho": render("instance.vho", name=name, ports=ports),
    }


def _radio_files(design: Design, core: str, netlist: Netlist) -> dict[str, str]:
    """Those of a core with registers and a second clock."""
    name, model = module_name(design, core), core_model(design, core)
    paths = crossings(netlist)
    assert all(path.is_safe for path in paths), "a signal crosses clocks with no synchroniser"
    about = {"name": name, "clocks": ["aclk", "radio_clk"]}
    files = {
        f"{name}.h": render("registers.h", name=name, registers=model.registers),
        f"radios/{name}_ad9361.tcl": render("ad9361.tcl", name=name, design=design),
        f"radios/{name}_dma.v": render("dma.v", name=name),
    }
    for kind in _CONSTRAINTS:
        files[f"constraints/{name}.{kind}"] = render(f"crossing.{kind}", crossings=paths, **about)
        files[f"constraints/{name}_clocks.{kind}"] = render("clock", kind=kind, **about)
    return files


def _descriptions(design: Design, facts: dict[str, Any]) -> dict[str, str]:
    return {"spec.toml": design.spec.to_toml(), "manifest.json": json.dumps(facts, indent=2) + "\n"}


def _files(design: Design, earlier: list[Synthesis], checked: MaskCheck | None) -> dict[str, str]:
    name, facts = design.spec.name, manifest(design, cores_of(design))
    facts["mask"] = checked and checked.describe()
    files = _descriptions(design, facts) | caller_files(design)
    files[f"{name}.core"] = render(
        "fusesoc.core", name=name, title=design.title, cores=cores_of(design)
    )
    for kind in _CONSTRAINTS:
        files[f"constraints/{name}.{kind}"] = render("clock", name=name, clocks=["aclk"])
    diagrams = {}
    for core in cores_of(design):
        netlist = netlist_of(design, core)
        diagrams[core] = diagram(netlist)
        if core_model(design, core).registers:
            files |= _radio_files(design, core, netlist)
        files |= _core_files(design, core, netlist)
    # Figures from synthesis stay for as long as they are of this very Verilog.
    sources = {core: files[f"{module_name(design, core)}.v"].encode() for core in cores_of(design)}
    if current := [r for r in earlier if r.core in sources and r.describes(sources[r.core])]:
        files[FILE] = to_json(current)
    files["datasheet.html"] = datasheet(design, facts, diagrams, current, checked)
    return files


def write_bundle(
    design: Design | Spec, folder: str | PathLike[str], *, mask: str | PathLike[str] | None = None
) -> Path:
    """Write the bundle, whole or not at all, and return its folder.

    It replaces any bundle that is there. Files of the user's own stay. `mask` is a file with a
    spectral mask, which the datasheet then holds the transmitter to.
    """
    design, folder = as_design(design), path_of("folder", folder)
    design.require_form("core")
    checked = mask_check(design, mask)
    with holding(folder):
        spec = design.spec.to_toml()
        claim_folder(folder, "manifest.json", '"generator": "ciftn ', {"spec.toml": spec})
        earlier = recorded_if_ours(folder)
        with no_garbage_collection():
            files = _files(design, earlier, checked)
        # `ciftn synth` adds to this file, so its own content says whether it is ours.
        synthesis = files.pop(FILE, None)
        write_output(folder, "bundle", files, unlisted=unlisted_bundle)
        if synthesis:
            write_files(folder, {FILE: synthesis})
        elif earlier:
            (folder / FILE).unlink()
    return folder


def temporary_bundle(design: Design, cores: Sequence[str], folder: Path) -> Bundle:
    """Just enough of a bundle to simulate or to synthesise these cores."""
    files = {f"{module_name(design, core)}.v": to_verilog(design, core) for core in cores}
    write_files(folder, files | _descriptions(design, manifest(design, cores)))
    return Bundle(folder, design, temporary=True)
