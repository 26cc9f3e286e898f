"""Find how much of each impairment, such as a timing error or an echo, a loss budget allows."""

import argparse

from ..flags import add_output_flag, add_run_flags, design_from


def add_flags(parser: argparse.ArgumentParser) -> None:
    text = "the budget for each, from 0.02 to 3 dB (default: 0.1; with packets, 1)"
    parser.add_argument("--max-loss", type=float, metavar="DB", help=text)
    add_run_flags(parser, chain=False, usual_rates="1e-4; of packets, 0.1")
    parser.set_defaults(at_ber=None)
    add_output_flag(parser, "build/tolerance")


def run(args: argparse.Namespace) -> None:
    design = design_from(args)

    from ciftn.support.output import claim_folder
    from ciftn_sim import find_tolerances
    from ciftn_sim.analysis.tolerance import aim_for
    from ciftn_sim.report import tolerance as report
    from ciftn_sim.report.page import replace_report

    from ..console import by_stage, live, show, table

    aim = aim_for(design.spec, args.max_loss, args.at_ber)
    claim_folder(args.output, report.TABLE, report.HEADER, {"report.html": None})
    with live() as update:
        found = find_tolerances(
            design.spec,
            args.max_loss,
            at_ber=args.at_ber,
            seed=args.seed,
            jobs=args.jobs,
            scheduler=args.scheduler,
            progress=by_stage(update),
        )
    about = design, aim.budget_db, aim.at_ber
    replace_report(args.output, report.tolerance_files(found, *about, args.seed, args.command_line))
    print(report.summary(*about), end="\n\n")
    show(table(*report.tolerance_table(found)))
    print(f"\nWrote {report.TABLE}, tolerance.png and report.html to {args.output}")
    args.give_json(lambda: report.tolerance_data(found, aim.budget_db, aim.at_ber))
