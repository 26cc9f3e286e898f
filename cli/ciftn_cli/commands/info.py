"""Show the design that follows from a spec."""

import argparse
import json

import tomli_w

from ..flags import design_from


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> None:
    design = design_from(args)
    if args.json:
        print(json.dumps(design.describe(), indent=2))
        return

    from ciftn_hdl.cores import core_model, cores_of

    from ..console import show, table

    for heading, values in (("Asked for", design.spec.asked), ("Derived", design.spec.derived)):
        print(f"# {heading}\n{tomli_w.dumps(values)}" if values else f"# {heading}: nothing\n")
    print(f"Spectral efficiency  {design.spectral_efficiency:.3f} bit/s/Hz, uncoded")
    print(f"Amplitude A          {design.pulse.amplitude:.4f}")
    print(f"Pulse                {len(design.pulse.h)} samples")
    print("ISI taps g           " + " ".join(f"{tap:.3f}" for tap in design.pulse.g[:9]), "...\n")
    words = (
        (name, f.bits, f"{f.full_scale:g}", f"{f.lsb:.4g}") for name, f in design.formats.items()
    )
    show(table(["Word", "Bits, with sign", "Full scale", "Step"], words))
    print()
    cores = (
        (
            name,
            f"{c.input.count} x {c.input.kind}",
            f"{c.output.count} x {c.output.kind}",
            f"{c.bits_per_clock:g}",
        )
        for name in cores_of(design)
        for c in [core_model(design, name)]
    )
    show(table(["Core", "Beat in", "Beat out", "Bits a clock"], cores))
