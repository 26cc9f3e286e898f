"""`ciftn board test`, on the top level in Verilator and on ports that misbehave."""

import os
import select
import threading
import tty
from contextlib import contextmanager

import pytest
import serial

from ciftn import CheckError, Design, Spec
from ciftn.beats import board_registers
from ciftn.transceiver.registers import Register
from ciftn.transceiver.serial_port import BAUD, REGISTER_COMMAND, Message
from ciftn.transfer.kiss import FEND, FESC, KissReader, framed
from ciftn_hdl.boards import BOARDS
from ciftn_hdl.boards.logic.top import top_verilog
from ciftn_sim.board import self_test
from ciftn_sim.board.port import BoardPort
from ciftn_sim.board.self_test import plan_test, run_self_test
from ciftn_sim.board.simulated import PATIENCE_SECONDS, simulated_board

LINK = Design()
MODEM = Design(Spec(tau=0.375, code="ldpc-3/4", framing="packet", clocks_per_sample=4))
REGISTERS = board_registers(LINK)


@contextmanager
def fake_board(answer):
    """A port on which each request gets the bytes of answer(request)."""
    board_end, host_end = os.openpty()
    tty.setraw(host_end)
    stop, requests = threading.Event(), KissReader(8, REGISTER_COMMAND)

    def serve():
        while not stop.is_set():
            if select.select([board_end], [], [], 0.02)[0]:
                for request in requests.add(os.read(board_end, 100)):
                    os.write(board_end, answer(Message.from_bytes(request)))

    server = threading.Thread(target=serve)
    server.start()
    try:
        yield os.ttyname(host_end)
    finally:
        stop.set()
        server.join()
        os.close(board_end)
        os.close(host_end)


def reply(request, **changes):
    """That of a board that has the right identity, and never counts."""
    values = {register.address: register.value for register in REGISTERS}
    value = request.value if request.writes else values[request.address]
    return framed(request._replace(**{"value": value} | changes).to_bytes(), REGISTER_COMMAND)


@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (lambda request: b"", "was silent"),
        (lambda request: b"login: ", "garbled: 7 bytes came"),
        (lambda request: reply(request).replace(b"CFTN", b"CFTM"), "garbled: it was"),
        (lambda request: reply(request, address=0x20), "garbled: it was"),
        (lambda request: reply(request, refused=True), "refused to read the address 0x00"),
    ],
)
def test_a_bad_reply_is_an_error(answer, complaint):
    with fake_board(answer) as device, BoardPort(device, patience_seconds=0.5) as port:
        with pytest.raises(CheckError, match=complaint):
            port.read(REGISTERS["identity"])


def test_a_board_that_never_counts_is_an_error(monkeypatch):
    monkeypatch.setattr(self_test, "_STALL_SECONDS", 0)
    with fake_board(reply) as device, BoardPort(device, patience_seconds=1) as port:
        with pytest.raises(CheckError, match="stopped with test_received at 0"):
            run_self_test(LINK, port, plan_test(LINK, bits=100))


def test_a_board_of_another_spec_is_refused(ciftn):
    with fake_board(reply) as device:
        status, _, errors = ciftn("board", "test", "--port", device, "--taps", 7)
    assert status == 2 and "built from another spec" in errors


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        ("--port absent", "cannot open absent as a serial port (No such file or directory)"),
        ("--port /dev/null", "cannot open /dev/null as a serial port"),
        ("--port sim --packets 5", "this spec has no packets"),
        ("--port sim --bits 7", "must be even"),
        ("--port sim --ebn0 nan", "ebn0 = nan is not valid"),
        ("--port sim --ebn0 -15", "cannot make so much noise"),
        ("--port sim --code ldpc-1/2", "add framing = packet"),
        ("--port sim --lanes 2", "needs lanes = 1"),
        ("--port sim --code ldpc-1/2 --framing packet --packets 0", "packets = 0.0 is not valid"),
    ],
)
def test_bad_arguments_are_refused(flags, complaint, ciftn):
    status, _, errors = ciftn("board", "test", *flags.split())
    assert status == 2 and complaint in errors


