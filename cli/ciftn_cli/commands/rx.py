"""Receive the burst in an IQ file, into a file of bytes. There is no timing or carrier recovery."""

import argparse
import math

from ..flags import design_from


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    # Not as Path, which would make - of ./-
    text = "an IQ file such as .sigmf-meta, .cf32, .ci16, .cu8, .wav, .mat or .csv; or -"
    add("iq", metavar="IN", help=text)
    add("payload", metavar="OUT", help="the file to write, or - for standard output")
    add("--format", metavar="NAME", help="IN's format, such as cf32 (default: its ending)")
    text = "the burst's first sample, where the first I and Q in the file are sample 0 (default: 0)"
    add("--start", type=int, default=0, metavar="N", help=text)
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
    from ciftn import CheckError, isi_free_ber
    from ciftn.recording.files import open_recording
    from ciftn.recording.pipes import is_pipe, output_name
    from ciftn.recording.receive import GAIN_TOLERANCE_DB, receive_recording

    from ..console import note

    say = note if is_pipe(args.iq) or is_pipe(args.payload) else print
    with open_recording(args.iq, format=args.format, outputs=[args.payload]) as recording:
        design = design_from(args, recording.spec)
        seen = receive_recording(
            recording,
            args.payload,
            design.spec,
            start=args.start,
            gain=args.gain,
            payload_bytes=args.bytes,
        )
    say(f"Wrote {seen.payload_bytes:,} bytes to {output_name(args.payload)}")
    say(
        f"Signal quality: Es/N0 {seen.esn0_db:.1f} dB, gain {seen.gain:.4g}, "
        f"phase {round(seen.phase_deg, 1) + 0:.1f} degrees modulo 90, {seen.clipped:.2%} clipped"
    )
    if args.gain and abs(20 * math.log10(args.gain / seen.gain)) > GAIN_TOLERANCE_DB:
        note(f"ciftn: warning: --gain {args.gain:g} is far from the measured; expect wrong bits")
    if seen.bad_frames:
        raise CheckError(
            f"{seen.bad_frames} of {seen.frames} codewords still fail their parity checks, so "
            f"{output_name(args.payload)} may hold wrong bytes"
        )
    if seen.frames:
        say(f"All {seen.frames:,} codewords pass their parity checks")
        return
    ebn0_db = seen.esn0_db - design.pulse.esn0_db(0) - 0.5  # which allows for the detector's gap
    if (wrong := 8 * seen.payload_bytes * float(isi_free_ber(ebn0_db))) > 0.05:
        note(f"ciftn: warning: at this Es/N0, expect about {wrong:.2g} wrong bits")
