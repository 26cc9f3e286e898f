"""Measure BER over a grid of keys and impairments. Run it again to resume, or to extend it."""

import argparse

from ciftn import CheckError, InputError

from ..flags import add_output_flag, spec_from
from .ber import add_measuring_flags, measuring_options


def add_flags(parser: argparse.ArgumentParser) -> None:
    text = (
        "a key of the spec or an impairment, and a list with commas or start:stop:step, such as "
        "tau=0.4:0.5:0.025; may be repeated"
    )
    parser.add_argument("--vary", action="append", required=True, metavar="KEY=VALUES", help=text)
    add_measuring_flags(parser)
    add_output_flag(parser, "build/sweep")


def _varied(flags: list[str]) -> dict[str, str]:
    vary: dict[str, str] = {}
    for flag in flags:
        key, equals, values = flag.partition("=")
        if not equals or key in vary:
            raise InputError(
                f"--vary {flag:.60} is not valid: give each key once, as in tau=0.4,0.5"
            )
        vary[key] = values
    return vary


def run(args: argparse.Namespace) -> None:
    spec, vary, options = spec_from(args), _varied(args.vary), measuring_options(args)

    from ciftn.support.output import claim_folder
    from ciftn_sim import measure_sweep
    from ciftn_sim.report import sweep as report
    from ciftn_sim.report.page import replace_report

    from ..console import TimeLeft, bar, live, show, table

    others = dict.fromkeys(["report.html", "run.json", report.TABLE])
    claim_folder(args.output, "sweep.json", '"generator": "ciftn ', others)
    with live() as update:
        time_left = TimeLeft()
        found = measure_sweep(
            spec,
            vary,
            progress=lambda share: update(f"Sweeping {bar(share)}{time_left(share)}"),
            **options,
        )
    replace_report(
        args.output, report.sweep_files(found, args.at_ber, args.command_line, args.seed)
    )
    show(table(*report.summary_table(found, args.at_ber)))
    print(f"\nWrote {report.TABLE} and report.html to {args.output}")
    args.give_json(lambda: report.sweep_data(found, args.at_ber))
    if untrusted := sum(not point.known for result in found.results for point in result.points):
        raise CheckError(f"{untrusted} of the estimates cannot be trusted")
