"""Generate, co-simulate, measure and place a design, and write one page to sign."""

import argparse
from pathlib import Path

from ciftn import CheckError
from ciftn_hdl.synth.devices import device_named

from ..flags import (
    add_core_flag,
    add_device_flag,
    add_impairment_flags,
    add_mask_flag,
    add_output_flag,
    add_run_flags,
    design_from,
    impairments_from,
)


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    text = "for the impaired fixed-point chain, against the clean floating-point link"
    add("--max-loss", type=float, metavar="DB", help=text)
    add("--min-mhz", type=float, metavar="MHZ", help="for each core")
    add("--max-luts", type=float, metavar="N", help="for each core")
    add("--max-latency", type=float, metavar="CLOCKS", help="for each core of bursts")
    add_mask_flag(parser)
    add_core_flag(parser)
    add_device_flag(parser)
    add("--no-synth", action="store_true", help="leave out area and clock")
    text = "the least to count at each point; more narrow the loss's interval (default: 1000)"
    add("--errors", type=float, default=1000, metavar="N", help=text)
    add_run_flags(parser, chain=False, usual_rates="1e-4; of packets, 0.01")
    parser.set_defaults(at_ber=None)
    add = parser.add_argument_group("your own cocotb tests").add_argument
    add("--tests", type=Path, metavar="FILE.py", help="a file of them")
    add("--top", metavar="MODULE", help="what they test: a core, or a module of your own")
    text = "a Verilog file of your own, to compile with the cores; may be repeated"
    add("--source", type=Path, action="append", default=[], metavar="FILE", help=text)
    add_impairment_flags(parser)
    add_output_flag(parser, "build/review")


def run(args: argparse.Namespace) -> None:
    device_named(args.device)  # a wrong name is refused before the slow imports
    design, impairments = design_from(args), impairments_from(args)

    from ciftn_sim import review_design
    from ciftn_sim.review import page as report

    from ..console import by_stage, live, show, table

    as_named = (
        *("at_ber", "errors", "device", "min_mhz", "max_luts", "max_latency", "mask", "tests"),
        *("top", "seed", "jobs", "scheduler"),
    )
    with live() as update:
        review = review_design(
            design,
            args.output,
            max_loss_db=args.max_loss,
            impairments=impairments,
            synthesis=not args.no_synth,
            cores=args.core,
            sources=args.source,
            progress=by_stage(update),
            command=args.command_line,
            **{name: getattr(args, name) for name in as_named},
        )
    for content in (review.table, report.shares_table(review.loss)):
        show(table(*content))
        print()
    print(f"Wrote {report.PAGE}, {report.DATA}, {report.TESTS} and the bundle to {args.output}")
    args.give_json(review.to_data)
    if not review.passed:
        missed = (str(check) for check in review.checks if check.is_bad)
        raise CheckError("\n  ".join(["the review fails:", *missed]))
    print(report.conclusion(review))
