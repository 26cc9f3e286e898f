"""Receive an IQ file into a file of bytes: every packet in it, or one burst that is aligned."""

import argparse
import math
import sys
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from ciftn import CheckError, InputError
from ciftn.support import stopping

from ..flags import add_json_flag, design_from
from ..messages import end_after_stop, note, stop_in_words

if TYPE_CHECKING:
    from ciftn.iq.drain import Drain
    from ciftn.transfer.receive import Receiving


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    # Not as Path, which would make - of ./-
    text = "an IQ file such as .sigmf-meta, .cf32, .ci16, .cu8, .wav, .mat or .csv; or -"
    add("iq", metavar="IN", help=text)
    add("payload", metavar="OUT", help="the file to write, or - for standard output")
    add("--format", metavar="NAME", help="IN's format, such as cf32 (default: its ending)")
    text = "the bytes are bare, as the cores give them, with no record to check them by"
    add("--raw", action="store_true", help=text)
    text = "the burst's first sample, where the first I and Q in the file are sample 0 (default: 0)"
    add("--start", type=int, default=0, metavar="N", help=text)
    text = "a burst's payload length, if the recording runs on (default: as IN states it)"
    add("--bytes", type=int, metavar="N", help=text)
    text = "the level against `ciftn tx`'s (default: measured)"
    add("--gain", type=float, metavar="X", help=text)
    add_json_flag(parser)
    add = parser.add_argument_group("with --framing packet").add_argument
    add("--log", type=Path, metavar="FILE.csv", help="write a row for each packet")
    add("--report", type=Path, metavar="FILE.html", help="write a page to debug the link by")
    add("--kiss", action="store_true", help="write each good packet as a KISS frame")
    add("--swap-iq", action="store_true", help="exchange I and Q first")
    text = "where the signal's centre is in the recording; one real channel needs it"
    add("--offset", type=float, metavar="HZ", help=text)
    add("--tx-rate", type=float, metavar="HZ", help="the sender's sample rate (default: IN's)")
    add("--sample-rate", type=float, metavar="HZ", help="IN's rate (default: its metadata's)")


def run(args: argparse.Namespace) -> None:
    from ciftn.iq.drain import Drain
    from ciftn.iq.places import is_endless

    is_stream = bool(args.iq == "-" and sys.stdin and is_endless(args.iq))
    # Once samples are being taken in, a signal ends the stream and does not drop them.
    with Drain() as drain, stopping.deferred(is_stream):
        if is_stream:
            drain.start(sys.stdin.buffer)  # before the slow imports
        _receive(args, drain)


def _receive(args: argparse.Namespace, drain: "Drain") -> None:
    from ciftn.iq.places import is_pipe, refuse_folder
    from ciftn.iq.reading import open_recording
    from ciftn.transfer.receive import Options, Receiving
    from ciftn.transfer.sender import sender_spec

    outputs = [place for place in (args.payload, args.log, args.report) if place]
    if len({Path(place).resolve() for place in outputs}) < len(outputs):
        raise InputError("OUT, --log and --report must be different files")
    if args.json and any(map(is_pipe, outputs)):
        raise InputError("--json needs standard output to itself; give OUT a file")
    for place in outputs:
        refuse_folder(place)
    say = note if is_pipe(args.iq) or any(map(is_pipe, outputs)) else print
    options = Options(
        raw=args.raw,
        start=args.start,
        gain=args.gain,
        payload_bytes=args.bytes,
        swap_iq=args.swap_iq,
        offset=args.offset,
        tx_rate=args.tx_rate,
        sample_rate=args.sample_rate,
        kiss=args.kiss,
    )
    with open_recording(
        args.iq, format=args.format, outputs=outputs, real=True, drain=drain
    ) as recording:
        # The trial for an error floor takes time, which a radio does not give.
        design = design_from(args, sender_spec(recording), warn=not recording.live)
        if not design.modem and (args.log or args.report):
            raise InputError("--log and --report need framing = packet")
        (_packets if design.modem else _burst)(
            args, Receiving(recording, design.spec, options), say
        )


def _packets(args: argparse.Namespace, receiving: "Receiving", say: Callable[[str], None]) -> None:
    from ..watching import Onlooker

    with ExitStack() as stack:
        # From here on, a signal may end the reception, but not the saving of what it gave.
        stack.enter_context(stopping.deferred())
        onlooker = Onlooker(receiving, args.log, args.report, stack)
        try:
            done = receiving.packets(args.payload, onlooker)
        except (CheckError, InputError) as error:
            onlooker.write_report(str(error))
            raise
        summary = done.account.summary()
        onlooker.write_report(summary)
    say(f"Wrote {done.payload_bytes:,} bytes to {done.output}{stop_in_words(done.stopped_by)}")
    args.give_json(lambda: asdict(receiving.result(done)))
    is_live = receiving.recording.live
    ended_normally = not done.stopped_by or (is_live and done.stopped_by != stopping.OUTPUT_CLOSED)
    if not receiving.result(done).ok and ended_normally:
        raise CheckError(summary)
    say(summary)
    end_after_stop(done.stopped_by, live_input=is_live)


def _burst(args: argparse.Namespace, receiving: "Receiving", say: Callable[[str], None]) -> None:
    from ciftn.iq.places import output_name
    from ciftn.transfer.burst.receiving import GAIN_TOLERANCE_DB

    seen = receiving.burst(args.payload)
    say(f"Wrote {seen.payload_bytes:,} bytes to {output_name(args.payload)}")
    say(
        f"Signal quality: Es/N0 {seen.esn0_db:.1f} dB, gain {seen.gain:.4g}, "
        f"phase {round(seen.phase_deg, 1) + 0:.1f} degrees, {seen.clipped:.2%} clipped"
    )
    args.give_json(lambda: asdict(seen))
    if args.gain and abs(20 * math.log10(args.gain / seen.gain)) > GAIN_TOLERANCE_DB:
        note(f"ciftn: warning: --gain {args.gain:g} is far from the measured one")
    if not seen.ok:
        raise CheckError(seen.summary)
    say(seen.summary)
