"""Send a file of bytes into an IQ file, as one burst or as packets."""

import argparse
from dataclasses import fields

from ..flags import design_from
from ..messages import end_after_stop, note, stop_in_words


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    # Not as Path, which would make - of ./-
    add("payload", metavar="IN", help="any file, or - for standard input")
    text = "an IQ file such as .sigmf-meta, .cf32, .ci16, .cu8, .wav, .mat or .csv; or -"
    add("iq", metavar="OUT", help=text)
    add("--format", metavar="NAME", help="OUT's format, such as cf32 (default: its ending)")
    text = "the signal's own rate: it labels SigMF and WAV, and times KISS's TXDELAY"
    add("--sample-rate", type=float, metavar="HZ", help=text)
    text = "send the bytes bare, as the cores take them, with no record to check them by"
    add("--raw", action="store_true", help=text)
    text = "fix this transmission's identity (default: a new one for each run)"
    add("--seed", type=int, metavar="N", help=text)
    add = parser.add_argument_group("with --sample-rate").add_argument
    add("--radio-rate", type=float, metavar="HZ", help="resample OUT to this rate")
    add("--offset", type=float, metavar="HZ", help="move the signal's centre to this frequency")
    text = "write one real channel, as for a sound card; it needs --offset"
    add("--real", action="store_true", help=text)
    add = parser.add_argument_group("with --framing packet").add_argument
    text = "up to 4095, with the record (default: 1000; with --kiss, the longest frame, 4095)"
    add("--packet-bytes", type=int, metavar="N", help=text)
    text = "silent samples between packets (default: 0)"
    add("--gap", type=int, default=0, metavar="N", help=text)
    text = "samples of signal before a packet that follows silence, for a radio to settle in"
    add("--lead-in", type=int, default=0, metavar="N", help=text)
    add("--kiss", action="store_true", help="IN is KISS, and each data frame is one packet")
    text = "send silence while IN brings nothing, for a radio that must be fed"
    add("--fill", action="store_true", help=text)


def run(args: argparse.Namespace) -> None:
    design = design_from(args)

    from ciftn.iq.places import is_endless, is_pipe
    from ciftn.iq.writer import Writer
    from ciftn.transfer.transmit import Options, send

    say = note if is_pipe(args.payload) or is_pipe(args.iq) else print
    options = Options(**{each.name: getattr(args, each.name) for each in fields(Options)})
    writer = Writer(args.iq, args.format, real=args.real)
    sent = send(args.payload, writer, design, options)
    say(f"Wrote {sent.samples:,} samples to {writer.name}{stop_in_words(sent.stopped_by)}")
    end_after_stop(sent.stopped_by, live_input=is_endless(args.payload))
    sent.check()
