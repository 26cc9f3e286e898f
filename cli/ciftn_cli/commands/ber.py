"""Measure BER, and what fixed point costs."""

import argparse
from typing import TYPE_CHECKING

from ciftn.options import ARITHMETICS, CHAINS, ebn0_points, number

from ..flags import add_jobs_flag, add_output_flag, add_seed_flag, design_from

if TYPE_CHECKING:
    from rich.table import Table

    from ciftn_sim import BerResult


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    text = "in dB: start:stop:step, a list with commas, or one value (default: 6:10:0.5)"
    add("--ebn0", default="6:10:0.5", metavar="POINTS", help=text)
    text = f"any of {', '.join(ARITHMETICS)}, with commas (default: float,fixed)"
    add("--arith", default="float,fixed", metavar="LIST", help=text)
    add(
        "--chain",
        choices=CHAINS,
        default="detector",
        help="what is in fixed point (default: detector)",
    )
    add(
        "--errors",
        type=float,
        default=1000,
        metavar="N",
        help="stop a point at N errors (default: 1000)",
    )
    add("--max-bits", type=float, default=1e8, metavar="N", help="or at N bits (default: 1e8)")
    add(
        "--at-ber",
        type=float,
        default=1e-4,
        metavar="P",
        help="where to read the loss (default: 1e-4)",
    )
    add_seed_flag(parser)
    add_jobs_flag(parser)
    add_output_flag(parser, "build/ber")


def _table(result: "BerResult") -> "Table":
    from ..console import table

    rows = (
        (
            *(p.arith, f"{p.ebn0_db:g}", f"{p.esn0_db:.2f}", f"{p.bits:.3g}", p.errors),
            f"{'< ' * p.upper_bound}{p.ber:.2e}",
            "" if p.upper_bound else f"{p.ber_low:.1e}-{p.ber_high:.1e}",
            p.stop,
        )
        for p in sorted(result.points, key=lambda point: point.ebn0_db)
    )
    return table(["Arith", "Eb/N0", "Es/N0", "Bits", "Errors", "BER", "95%", "Stop"], rows)


def run(args: argparse.Namespace) -> None:
    points = ebn0_points(args.ebn0)
    at_ber = number("at-ber", args.at_ber, 1e-15, 0.4)
    design = design_from(args)

    from ciftn.output import check_folder, write_files
    from ciftn_sim import measure_ber
    from ciftn_sim.report.ber import ber_files, findings

    from ..console import live, show

    check_folder(args.output)
    with live() as update:
        result = measure_ber(
            design.spec,
            points,
            arith=[name.strip().lower() for name in args.arith.split(",")],
            chain=args.chain,
            errors=args.errors,
            max_bits=args.max_bits,
            seed=args.seed,
            jobs=args.jobs,
            progress=lambda result: update("Measuring BER", lambda: _table(result)),
        )
    files = ber_files(result, at_ber)
    write_files(args.output, files)
    show(_table(result))
    print("", *findings(result, at_ber), sep="\n")
    print(f"Wrote {', '.join(files)} to {args.output}")
