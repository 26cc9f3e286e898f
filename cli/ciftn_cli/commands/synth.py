"""Place and route the Verilog files: area, Fmax and Mb/s."""

import argparse
import json
from typing import TYPE_CHECKING

from ciftn import CheckError, InputError
from ciftn.support.output import holding
from ciftn_hdl.synth.devices import device_named

from ..flags import (
    add_bundle_flags,
    add_device_flag,
    add_json_flag,
    add_time_limit_flag,
    bundle_from,
    spec_from,
)

if TYPE_CHECKING:
    from ciftn_hdl.bundle.folder import Bundle
    from ciftn_hdl.bundle.record import Synthesis


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_bundle_flags(parser)
    add_device_flag(parser)
    add = parser.add_argument
    add(
        "--seeds",
        type=int,
        default=1,
        metavar="N",
        help="report the median of N runs; 0 gives area alone (default: 1)",
    )
    add_time_limit_flag(parser)
    add_json_flag(parser)


def _build(args: argparse.Namespace, bundle: "Bundle", core: str) -> "Synthesis":
    from ciftn_hdl import synthesise
    from ciftn_hdl.synth.nextpnr import minutes_allowed

    from ..console import live
    from ..messages import note

    device = device_named(args.device)
    minutes = minutes_allowed(device.family, args.max_minutes)
    plan = f"Building {core} for {device.name} (a tool's first run prepares it, for a minute or so)"
    if args.seeds and device.family.nextpnr:
        plan += f". A placement may take up to {minutes:g} minutes"
    note(plan)
    with live() as update:
        return synthesise(
            bundle.folder,
            core,
            device=device.name,
            seeds=args.seeds,
            max_minutes=minutes,
            progress=lambda line: update(f"{core}: {line}"),
        )


def run(args: argparse.Namespace) -> None:
    device_named(args.device)  # a wrong name is refused before the slow imports
    with bundle_from(args, args.core) as bundle, holding(bundle.folder):
        from ciftn import Design
        from ciftn_hdl.bundle.record import record, recorded, to_json
        from ciftn_hdl.synth.flow import UntimedError

        from ..messages import note

        if args.bundle and Design(spec_from(args, bundle.design.spec)).spec != bundle.design.spec:
            raise InputError(
                "--bundle is built as it stands; drop the spec's flags, or drop --bundle"
            )
        recorded(bundle)  # a damaged record is refused before the long run
        results, unfinished = [], []
        for core in args.core or bundle.cores():
            try:
                results.append(_build(args, bundle, core))
            except UntimedError as error:
                results.append(error.area)
                unfinished.append(str(error))
        if args.bundle:
            record(bundle, results)
            note(f"Added to synth.json and datasheet.html in {args.bundle}")
    _show(results)
    args.give_json(lambda: json.loads(to_json(results)))
    if unfinished:
        raise CheckError("\n".join(unfinished))


def _show(results: list["Synthesis"]) -> None:
    from ..console import show, table

    rows = (
        (r.core, r.device, r.luts, r.flip_flops, r.dsps, r.rams, r.fmax_mhz or "-", r.mbps or "-")
        for r in results
    )
    show(table(["Core", "Device", "LUTs", "Flip-flops", "DSPs", "RAMs", "Fmax, MHz", "Mb/s"], rows))
    for result in results:
        if result.critical_path:
            print(f"Critical path of {result.core}: {result.critical_path}")
