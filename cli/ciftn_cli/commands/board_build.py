"""Make a bitstream: the transceiver if the spec has packets, or else the uncoded link."""

import argparse
import shlex

from ciftn_hdl.boards import BOARDS

from ..flags import add_output_flag, add_time_limit_flag, design_from


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", required=True, type=str.lower, choices=BOARDS)
    add_time_limit_flag(parser)
    add_output_flag(parser, "build/board")


def run(args: argparse.Namespace) -> None:
    design = design_from(args)

    from ciftn_hdl.boards.build import build_bitstream

    from ..console import live
    from ..messages import note

    with live() as update:

        def progress(line: str) -> None:
            update(f"{args.board}: {line}")

        built = build_bitstream(design, args.board, args.output, args.max_minutes, note, progress)
    holds = "the transceiver" if design.modem else "the uncoded link"
    print(f"Wrote {built.path}, with {holds}: {built.luts:,} of {built.luts_available:,} LUTs.")
    for clock, fastest in sorted(built.clocks_mhz.items(), reverse=True):
        print(f"Its clock of {clock:g} MHz is met: nextpnr allows {fastest:g}.")
    print("No bitstream from ciftn has yet run on a board. To load this one, and then to test it:")
    spec = shlex.quote(str(args.output / "spec.toml"))
    print(f"  {built.load_command}")
    print(f"  ciftn board test --port {BOARDS[args.board].usual_port} --spec {spec}")
