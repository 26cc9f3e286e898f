"""Find the cheapest word lengths within a loss budget. Those that the spec gives are held."""

import argparse

from ..flags import add_output_flag, add_run_flags, design_from


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--max-loss", type=float, required=True, metavar="DB", help="the budget, from 0 to 3 dB")
    text = (
        "with --chain waveform, how far the transmitter's spectrum or the receive filter's stop "
        "band may rise above that of the spec's own words (default: 3)"
    )
    add("--max-spectrum-rise", type=float, default=3, metavar="DB", help=text)
    add("--no-synth", action="store_true", help="estimate the cost, without synthesis")
    add_run_flags(parser, usual_rates="1e-4")
    add_output_flag(parser, "build/wordlength")


def run(args: argparse.Namespace) -> None:
    design = design_from(args)

    from ciftn import CheckError
    from ciftn.support.output import claim_folder
    from ciftn_sim import find_word_lengths
    from ciftn_sim.report import wordlength as report
    from ciftn_sim.report.page import replace_report

    from ..console import bar, live, show, table

    claim_folder(args.output, report.TABLE, ",cost_unit,", {"spec.toml": None, "report.html": None})
    with live() as update:
        found = find_word_lengths(
            design.spec,
            args.max_loss,
            at_ber=args.at_ber,
            chain=args.chain,
            max_spectrum_rise_db=args.max_spectrum_rise,
            synthesis=not args.no_synth,
            seed=args.seed,
            jobs=args.jobs,
            scheduler=args.scheduler,
            folder=args.output,
            progress=lambda stage, share: update(f"{bar(share)} {stage}"),
        )
    replace_report(args.output, report.wordlength_files(found, args.command_line))
    for content in (report.short_list(found), report.sources(found)):
        show(table(*content))
        print()
    print(*report.summary(found), f"Wrote spec.toml and report.html to {args.output}", sep="\n")
    args.give_json(lambda: report.wordlength_data(found))
    if not found.met:
        raise CheckError(
            f"no design could be shown to lose at most {args.max_loss:g} dB; spec.toml holds the "
            "closest. Raise --max-loss, or give fewer words in the spec"
        )
