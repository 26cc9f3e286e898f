"""Show the design that follows from a spec."""

import argparse
from typing import TYPE_CHECKING

import tomli_w

from ..flags import add_json_flag, design_from

if TYPE_CHECKING:
    from ciftn import Design


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_json_flag(parser)


def _show_words(design: "Design") -> None:
    from ..console import show, table

    words = (
        (name, f.bits, f"{f.full_scale:g}", f"{f.lsb:.4g}") for name, f in design.formats.items()
    )
    show(table(["Word", "Bits, with sign", "Full scale", "Step"], words))


def _show_cores(design: "Design") -> None:
    from ciftn_hdl.cores import core_model, cores_of

    from ..console import show, table

    rows = []
    for name in cores_of(design) if design.has_form("core") else ["tx"]:
        core = core_model(design, name)
        beats = (f"{port.count} x {port.kind}" for port in (core.input, core.output))
        rows.append((name, *beats, f"{core.bits_per_clock:g}"))
    show(table(["Core", "Beat in", "Beat out", "Bits a clock"], rows))


def run(args: argparse.Namespace) -> None:
    design = design_from(args)
    if args.json:
        args.give_json(design.describe)
        return
    brief = design.spec.in_brief()
    for heading, keys in (("Asked for", design.spec.asked), ("Derived", design.spec.derived)):
        values = {key: brief[key] for key in keys if key in brief}
        print(f"# {heading}\n{tomli_w.dumps(values)}" if values else f"# {heading}: nothing\n")
    print(f"Spectral efficiency  {design.efficiency_in_words}, uncoded")
    if design.code:
        code = design.code.matrix
        print(f"Code                 {code.k} bits in {code.n}, rate {code.rate:.3f}, Z = {code.z}")
        if design.has_receiver and design.decoder:
            print(f"Decoder              {code.z // design.decoder.fold} nodes")
    print(f"Amplitude A          {design.modulation.amplitude:.4f}")
    print(f"Pulse                {len(design.pulse.h)} samples")
    print("ISI taps g           " + " ".join(f"{tap:.3f}" for tap in design.pulse.g[:9]), "...")
    was_warned = design.has_receiver and design.floor
    print("" if was_warned else f"\n{design.floor_in_words}\n")
    _show_words(design)
    print()
    _show_cores(design)
