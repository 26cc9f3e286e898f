"""The registers, described once. The logic, the C header and the datasheet all come from here.

Software is written against these addresses and bits, so none may move. Add new ones after them.
"""

import hashlib
import json
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from enum import Enum
from typing import Any

from ..packet.format import MAX_BYTES, MAX_LEAD_IN, USUAL_BYTES
from ..packet.status import PORTS
from ..spec import Spec
from .loopback import NOISE_LEVEL_BITS, NOISE_RMS_A_STEP, UNIT_GAIN
from .packet_test import LEAST_BYTES

ADDRESS_BITS = 12
WORD_BYTES = 4
WORD_BITS = 8 * WORD_BYTES
IDENTITY = int.from_bytes(b"CFTN")
MAP_VERSION = 1


class Kind(Enum):
    CONSTANT = "constant"
    SETTING = "read and write"
    STATE = "read"
    MEASUREMENT = "read; freezes"
    """It stands still while `control.freeze` is set."""


@dataclass(frozen=True)
class Register:
    address: int
    name: str
    kind: Kind
    meaning: str
    bits: int = WORD_BITS
    """The low ones that it has. The others read as 0, or as its sign."""
    signed: bool = False
    value: int = 0
    """A constant's, or a setting's after a reset."""
    flags: Mapping[str, str] = field(default_factory=dict)
    """If it is a row of flags, the meaning of each by its name, from bit 0 up."""

    def bit(self, flag: str) -> int:
        return list(self.flags).index(flag)

    def mask(self, *flags: str) -> int:
        return sum(1 << self.bit(flag) for flag in flags)


@dataclass(frozen=True)
class RegisterMap:
    registers: Sequence[Register]

    def __iter__(self) -> Iterator[Register]:
        return iter(self.registers)

    def __getitem__(self, name: str) -> Register:
        return {register.name: register for register in self}[name]

    def describe(self) -> list[dict[str, Any]]:
        """As plain data, for a manifest."""
        return [asdict(register) | {"kind": register.kind.value} for register in self]


def _of_flags(address: int, name: str, kind: Kind, meaning: str, **flags: str) -> Register:
    return Register(address, name, kind, meaning, bits=len(flags), flags=flags)


_PAPERS_DETECTOR = ("detector", "paper"), ("states", 16)


def spec_hash(spec: Spec) -> int:
    """Of a design's filled-in spec. A key at its default is left out, so new keys change nothing.

    So is the paper's detector, and the name, which changes no logic.
    """
    keys = spec.model_dump(exclude_defaults=True, exclude={"name", "filter_output"})
    keys = {key: value for key, value in keys.items() if (key, value) not in _PAPERS_DETECTOR}
    return int.from_bytes(hashlib.sha256(json.dumps(keys, sort_keys=True).encode()).digest()[:4])


IDENTITY_REGISTERS = RegisterMap(
    [
        Register(0x00, "identity", Kind.CONSTANT, "The letters CFTN", value=IDENTITY),
        Register(0x04, "version", Kind.CONSTANT, "Of this map", value=MAP_VERSION),
        Register(0x08, "spec_hash", Kind.CONSTANT, "Equal for two cores of the same spec"),
        Register(0x0C, "behaviour", Kind.CONSTANT, "Equal for two releases that receive alike"),
    ]
)
"""Every map starts with these."""


def _identity(spec: Spec, behaviour: Mapping[str, int]) -> list[Register]:
    values = {
        "spec_hash": spec_hash(spec),
        "behaviour": zlib.crc32(json.dumps(behaviour, sort_keys=True).encode()),
    }
    return [replace(each, value=values.get(each.name, each.value)) for each in IDENTITY_REGISTERS]


_NOISE_LEVEL = Register(
    0x20,
    "noise_level",
    Kind.SETTING,
    f"The loopback's noise on a rail has an rms of {NOISE_RMS_A_STEP:.4f} times this, in the steps "
    "of a 16-bit port",
    NOISE_LEVEL_BITS,
)

