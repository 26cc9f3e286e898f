"""`run_self_test`: a board's own counts, beside those that the model predicts."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial

from ciftn import CheckError, Design, InputError
from ciftn.beats import board_registers
from ciftn.packet.format import MAX_BYTES, USUAL_BYTES
from ciftn.support.checks import whole_number
from ciftn.transceiver.bit_test import predict_bit_test
from ciftn.transceiver.loopback import UNIT_GAIN, noise_level_for
from ciftn.transceiver.packet_test import LEAST_BYTES, predict_packet_test
from ciftn.transceiver.registers import RegisterMap
from ciftn.transfer.kiss import FEND, FESC

from .port import BoardPort

SIMULATED = "sim"
USUAL_PACKETS = 100
USUAL_BITS = 10**6
_USUAL_BIT_EBN0_DB = 7.0
_ABOVE_WATERFALL_DB = 0.5
"""Near here some packets of the usual size are lost and most are not,
so the counts show any small fault."""
_MOST_PACKETS = 10**6
_MOST_BITS = 4 * 10**9
_STALL_SECONDS = 5.0
"""A board that counts nothing for so long has hung."""
_POLL_SECONDS = 0.1
_ENDING = {"test_done", "restarting"}
"""Until a restart has happened, `test_done` is that of the test before."""
_ECHOED = b"There and back, with " + FEND + FESC + b" escaped."

Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Plan:
    """A test, worked out before any port is opened."""

    title: str
    ebn0_db: float
    settings: Mapping[str, int]
    mode: tuple[str, ...]
    counter: str
    total: int
    """The test has ended soon after that register reaches this."""
    predict: Callable[..., dict[str, int]]


@dataclass(frozen=True)
class SelfTest:
    board: dict[str, int]
    model: dict[str, int]
    """Both are by the names of the registers."""


def plan_test(
    design: Design,
    *,
    ebn0_db: float | None = None,
    packets: float | None = None,
    packet_bytes: int | None = None,
    bits: float | None = None,
) -> Plan:
    board_registers(design)
    if design.modem and bits is not None:
        raise InputError("this spec has packets, so give --packets and not --bits")
    if design.modem:
        return _plan_packets(design, ebn0_db, packets, packet_bytes)
    if packets is not None or packet_bytes is not None:
        raise InputError(
            "this spec has no packets; give --bits, or the board's own spec, such as "
            "--spec examples/modem-small.toml"
        )
    count = whole_number("bits", USUAL_BITS if bits is None else bits, 2, _MOST_BITS)
    if count % 2:
        raise InputError(f"bits = {count} is not valid: bits go in pairs, so it must be even")
    ebn0_db = _USUAL_BIT_EBN0_DB if ebn0_db is None else ebn0_db
    level = noise_level_for(design, ebn0_db, rate=1)
    settings = {"noise_level": level, "test_bits": count}
    predict = partial(predict_bit_test, design, count, level)
    return Plan(f"{count:,} bits", ebn0_db, settings, ("send",), "test_received", count, predict)


def _plan_packets(
    design: Design, ebn0_db: float | None, packets: float | None, packet_bytes: int | None
) -> Plan:
    assert design.modem
    count = whole_number("packets", USUAL_PACKETS if packets is None else packets, 1, _MOST_PACKETS)
    size = USUAL_BYTES if packet_bytes is None else packet_bytes
    size = whole_number("packet_bytes", size, LEAST_BYTES, MAX_BYTES)
    rate = design.modem.rate(size)
    if ebn0_db is None:
        overhead_db = 10 * math.log10(design.rate / rate)
        ebn0_db = round(design.modem.code.waterfall_db + _ABOVE_WATERFALL_DB + overhead_db, 1)
    level = noise_level_for(design, ebn0_db, rate)
    settings = {
        "control": 0,
        "tx_level": UNIT_GAIN,
        "lead_in": 0,
        "noise_level": level,
        "test_packets": count,
        "test_bytes": size,
    }
    predict = partial(predict_packet_test, design, count, size, level)
    title, mode = f"{count:,} packets of {size} bytes", ("loopback", "send", "check")
    return Plan(title, ebn0_db, settings, mode, "test_sent", count, predict)


@contextmanager
def opened(design: Design, device: str) -> Iterator[BoardPort]:
    if device != SIMULATED:
        with BoardPort(device) as port:
            yield port
        return
    from . import simulated  # Amaranth is slow to import, and a real board does not need it

    with (
        simulated.simulated_board(design) as terminal,
        BoardPort(terminal, simulated.PATIENCE_SECONDS) as port,
    ):
        yield port


def check_identity(port: BoardPort, registers: RegisterMap) -> None:
    remedies = {
        "identity": "it does not hold a bitstream from `ciftn board build`",
        "version": "another release of ciftn built it; use that one, or build it again",
        "spec_hash": "it was built from another spec; use the spec.toml beside its bitstream",
        "behaviour": "its receiver is another release's; use that one, or build it again",
    }
    for name, remedy in remedies.items():
        found, wanted = port.read(registers[name]), registers[name].value
        if found != wanted:
            raise InputError(
                f"the {name} of the board on {port.device} is 0x{found:08X}, and not "
                f"0x{wanted:08X}: {remedy}"
            )


def _wait(port: BoardPort, registers: RegisterMap, plan: Plan, progress: Progress) -> None:
    state = registers["state"]
    count, counted_at = -1, time.monotonic()
    while port.read(state) & state.mask(*_ENDING & set(state.flags)) != state.mask("test_done"):
        before, count = count, port.read(registers[plan.counter])
        progress("The board", count / plan.total)
        if count != before:
            counted_at = time.monotonic()
        elif time.monotonic() - counted_at > max(_STALL_SECONDS, port.patience_seconds):
            raise CheckError(f"the board's test stopped with {plan.counter} at {count}")
        time.sleep(_POLL_SECONDS)


def run_self_test(
    design: Design, port: BoardPort, plan: Plan, progress: Progress = lambda who, share: None
) -> SelfTest:
    """With packets, a KISS frame is then sent round too. The board is left ready for more."""
    registers = board_registers(design)
    check_identity(port, registers)
    mode = registers["mode"]
    try:
        for name, value in plan.settings.items():
            port.write(registers[name], value)
        port.write(mode, mode.mask(*plan.mode))
        model = plan.predict(progress=partial(progress, "The model"))
        _wait(port, registers, plan, progress)
        board = {name: port.read(registers[name]) for name in model}
    except KeyboardInterrupt:
        with suppress(CheckError):  # a reply may have been on its way
            port.write(mode, 0)
        raise
    port.write(mode, 0)
    if design.modem and (echoed := port.echo(_ECHOED)) != _ECHOED:
        raise CheckError(f"a KISS frame of {_ECHOED!r} came back as {echoed!r}")
    return SelfTest(board, model)
