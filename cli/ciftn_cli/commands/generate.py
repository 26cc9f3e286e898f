"""Write the Verilog bundle."""

import argparse

from ..flags import add_output_flag, design_from


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_output_flag(parser, "build/bundle")


def run(args: argparse.Namespace) -> None:
    design = design_from(args)

    from ciftn.beats import core_models
    from ciftn_hdl import write_bundle
    from ciftn_hdl.verilog import module_name

    from ..console import note

    note("Generating Verilog (the first run also prepares Yosys, which takes some seconds)")
    write_bundle(design, args.output)
    sources = ", ".join(f"{module_name(design, core)}.v" for core in core_models(design))
    print(f"Wrote the bundle to {args.output}: {sources}; start at datasheet.html")
    if design.code:
        print(
            f"The cores do not include {design.spec.code} yet: "
            "they take coded bits, and give soft bits."
        )
