"""Run a board's self-test through its serial port, and compare its counts with the model's."""

import argparse

from ciftn import CheckError

from ..flags import add_json_flag, design_from

_LABELS = {
    "test_sent": "Packets sent",
    "test_good": "Good",
    "test_lost": "Lost",
    "test_wrong": "Wrong, with a good CRC",
    "count_preambles": "Preambles found",
    "count_bad_headers": "Bad headers",
    "count_bad_crcs": "Bad CRCs",
    "test_received": "Bits received",
    "test_errors": "Bit errors",
}


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    text = "the board's serial port, or sim to run its logic in Verilator"
    add("--port", required=True, metavar="DEVICE", help=text)
    text = "of the loopback's noise (default: where some packets are lost; with no packets, 7)"
    add("--ebn0", type=float, metavar="DB", help=text)
    add("--packets", type=float, metavar="N", help="how many to send, up to 1e6 (default: 100)")
    add("--packet-bytes", type=int, metavar="N", help="from 8 to 4095 (default: 1000)")
    text = "for a spec with no packets, how many to send, up to 4e9 (default: 1e6)"
    add("--bits", type=float, metavar="N", help=text)
    add_json_flag(parser)


def run(args: argparse.Namespace) -> None:
    design = design_from(args)

    from ciftn_sim.board.self_test import SIMULATED, opened, plan_test, run_self_test

    from ..console import by_stage, live, show, table
    from ..messages import note

    amounts = {name: getattr(args, name) for name in ("packets", "packet_bytes", "bits")}
    plan = plan_test(design, ebn0_db=args.ebn0, **amounts)
    is_simulated = args.port == SIMULATED
    if is_simulated:
        note("Compiling the board's logic, which can take a minute the first time")
    with opened(design, args.port) as port, live() as update:
        counts = run_self_test(design, port, plan, by_stage(update))

    tested = "simulated board" if is_simulated else "board"
    print(f"{plan.title} through the loopback, at Eb/N0 = {plan.ebn0_db:g} dB")
    if args.ebn0 is None:
        print("That noise is meant to cause errors. The test is that the two columns agree.")
    print()
    rows = (
        (_LABELS[name], f"{counts.board[name]:,}", f"{n:,}") for name, n in counts.model.items()
    )
    show(table(["", tested.capitalize(), "Model"], rows))
    args.give_json(
        lambda: {
            "passed": counts.board == counts.model,
            "board": counts.board,
            "model": counts.model,
        }
    )
    if counts.board != counts.model:
        raise CheckError(f"the {tested}'s counts differ from the model's")
    echo = ", and a KISS frame came back whole" if design.modem else ""
    print(f"\nPASS: the {tested}'s counts equal the model's{echo}.")
    if is_simulated:
        print(
            "That was its logic in Verilator, with no PLL, pins or timing. No hardware was tested."
        )
