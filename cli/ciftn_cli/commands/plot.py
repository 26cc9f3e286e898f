"""Draw saved runs, sweeps and other people's curves in one figure, a journal's column wide."""

import argparse
from pathlib import Path

from ciftn_sim.options import PLOT_X, PLOT_Y

TAKES_SPEC = False


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("runs", nargs="*", type=Path, metavar="RUN", help="the folder of a run or of a sweep")
    text = "a .pdf, .svg or .png (default: build/plot.pdf)"
    add(
        "-o",
        "--output",
        dest="figure",
        type=Path,
        default="build/plot.pdf",
        metavar="FILE",
        help=text,
    )
    text = "a table of other curves, with columns such as Eb/N0 and BER; may be repeated"
    add("--reference", type=Path, action="append", default=[], metavar="FILE.csv", help=text)
    add("--x", choices=PLOT_X, default="ebn0", help="(default: ebn0)")
    add("--y", choices=PLOT_Y, help="(default: ber; for packets, fer)")
    add("--arith", metavar="LIST", help="only the curves of these names, such as fixed")
    add("--label", action="append", metavar="TEXT", help="one for each curve, in their order")
    text = "with --y efficiency, the rate whose Eb/N0 is drawn (default: as in `ciftn ber`)"
    add("--at-ber", type=float, metavar="P", help=text)
    add("--at-fer", type=float, metavar="P", help="the same, of frames")


def run(args: argparse.Namespace) -> None:
    from ciftn_sim import plot_results

    axes = plot_results(
        args.runs,
        args.figure,
        references=args.reference,
        x=args.x,
        y=args.y,
        arith=args.arith and args.arith.replace(" ", "").split(","),
        labels=args.label,
        at_ber=args.at_ber,
        at_fer=args.at_fer,
    )
    legend = axes.get_legend()
    assert legend
    print(*(text.get_text() for text in legend.get_texts()), sep="\n")
    print(f"Wrote {args.figure}")
