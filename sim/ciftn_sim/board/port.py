"""A board, as the host sees it through a serial port."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Self

import serial

from ciftn import CheckError, InputError
from ciftn.errors import InputWarning
from ciftn.packet.format import MAX_BYTES
from ciftn.transceiver.registers import Register
from ciftn.transceiver.serial_port import BAUD, MESSAGE_BYTES, REGISTER_COMMAND, Message
from ciftn.transfer.kiss import KissReader, framed

PATIENCE_SECONDS = 2.0
"""For one reply. It may have to wait behind the longest frame, which takes 0.7 s."""
_POLL_SECONDS = 0.02


class BoardPort:
    """A context manager. A port that will not open is an `InputError`; any later fault of it is a
    `CheckError`."""

    def __init__(self, device: str, patience_seconds: float = PATIENCE_SECONDS) -> None:
        self.device = device
        self.patience_seconds = patience_seconds
        try:
            self._serial = serial.Serial(
                device, BAUD, timeout=_POLL_SECONDS, write_timeout=patience_seconds, exclusive=True
            )
        except (serial.SerialException, ValueError) as error:
            raise InputError(
                f"cannot open {device} as a serial port ({_cause(error)}); a board is usually "
                "/dev/ttyUSB0 or /dev/ttyUSB1, and `--port sim` needs none"
            ) from None
        self._replies = KissReader(MESSAGE_BYTES, REGISTER_COMMAND)
        self._packets = KissReader(MAX_BYTES)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._serial.close()

    def read(self, register: Register) -> int:
        value = self.ask(Message(register.address)).value
        return int.from_bytes(value.to_bytes(4), signed=register.signed)

    def write(self, register: Register, value: int) -> None:
        self.ask(Message(register.address, value, writes=True))

    def ask(self, request: Message) -> Message:
        data = self._exchange(framed(request.to_bytes(), REGISTER_COMMAND), self._replies.add)
        reply = Message.from_bytes(data)
        expected = request._replace(value=reply.value) if reply and not request.writes else request
        if not reply or reply._replace(refused=False) != expected:
            raise self._garbled(f"it was {data.hex(' ')}")
        if reply.refused:
            verb = "write" if request.writes else "read"
            raise CheckError(f"the board refused to {verb} the address 0x{request.address:02X}")
        return reply

    def send(self, payload: bytes) -> None:
        """A packet."""
        with self._faults_reported():
            self._serial.write(framed(payload))

    def echo(self, payload: bytes) -> bytes:
        """Send a packet, and give the first that comes back."""
        return self._exchange(framed(payload), self._packets.add)

    def _exchange(self, frame: bytes, payloads_in: Callable[[bytes], Iterable[bytes]]) -> bytes:
        deadline = time.monotonic() + self.patience_seconds
        heard = 0
        with self._faults_reported():
            self._serial.write(frame)
            while time.monotonic() < deadline:
                data = self._serial.read(max(self._serial.in_waiting, 1))
                heard += len(data)
                with warnings.catch_warnings(action="ignore", category=InputWarning):
                    if payloads := list(payloads_in(data)):
                        return payloads[0]
        if heard:
            raise self._garbled(f"{heard} bytes came, with no reply among them")
        raise CheckError(
            f"{self.device} was silent for {self.patience_seconds:g} s; check that it is the "
            "board's port, and that a bitstream from `ciftn board build` is loaded"
        )

    @contextmanager
    def _faults_reported(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise CheckError(f"{self.device} stopped working: {_cause(error)}") from None

    def _garbled(self, how: str) -> CheckError:
        return CheckError(
            f"the reply on {self.device} was garbled: {how}; check the cable, that no other "
            "program has the port, and that a bitstream from `ciftn board build` is loaded"
        )


def _cause(error: BaseException) -> str:
    """pyserial wraps the system's words in its own."""
    inner = error.__context__
    return str(inner.args[-1] if inner and inner.args else error)
