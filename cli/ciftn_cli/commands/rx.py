"""Receive the burst in an IQ file, into a file of bytes. There is no timing or carrier recovery."""

import argparse
import math
from pathlib import Path

from ..flags import design_from


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "iq",
        type=Path,
        metavar="IN",
        help="a .sigmf-meta, .cf32, .ci16, .ci8, .npy, .mat or .csv file",
    )
    add("payload", type=Path, metavar="OUT", help="the file to write")
    add("--start", type=int, default=0, metavar="N", help="the burst's first sample (default: 0)")
    add(
        "--bytes",
        type=int,
        metavar="N",
        help="the payload's length (default: up to the file's end)",
    )
    add(
        "--gain", type=float, metavar="X", help="the level against `ciftn tx`'s (default: measured)"
    )


def run(args: argparse.Namespace) -> None:
    from ciftn import CheckError, isi_free_ber, receive_file
    from ciftn.recording.kinds import SIGMF, kind_of
    from ciftn.recording.receive import GAIN_TOLERANCE_DB
    from ciftn.recording.sigmf_files import recorded_spec

    from ..console import note

    design = design_from(args, recorded_spec(args.iq) if kind_of(args.iq) is SIGMF else None)
    seen = receive_file(
        args.iq,
        args.payload,
        design.spec,
        start=args.start,
        gain=args.gain,
        payload_bytes=args.bytes,
    )
    print(f"Wrote {seen.payload_bytes:,} bytes to {args.payload}")
    print(
        f"Signal quality: Es/N0 {seen.esn0_db:.1f} dB, gain {seen.gain:.4g}, "
        f"phase {round(seen.phase_deg, 1) + 0:.1f} degrees modulo 90, {seen.clipped:.2%} clipped"
    )
    if args.gain and abs(20 * math.log10(args.gain / seen.gain)) > GAIN_TOLERANCE_DB:
        note(f"ciftn: warning: --gain {args.gain:g} is far from the measured; expect wrong bits")
    if seen.bad_frames:
        raise CheckError(
            f"{seen.bad_frames} of {seen.frames} codewords still fail their parity checks, so "
            f"{args.payload} may hold wrong bytes"
        )
    if seen.frames:
        print(f"All {seen.frames:,} codewords pass their parity checks")
    # Half a decibel allows for the detector's gap.
    elif (wrong := 8 * seen.payload_bytes * float(isi_free_ber(seen.esn0_db - 0.5))) > 0.05:
        note(f"ciftn: warning: at this Es/N0, expect about {wrong:.2g} wrong bits")
