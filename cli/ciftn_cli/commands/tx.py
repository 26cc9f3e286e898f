"""Send a file of bytes as one burst, into an IQ file."""

import argparse
from pathlib import Path

from ..flags import design_from


def add_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("payload", type=Path, metavar="IN", help="any file")
    text = "a .sigmf-meta, .cf32, .ci16, .ci8, .npy, .mat or .csv file"
    parser.add_argument("iq", type=Path, metavar="OUT", help=text)


def run(args: argparse.Namespace) -> None:
    design = design_from(args)

    from ciftn import transmit_file

    print(f"Wrote {transmit_file(args.payload, args.iq, design.spec):,} samples to {args.iq}")
