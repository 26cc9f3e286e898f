"""Put the paper's numbers beside ours, on one page."""

import argparse
from dataclasses import asdict, astuple

from ciftn import InputError

from ..flags import add_json_flag, add_output_flag, add_seed_flag, add_worker_flags, spec_from


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--quick", action="store_true", help="far fewer bits: about a minute")
    add_seed_flag(parser)
    add_worker_flags(parser)
    add_json_flag(parser)
    add_output_flag(parser, "build/reproduce")


def run(args: argparse.Namespace) -> None:
    if spec_from(args).asked:
        raise InputError("reproduce runs the paper's own links; for another spec, use `ciftn ber`")

    from ciftn_sim.paper.reproduce import HEADER, reproduce

    from ..console import by_stage, live, show, table

    with live() as update:
        claims = reproduce(
            args.output,
            quick=args.quick,
            seed=args.seed,
            jobs=args.jobs,
            scheduler=args.scheduler,
            progress=by_stage(update),
        )
    show(table(HEADER, map(astuple, claims)))
    print(f"\nWrote report.html, claims.csv and curves.csv to {args.output}")
    args.give_json(lambda: {"claims": [asdict(claim) for claim in claims]})
