"""Check the Verilog files against the model, bit for bit."""

import argparse

from ciftn.options import SIMULATORS

from ..flags import add_bundle_flags, add_output_flag, add_seed_flag, bundle_from, spec_from


def add_flags(parser: argparse.ArgumentParser) -> None:
    add_bundle_flags(parser)
    parser.add_argument(
        "--bits",
        type=float,
        default=10_000,
        metavar="N",
        help="random bits through each core, after the directed cases (default: 1e4)",
    )
    parser.add_argument("--simulator", choices=SIMULATORS, help="(default: verilator)")
    parser.add_argument("--waves", action="store_true", help="keep waveforms in the output folder")
    add_seed_flag(parser)
    add_output_flag(parser, "build/cosim")


def run(args: argparse.Namespace) -> None:
    with bundle_from(args) as bundle:
        from ciftn_sim import cosimulate

        from ..console import live, note, show, table

        with live() as update:

            def progress(module: str, share: float) -> None:
                if share:
                    update(f"{module}: {share:.0%}")
                else:
                    note(f"Co-simulating {module}")

            results = cosimulate(
                bundle.folder,
                spec=spec_from(args, bundle.design.spec),
                cores=args.core,
                bits=args.bits,
                seed=args.seed,
                simulator=args.simulator,
                waves=args.output if args.waves else None,
                progress=progress,
            )
    rows = (
        (r.module, r.simulator, *(f"{n:,}" for n in (r.cases, r.bursts, r.bits, r.beats_out)))
        for r in results
    )
    show(table(["Core", "Simulator", "Cases", "Bursts", "Bits", "Beats compared"], rows))
    print(f"\nPASS: the Verilog equals the model, bit for bit (seed {args.seed}).")
    if args.waves:
        print(f"Waveforms are in {args.output}")