def test_the_default_specs_board_counts_the_models_errors(ciftn):
    status, output, _ = ciftn("board", "test", "--port", "sim", "--bits", 300_002, "--ebn0", 5)
    (board, model) = next(x for x in output.splitlines() if "Bit errors" in x).split()[-2:]
    assert status == 0 and board == model != "0" and "No hardware was tested" in output


@pytest.mark.parametrize("board", BOARDS.values(), ids=BOARDS)
def test_registers_are_reached_at_each_boards_own_baud_rate(board):
    clocks_per_bit = round(board.clock_hz / BAUD)
    assert clocks_per_bit * BAUD == pytest.approx(board.clock_hz, rel=0.005)
    with simulated_board(LINK, clocks_per_bit=clocks_per_bit) as device:
        with BoardPort(device, PATIENCE_SECONDS) as port:
            escapes = int.from_bytes(FEND + FESC + FESC + FEND)
            port.write(REGISTERS["test_bits"], escapes)
            assert port.read(REGISTERS["test_bits"]) == escapes


def test_the_board_ignores_a_garbled_request_and_refuses_a_bad_address():
    request = Message(REGISTERS["test_bits"].address, 6, writes=True).to_bytes()
    garbled = [request[:-1], request + b"\0", request[:5] + b"\7" + request[6:], request * 3]
    with simulated_board(LINK) as device:
        with serial.Serial(device) as raw:
            raw.write(b"".join(framed(each, REGISTER_COMMAND) for each in garbled))
            raw.write(
                framed(request, 0x10 | REGISTER_COMMAND) + framed(request) + b"half a fr" + FESC
            )
        with BoardPort(device, PATIENCE_SECONDS) as port:
            assert port.read(REGISTERS["test_bits"]) == 0
            with pytest.raises(CheckError, match="refused to write the address 0x00"):
                port.write(REGISTERS["identity"], 1)
            with pytest.raises(CheckError, match="refused to read the address 0xFFC"):
                port.read(Register(0xFFC, "absent", None, ""))


@pytest.mark.slow
def test_a_board_with_one_wrong_bit_fails_its_test():
    verilog = top_verilog(LINK)
    assert verilog.count("(noise_state[7:0]") + verilog.count("noise_state[7:0]") >= 1
    faulty = verilog.replace("noise_state[7:0]", "{noise_state[7:1], 1'b0}")
    with simulated_board(LINK, verilog=faulty) as device, BoardPort(device, 30) as port:
        counts = run_self_test(LINK, port, plan_test(LINK))
    assert counts.board["test_errors"] != counts.model["test_errors"]


@pytest.fixture(scope="module")
def modem_board():
    with simulated_board(MODEM) as device:
        yield device


@pytest.mark.slow
def test_the_modems_board_loses_the_models_packets_each_time(modem_board):
    with BoardPort(modem_board, PATIENCE_SECONDS) as port:
        for packets in (30, 11):
            plan = plan_test(MODEM, ebn0_db=7, packets=packets, packet_bytes=100)
            counts = run_self_test(MODEM, port, plan)
            assert counts.board == counts.model and 0 < counts.board["test_lost"] < packets


@pytest.mark.slow
def test_kiss_frames_come_back_and_a_bad_packet_does_not(modem_board, rng):
    registers = board_registers(MODEM)
    with BoardPort(modem_board, 3 * PATIENCE_SECONDS) as port:
        for payload in (b"x", FEND, FESC * 3, bytes(range(256)), rng.bytes(4095)):
            assert port.echo(payload) == payload
        noisy = plan_test(MODEM, ebn0_db=3).settings["noise_level"]
        port.write(registers["noise_level"], noisy)
        port.write(registers["mode"], registers["mode"].mask("loopback"))
        port.send(rng.bytes(200))
        for _ in range(1000):
            if port.read(registers["count_bad_crcs"]):
                break
        assert port.read(registers["count_bad_crcs"]) == 1
        port.write(registers["mode"], 0)
        assert port.echo(b"the next one") == b"the next one"
