"""Put an IQ file through noise and impairments, into another."""

import argparse
import math

from ciftn import InputError

from ..flags import add_impairment_flags, add_seed_flag, design_from, impairments_from
from ..messages import end_after_stop, note, stop_in_words


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="IN", help="an IQ file, or - for standard input")
    add("target", metavar="OUT", help="the IQ file to write, or - for standard output")
    text = "such as cf32: the format of whichever file has none in its name, or else that of IN"
    add("--format", metavar="NAME", help=text)
    add("--ebn0", type=float, metavar="DB", help="add noise for this Eb/N0 (default: none)")
    add(
        "--delay", type=float, default=0, metavar="N", help="samples before the signal (default: 0)"
    )
    add_seed_flag(parser)
    add_impairment_flags(parser)


def run(args: argparse.Namespace) -> None:
    impairments = impairments_from(args)

    from ciftn import Channel
    from ciftn.iq.kinds import format_of
    from ciftn.iq.places import is_pipe
    from ciftn.iq.reading import open_recording
    from ciftn.iq.writer import Writer
    from ciftn.transfer.impair import impair_recording, oversampling
    from ciftn.transfer.sender import sender_spec

    given, wanted = format_of(args.source), format_of(args.target)
    if given and wanted:
        given = args.format or given
    given, writer = given or args.format, Writer(args.target, wanted or args.format)
    with open_recording(args.source, format=given, outputs=writer.files) as recording:
        design = design_from(args, sender_spec(recording), warn=False)
        growth = oversampling(recording)
        if growth != 1 and {"echo_db", "timing_offset"} & impairments.given().keys():
            raise InputError(
                f"{recording.name} was resampled for a radio, and an echo or a timing offset needs "
                "the signal's own rate; leave out --radio-rate, or give the echo by --taps-file"
            )
        # Only that share of the noise is in the band of the signal's own rate.
        ebn0_db = args.ebn0 if args.ebn0 is None else args.ebn0 - 10 * math.log10(growth)
        channel = Channel(design, impairments, ebn0_db=ebn0_db, delay=args.delay, seed=args.seed)
        done = impair_recording(recording, writer, design, channel)
    say = note if is_pipe(args.source) or is_pipe(args.target) else print
    stopped = stop_in_words(done.stopped_by)
    say(f"Wrote {done.samples:,} samples to {writer.name}{stopped}")
    if args.ebn0 is not None:
        each = growth * design.modulation.period / 2 / design.payload_share
        say(f"Eb/N0 is {args.ebn0:g} dB, for {design.title} at {each:.4g} samples a payload bit")
    if (clipped := done.clipped_values / max(2 * done.samples, 1)) > 1e-4:
        note(
            f"ciftn: warning: {clipped:.2%} of the values are clipped; lower --gain-db, or "
            "write a floating-point format such as .cf32"
        )
    end_after_stop(done.stopped_by, live_input=recording.live)