_CONTROLS = [
    _of_flags(
        0x10,
        "control",
        Kind.SETTING,
        "These act at once",
        freeze="Hold all the measurements, so that they can be read as of one clock",
        swap_tx="Exchange I and Q in what is sent",
        swap_rx="Exchange I and Q in what is received",
    ),
    _of_flags(
        0x14,
        "mode",
        Kind.SETTING,
        "Any write restarts the modem in this mode, and clears the measurements",
        loopback="Receive what is sent, with noise; the DAC gets zeros, and the ADC is ignored",
        send="Send test packets; s_axis waits",
        check="Check all that is received as test packets; m_axis gives nothing",
    ),
    _of_flags(
        0x18,
        "state",
        Kind.STATE,
        "As it is now",
        restarting="The restart waits for a packet on s_axis or m_axis to end",
        radio_started="radio_clk has run since the reset",
        dac_steady="The DAC has not lately lacked a sample, so a packet may start",
        test_done="All the test packets are sent, and have had time to arrive",
    ),
    Register(
        0x1C,
        "tx_level",
        Kind.SETTING,
        f"The transmitter's gain. {UNIT_GAIN} is 1, and more counts as that",
        bits=16,
        value=UNIT_GAIN,
    ),
    _NOISE_LEVEL,
    Register(0x24, "test_packets", Kind.SETTING, "How many to send; 0 is without end"),
    Register(
        0x28,
        "test_bytes",
        Kind.SETTING,
        f"The size of a test packet, at both ends. Less than {LEAST_BYTES} counts as that",
        bits=MAX_BYTES.bit_length(),
        value=USUAL_BYTES,
    ),
    Register(
        0x2C,
        "lead_in",
        Kind.SETTING,
        "The samples of signal before each preamble, in which a radio may key up and settle",
        bits=MAX_LEAD_IN.bit_length(),
    ),
]

_FIRST_MEASUREMENT = 0x40
_COUNTERS = {
    "count_overruns": "Gaps in the ADC's samples, which came too fast",
    "count_underruns": "Gaps in the DAC's samples, which were taken too fast",
    "test_sent": "Test packets sent",
    "test_good": "Test packets that arrived whole and in order",
    "test_lost": "Test packets that did not. A loss shows at the next good one, or at test_done",
    "test_wrong": "Packets that passed their CRC, but were no new test packet",
}


def transceiver_registers(spec: Spec, behaviour: Mapping[str, int]) -> RegisterMap:
    """`behaviour` is the demodulator's."""
    measurements = [
        *(Register(0, p.name, Kind.MEASUREMENT, p.meaning, p.bits, p.signed) for p in PORTS),
        *(Register(0, name, Kind.MEASUREMENT, meaning) for name, meaning in _COUNTERS.items()),
    ]
    placed = (
        replace(register, address=_FIRST_MEASUREMENT + WORD_BYTES * n)
        for n, register in enumerate(measurements)
    )
    return RegisterMap([*_identity(spec, behaviour), *_CONTROLS, *placed])


def bit_test_registers(spec: Spec, behaviour: Mapping[str, int]) -> RegisterMap:
    """Those of a board with an uncoded link. `behaviour` is its receiver's."""
    own = [
        _of_flags(0x14, "mode", Kind.SETTING, "Any write restarts the link", send="Send the bits"),
        _of_flags(0x18, "state", Kind.STATE, "As it is now", test_done="All the bits have arrived"),
        _NOISE_LEVEL,
        Register(0x24, "test_bits", Kind.SETTING, "How many to send: an even number, from 2"),
        Register(0x40, "test_received", Kind.STATE, "Bits received"),
        Register(0x44, "test_errors", Kind.STATE, "Those that were wrong"),
    ]
    return RegisterMap([*_identity(spec, behaviour), *own])
