"""Write the Verilog bundle."""

import argparse

from ..flags import add_mask_flag, add_output_flag, design_from


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_mask_flag(parser)
    add_output_flag(parser, "build/bundle")


def run(args: argparse.Namespace) -> None:
    design = design_from(args)

    from ciftn_hdl import write_bundle
    from ciftn_hdl.bundle.measure import mask_check
    from ciftn_hdl.cores import cores_of, module_name

    write_bundle(design, args.output, mask=args.mask)
    if (checked := mask_check(design, args.mask)) and (args.mask or not checked.is_met):
        print(checked)
    sources = ", ".join(f"{module_name(design, core)}.v" for core in cores_of(design))
    if "detector" not in design.spec.asked and design.spec.detector != "paper":
        print(f"Chose the {design.spec.detector} detector. {design.floor_in_words}")
    print(f"Wrote the bundle to {args.output}: {sources}; start at datasheet.html")
    if design.plugin:
        print("Nothing has yet compared your core with its bit-true form; `ciftn cosim` does that.")
