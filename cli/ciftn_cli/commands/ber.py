"""Measure BER, and what fixed point costs. Run it again to resume."""

import argparse
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from ciftn import CheckError
from ciftn.channel.impairments import Impairments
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
    text = "add loss against word lengths, L and gain to the report (default: where it is quick)"
    add("--sensitivity", action=argparse.BooleanOptionalAction, help=text)
    add_run_flags(parser, usual_rates="1e-4; with --method rare, 1e-9; of packets, 0.01")
    parser.set_defaults(at_ber=None)
    add_impairment_flags(parser)
    add_output_flag(parser, "build/ber")


def _names(text: str) -> list[str]:
    return text.lower().replace(" ", "").split(",")


def _sizes(text: str) -> tuple[int, int]:
    least, _, most = text.partition(":")
    try:
        return int(least), int(most or least)
    except ValueError:
        raise argparse.ArgumentTypeError("give a size, or a range such as 1:4095") from None


def _measure(
    args: argparse.Namespace,
    design: "Design",
    points: Sequence[float] | None,
    at_ber: float,
    impairments: Impairments,
    progress: Callable[["BerResult"], None],
) -> "BerResult":
    from ciftn import find_detector
    from ciftn_sim import measure_ber

    from ..messages import note

    usual_bits = design.framing.usual_max_bits
    if points is None and not design.modem:  # enough for the default points to reach at_ber
        usual_bits = max(usual_bits, int(min(round(100 / at_ber, -6), 1e10)))
    try:
        return measure_ber(
            design.spec,
            points,
            arith=args.arith,
            scheme=args.scheme,
            chain=args.chain,
            errors=args.errors,
            max_bits=usual_bits if args.max_bits is None else args.max_bits,
            seed=args.seed,
            jobs=args.jobs,
            scheduler=args.scheduler,
            folder=args.output,
            restart=args.restart,
            progress=progress,
            method=args.method,
            impairments=impairments,
            detectors={name: find_detector(name) for name in args.beside},
            packet_bytes=args.packet_bytes,
            burst_bits=args.burst_bits,
            at_ber=at_ber,
        )
    except KeyboardInterrupt:
        if args.method != "rare":
            note("The counts so far are saved; the same command, without --restart, carries on.")
        raise


def run(args: argparse.Namespace) -> None:
    points = None if args.ebn0 is None else ebn0_points(args.ebn0)
    impairments = impairments_from(args)
    asked = None if args.at_ber is None else number("at-ber", args.at_ber, 1e-15, 0.4)
    design = design_from(args, warn=args.scheme == "ci-ftn")

    from ciftn.support.output import claim_folder
    from ciftn_sim.analysis.sensitivity import is_quick, sensitivity_of
    from ciftn_sim.ber.measure import usual_target
    from ciftn_sim.report import ber as report
    from ciftn_sim.report.page import replace_report

    from ..console import TimeLeft, by_stage, live, show, table

    at_ber = asked or usual_target(design.spec, args.method)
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

        result = _measure(args, design, points, at_ber, impairments, progress)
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
    print(f"Wrote ber.csv, ber.png and report.html to {args.output}")
    if result._tally.running() and result._tally.closed_by:
        raise CheckError("the saved run is reported as it stands, short of its limits")
    if untrusted := sum(not point.known for point in result.points):
        raise CheckError(
            f"{untrusted} of the estimates cannot be trusted; --method count may reach them"
        )
