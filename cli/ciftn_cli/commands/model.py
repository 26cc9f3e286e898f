"""Run a core's bit-true model on your own beats, from a file or as a pipe."""

import argparse
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

from ciftn import InputError

from ..flags import core_name, design_from, given_keys
from ..messages import note

if TYPE_CHECKING:
    from ciftn import Design


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    # Not as Path, which would make - of ./-
    text = "a beat a line, in hex: a digit of tlast, then tdata; or - for standard input"
    add("given", metavar="IN", help=text)
    add("expected", metavar="OUT", help="the file to write, or - for standard output")
    add("--core", type=core_name, required=True, metavar="NAME", help="such as rx")
    add("--bundle", type=Path, metavar="DIR", help="take the spec from this bundle")


def _design(args: argparse.Namespace) -> "Design":
    if not args.bundle:
        return design_from(args, warn=False)
    if args.spec or given_keys(args):
        raise InputError("--bundle gives the whole spec; leave out --spec and its keys")
    from ciftn_hdl.bundle.behaviour import require_same_model
    from ciftn_hdl.bundle.folder import Bundle

    bundle = Bundle.open(args.bundle)
    require_same_model(bundle, args.core)
    return bundle.design


def run(args: argparse.Namespace) -> None:
    design = _design(args)

    from ciftn.beats.hex import CHUNK_BYTES
    from ciftn.beats.pipe import ModelPipe
    from ciftn.iq import pipes, places
    from ciftn_hdl.cores import core_identity, stream_model

    model = stream_model(design, args.core)
    places.refuse_overwrite([args.given], [args.expected])
    name = places.input_name(args.given)
    with (
        pipes.reading(args.given) as source,
        pipes.writing(args.expected) as outlet,
        redirect_stdout(sys.stderr),  # what a plug-in prints must not get in among the beats
    ):
        pipes.enlarge(source)
        outlet.enlarge()
        pipe = ModelPipe(model, core_identity(design, args.core), outlet.write)
        served = pipe.serve(pipes.arrivals(source, CHUNK_BYTES), name)
        if not (served.beats_in or served.was_commanded):
            raise InputError(f"{name} has no beats")
    if not places.is_pipe(args.expected):
        print(f"Wrote {served.beats_out:,} beats to {args.expected}, for {served.beats_in:,} in")
    if served.was_commanded:
        return
    if served.ends_in_burst:
        note("ciftn: warning: the last beat has no tlast, so the core still holds its burst's end")
    elif model.lag_beats and not served.beats_out:
        note(f"ciftn: warning: no packet came out; end with {model.lag_beats:,} beats of silence")
