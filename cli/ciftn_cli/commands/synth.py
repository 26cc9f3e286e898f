"""Place and route the Verilog files: area, Fmax and Mb/s."""

import argparse

from ciftn_hdl.synth.devices import DEFAULT_DEVICE, DEVICE_HELP, device_named

from ..flags import add_bundle_flags, bundle_from, spec_from


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_bundle_flags(parser)
    add = parser.add_argument
    add(
        "--device",
        default=DEFAULT_DEVICE,
        metavar="NAME",
        help=f"{DEVICE_HELP} (default: {DEFAULT_DEVICE})",
    )
    add(
        "--seeds",
        type=int,
        default=1,
        metavar="N",
        help="report the median of N runs; 0 gives area alone (default: 1)",
    )
    add("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> None:
    device = device_named(args.device).name
    with bundle_from(args) as bundle:
        from ciftn import Design, InputError
        from ciftn_hdl import synthesise
        from ciftn_hdl.bundle.record import record, recorded, to_json

        from ..console import show, table
        from ..messages import note

        if args.bundle and Design(spec_from(args, bundle.design.spec)).spec != bundle.design.spec:
            raise InputError(
                "--bundle is built as it stands; drop the spec's flags, or drop --bundle"
            )
        recorded(bundle)  # a damaged record is refused before the long run
        results = []
        for core in args.core or bundle.cores():
            note(
                f"Building {core} for {device} (a tool's first run prepares it, for a minute or so)"
            )
            results.append(synthesise(bundle.folder, core, device=device, seeds=args.seeds))
        if args.bundle:
            record(bundle, results)
            note(f"Added to synth.json and datasheet.html in {args.bundle}")
    if args.json:
        print(to_json(results), end="")
        return
    rows = (
        (r.core, r.device, r.luts, r.flip_flops, r.dsps, r.rams, r.fmax_mhz or "-", r.mbps or "-")
        for r in results
    )
    show(table(["Core", "Device", "LUTs", "Flip-flops", "DSPs", "RAMs", "Fmax, MHz", "Mb/s"], rows))
    for result in results:
        if result.critical_path:
            print(f"Critical path of {result.core}: {result.critical_path}")
