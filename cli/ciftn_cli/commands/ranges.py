"""Show how each word uses its range, and say which to widen and which to cut."""

import argparse

from ciftn import CheckError

from ..flags import (
    add_impairment_flags,
    add_json_flag,
    add_output_flag,
    add_seed_flag,
    design_from,
    impairments_from,
)


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("iq", nargs="?", metavar="IN", help="a recording (default: the simulated channel)")
    text = "of the simulated channel (default: 8.5; with a code, just past its waterfall)"
    add("--ebn0", type=float, metavar="DB", help=text)
    add("--format", metavar="NAME", help="IN's format, such as cf32 (default: its ending)")
    add("--start", type=int, default=0, metavar="N", help="the burst's first sample (default: 0)")
    text = "IN's level against `ciftn tx`'s, which is taken off (default: 1)"
    add("--gain", type=float, default=1.0, metavar="X", help=text)
    add_seed_flag(parser)
    add_json_flag(parser)
    add_impairment_flags(parser)
    add_output_flag(parser, "build/ranges")


def run(args: argparse.Namespace) -> None:
    from ciftn.iq.places import is_pipe
    from ciftn.iq.reading import open_recording
    from ciftn.support.output import claim_folder
    from ciftn.transfer.sender import sender_spec
    from ciftn_sim import measure_ranges
    from ciftn_sim.report import ranges as report
    from ciftn_sim.report.page import replace_report

    from ..console import bar, live, show, table

    claim_folder(args.output, report.TABLE, "word,bits,saturated,", {"report.html": None})
    sent_with = None
    if args.iq and not is_pipe(args.iq):
        with open_recording(args.iq, format=args.format, outputs=[]) as recording:
            sent_with = sender_spec(recording)
    with live() as update:
        found = measure_ranges(
            design_from(args, sent_with),
            args.iq,
            ebn0_db=args.ebn0,
            impairments=impairments_from(args),
            seed=args.seed,
            format=args.format,
            start=args.start,
            gain=args.gain,
            progress=lambda share: update(f"Trying other lengths {bar(share)}"),
        )
    replace_report(args.output, report.ranges_files(found, args.command_line, args.seed))
    print(f"On {found.signal}:", end="\n\n")
    show(table(*report.ranges_table(found)))
    print("", *report.advice(found), sep="\n")
    print(f"Wrote {report.TABLE}, ranges.png and report.html to {args.output}")
    args.give_json(lambda: report.ranges_data(found))
    if found.cost_db is None:
        raise CheckError("it holds no packet or whole codeword; check the spec, or try `ciftn rx`")
