"""Measure BER, and what fixed point costs. Run it again to resume."""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import ciftn
from ciftn import CheckError
from ciftn.support.checks import number
from ciftn_sim.options import ARITHMETICS, METHODS, SCHEMES, ebn0_points

from ..flags import (
    add_impairment_flags,
    add_output_flag,
    add_run_flags,
    design_from,
    impairments_from,
)

if TYPE_CHECKING:
    from ciftn import Design
    from ciftn_sim import BerResult


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_measuring_flags(parser)
    text = "add loss against word lengths, L and gain to the report (default: where it is quick)"
    parser.add_argument("--sensitivity", action=argparse.BooleanOptionalAction, help=text)
    text = "exit 1 unless fixed point is shown to lose at most this against floating point"
    parser.add_argument("--max-loss", type=float, metavar="DB", help=text)
    add_output_flag(parser, "build/ber")


def add_measuring_flags(parser: argparse.ArgumentParser) -> None:
    """`sweep` has them too."""
    add = parser.add_argument
    text = (
        "in dB: start:stop:step, a list with commas, or one value (default: 6:10:0.5; with a code, "
        "around its waterfall; with --method rare, 8:15:1; and then as far as --at-ber needs). "
        "Points are added where a curve crosses --at-ber between two that are far apart"
    )
    add("--ebn0", metavar="POINTS", help=text)
    text = f"any of {', '.join(ARITHMETICS)}, with commas (default: float,fixed, if both exist)"
    add("--arith", type=_names, metavar="LIST", help=text)
    text = "further detectors, to run in floating point on the same noise"
    add("--beside", type=_names, default=[], metavar="LIST", help=text)
    text = "the link to run, at the spec's own tau (default: ci-ftn)"
    add("--scheme", choices=SCHEMES, default="ci-ftn", help=text)
    add(
        "--errors",
        type=float,
        default=1000,
        metavar="N",
        help="stop a point at N errors, or lost packets (default: 1000)",
    )
    text = "or at N bits (default: 1e8, or more if the default points need it; for packets, 2e7)"
    add("--max-bits", type=float, metavar="N", help=text)
    text = "the information in each burst, along which some impairments build up (default: 25000)"
    add("--burst-bits", type=float, metavar="N", help=text)
    text = "with packets, their size, or a range such as 1:4095 (default: 1000)"
    add("--packet-bytes", type=_sizes, metavar="N", help=text)
    text = "count errors, or estimate BERs that are too low for that (default: count)"
    add("--method", choices=METHODS, default="count", help=text)
    add("--restart", action="store_true", help="discard the run that the folder holds")
    text = "drop the points after the first at which every curve is below this rate"
    add("--stop-below", type=float, metavar="P", help=text)
    add_run_flags(parser, usual_rates="1e-4; with --method rare, 1e-9; of packets, 0.01")
    parser.set_defaults(at_ber=None)
    add_impairment_flags(parser)


def _names(text: str) -> list[str]:
    return text.lower().replace(" ", "").split(",")


def _sizes(text: str) -> tuple[int, int]:
    least, _, most = text.partition(":")
    try:
        return int(least), int(most or least)
    except ValueError:
        raise argparse.ArgumentTypeError("give a size, or a range such as 1:4095") from None


def measuring_options(args: argparse.Namespace) -> dict[str, Any]:
    """Those flags, as `measure_ber` names them."""
    as_named = (
        *("arith", "scheme", "chain", "errors", "max_bits", "seed", "jobs", "scheduler", "restart"),
        *("method", "packet_bytes", "burst_bits", "stop_below"),
    )
    return {name: getattr(args, name) for name in as_named} | {
        "ebn0_db": None if args.ebn0 is None else ebn0_points(args.ebn0),
        "impairments": impairments_from(args),
        "at_ber": None if args.at_ber is None else number("at-ber", args.at_ber, 1e-15, 0.4),
        "detectors": {name: ciftn.find_detector(name) for name in args.beside},
        "folder": args.output,
    }


def _measure(
    design: "Design", options: dict[str, Any], progress: Callable[["BerResult"], None]
) -> "BerResult":
    from ciftn_sim import measure_ber

    from ..messages import note

    try:
        return measure_ber(design.spec, progress=progress, **options)
    except KeyboardInterrupt:
        if options["method"] != "rare":
            note("The counts so far are saved; the same command, without --restart, carries on.")
        raise


def _check(result: "BerResult", at_ber: float, max_loss_db: float | None) -> None:
    if result._tally.closed_by and result._tally.running():
        raise CheckError("the saved run is reported as it stands, short of its limits")
    if untrusted := sum(not point.known for point in result.points):
        raise CheckError(
            f"{untrusted} of the estimates cannot be trusted; --method count may reach them"
        )
    if max_loss_db is None:
        return
    has_both = {"float", "fixed"} <= set(result.labels)
    if not (has_both and (loss := result.loss_db(at_ber))):
        raise CheckError("the loss could not be had, so --max-loss is not shown to be met")
    if loss.high > max_loss_db:
        raise CheckError(f"the loss is {loss}, and --max-loss is {max_loss_db:g} dB")


def run(args: argparse.Namespace) -> None:
    options = measuring_options(args)
    max_loss_db = None if args.max_loss is None else number("max-loss", args.max_loss, 0, 100)
    design = design_from(args, warn=args.scheme == "ci-ftn")

    from ciftn.support.output import claim_folder
    from ciftn_sim.analysis.sensitivity import is_quick, sensitivity_of
    from ciftn_sim.ber.measure import usual_target
    from ciftn_sim.report import ber as report
    from ciftn_sim.report.page import replace_report

    from ..console import TimeLeft, by_stage, live, show, table

    at_ber = options["at_ber"] or usual_target(design.spec, args.method)
    claim_folder(
        args.output, "run.json", '"generator": "ciftn ', {"report.html": None, "ber.csv": None}
    )
    with live() as update:
        time_left = TimeLeft()

        def progress(result: "BerResult") -> None:
            if args.restart:  # the old run is gone now, even if this one is stopped
                replace_report(args.output, {})
            line = f"Measuring BER: {result.share_done:.0%}{time_left(result.share_done)}"
            update(line, lambda: table(*report.points_table(result)))

        result = _measure(design, options | {"at_ber": at_ber}, progress)
        varied = None
        if args.sensitivity or (args.sensitivity is None and is_quick(result, at_ber)):
            varied = sensitivity_of(
                result,
                at_ber,
                args.jobs,
                args.scheduler,
                by_stage(update),
            )
    replace_report(args.output, report.ber_files(result, at_ber, varied, args.command_line))
    show(table(*report.points_table(result)))
    print("", *report.findings(result, at_ber), sep="\n")
    print(f"Wrote ber.csv, ber.json, ber.png and report.html to {args.output}")
    args.give_json(lambda: report.figures_of(result, at_ber))
    _check(result, at_ber, max_loss_db)
