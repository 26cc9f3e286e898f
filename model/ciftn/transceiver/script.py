"""Scripts for the transceiver's rig: commands, with the answers that the model expects.

The clocks are unrelated, so no answer may depend on the exact clock at which something happens.
"""

from collections.abc import Mapping

import numpy as np

from ..design import Design
from ..fixed.formats import PORT_BITS
from ..packet.demodulator import DemodulatorBlock
from ..packet.modulator import ModulatorBlock
from ..packet.status import PORTS
from ..packet.trace import trace_of
from ..support.arrays import Array, Samples
from .loopback import UNIT_GAIN, scaled
from .packet_test import LEAST_BYTES, closing_samples, predict_packet_test
from .pins import ADC_WORD_BITS, FIFO_SAMPLES, OKAY, SLVERR
from .registers import WORD_BITS, WORD_BYTES, Kind, RegisterMap
from .rig import COMMAND, FULL_RATE, GIVES_ADC, RESPONSE_COPIES, TAKES_DAC, Operation

_ALL_STROBES = (1 << WORD_BYTES) - 1
_LONGEST_WAIT = 1000
"""In one command, so that the answers never stop for so long that a bench calls it a hang."""
_SETTLING_CLOCKS = 100
"""For a reset to cross to the radio's side and back, at the slowest rate that scripts give it."""
_PIPELINE_CLOCKS = 20
"""For a restart, or for a count to reach its register."""


class Script:
    """It starts with a reset. Each method adds commands, and `beats` gives them all."""

    def __init__(self, design: Design, registers: RegisterMap) -> None:
        assert design.modem
        self._design = design
        self._modem = design.modem
        self._registers = registers
        self._parts: list[Array] = []
        self.clocks(FULL_RATE, FULL_RATE)
        self.reset()

    def beats(self) -> Array:
        return np.concatenate(self._parts).view(np.uint8).reshape(-1, COMMAND.itemsize)

    def add(self, operation: Operation, count: int = 1, **fields: int | Array) -> None:
        commands = np.zeros(count, COMMAND)
        commands["operation"] = operation
        for name, values in fields.items():
            commands[name] = values
        self._parts.append(commands)

    # The clocks and the reset.

    def clocks(self, core_rate: int, radio_rate: int) -> None:
        """Each is from a quarter of FULL_RATE up to that, or 0 to stop the clock."""
        self.add(Operation.CLOCKS, data=radio_rate << 16 | core_rate)

    def wait(self, clocks: int) -> None:
        count = -(-clocks // _LONGEST_WAIT)
        self.add(Operation.WAIT, count, data=-(-clocks // count))

    def reset(self) -> None:
        self.add(Operation.RESET)
        self.wait(_SETTLING_CLOCKS)
        self._settings = {r.name: r.value for r in self._registers if r.kind is Kind.SETTING}
        self._start_modem()

    def _start_modem(self) -> None:
        self._modulate = ModulatorBlock(self._design.tx, self._modem.code)

    # The registers.

    def write(self, name: str, value: int, strobes: int = _ALL_STROBES) -> None:
        register = self._registers[name]
        self.add(Operation.WRITE, data=value, detail=register.address, flags=strobes, answer=OKAY)
        lanes = sum(0xFF << 8 * n for n in range(WORD_BYTES) if strobes >> n & 1)
        written = self._settings[name] & ~lanes | value & lanes
        self._settings[name] = written % (1 << register.bits)

    def set_flags(self, name: str, *flags: str) -> None:
        """All the register's other flags are cleared."""
        self.write(name, self._registers[name].mask(*flags))

    def restart(self, *mode: str) -> None:
        self.set_flags("mode", *mode)
        self.wait(_PIPELINE_CLOCKS)
        self._start_modem()

    def expect(self, values: Mapping[str, int]) -> None:
        for name, value in values.items():
            address = self._registers[name].address
            self.add(Operation.READ, detail=address, answer=value % (1 << WORD_BITS))

    def expect_state(self, *flags: str) -> None:
        self.expect({"state": self._registers["state"].mask(*flags)})

    def expect_settings_and_constants(self) -> None:
        self.expect({r.name: r.value for r in self._registers if r.kind is Kind.CONSTANT})
        self.expect(self._settings)

    def expect_refusal(self, operation: Operation, address: int) -> None:
        answer = SLVERR * RESPONSE_COPIES
        self.add(operation, data=0xFFFF_FFFF, detail=address, flags=_ALL_STROBES, answer=answer)

    def setting(self, name: str) -> int:
        return self._settings[name]

    def _is_set(self, name: str, flag: str) -> bool:
        return bool(self._settings[name] & self._registers[name].mask(flag))

    # The streams of bytes.

    def send_bytes(self, payload: bytes, *, last: bool = True) -> None:
        words = np.frombuffer(payload, np.uint8).astype(np.uint32)
        words[-1] |= last << 8
        self.add(Operation.SEND, len(words), data=words)

    def expect_bytes(self, payload: bytes, *, failed_crc: bool = False) -> None:
        words = np.frombuffer(payload, np.uint8).astype(np.uint32)
        words[-1] |= 1 << 8 | failed_crc << 9
        self.add(Operation.RECEIVE, len(words), answer=words)

    def expect_peek(self, peeked: int) -> None:
        self.add(Operation.PEEK, answer=peeked)

    # The radio.

    def send(self, payload: bytes) -> Samples:
        """Gives the samples that the DAC is to get."""
        self.send_bytes(payload)
        return self.modulated(payload)

    def modulated(self, payload: bytes) -> Samples:
        """For the modulator's next packet, wherever that comes from."""
        samples = self._modulate(payload, lead_in=self._settings["lead_in"])
        samples = scaled(samples, min(self._settings["tx_level"], UNIT_GAIN))
        return samples[:, ::-1] if self._is_set("control", "swap_tx") else samples

    def expect_at_dac(self, samples: Samples) -> None:
        """After any number of zeros. Those at its end cannot be told from silence."""
        words = np.trim_zeros(np.ascontiguousarray(samples, "<i2").view("<u4").ravel())
        self.add(Operation.AWAIT, detail=1)
        self.add(Operation.SAMPLE, len(words), detail=1, flags=TAKES_DAC, answer=words)

    def expect_silence(self, samples: int = 2 * FIFO_SAMPLES, *, pace: int = 1) -> None:
        self.add(Operation.SAMPLE, samples, detail=pace, flags=TAKES_DAC)

    def give_adc(self, samples: Samples, *, pace: int | None = None) -> None:
        """They are as the demodulator is to get them: MSB-aligned, and not swapped."""
        swapped = samples[:, ::-1] if self._is_set("control", "swap_rx") else samples
        words = np.ascontiguousarray(swapped >> self._unused_adc_bits, "<i2").view("<u4").ravel()
        pace = self._modem.clocks_per_sample if pace is None else pace
        self.add(Operation.SAMPLE, len(words), data=words, detail=pace, flags=GIVES_ADC)

    @property
    def _unused_adc_bits(self) -> int:
        return PORT_BITS - ADC_WORD_BITS[self._design.spec.radio]

    def hear(self, samples: Samples) -> Samples:
        """All that the ADC gives after a restart. Silence is added, and the whole given back."""
        stream = np.pad(samples, ((0, self._modem.flush_samples), (0, 0)))
        stream &= np.int16(-1 << self._unused_adc_bits)
        self.give_adc(stream)
        return stream

    def expect_packets(self, stream: Samples) -> None:
        """They must all fit in the demodulator's store."""
        for packet in DemodulatorBlock(self._modem).process(stream):
            if packet.payload:
                self.expect_bytes(packet.payload, failed_crc=not packet.ok)

    def expect_status(self, stream: Samples) -> None:
        trace = trace_of(self._modem, stream)
        values = {port.name: [0, *trace.status[port.name]][-1] for port in PORTS}
        if trace.ends_in_a_payload:  # which codeword was the last to be decoded is then not known
            del values["status_iterations"]
        self.expect(values)

    # The self-test.

    def self_test(self, packets: int, size: int, noise_level: int) -> None:
        """Through the loopback."""
        self.write("test_packets", packets)
        self.write("test_bytes", size)
        self.write("noise_level", noise_level)
        self.write("lead_in", 0)
        self.restart("loopback", "send", "check")
        modem, size = self._modem, max(size, LEAST_BYTES)
        samples = packets * modem.samples(size) + closing_samples(modem)
        between_packets = packets * (size + _SETTLING_CLOCKS)
        self.wait(samples * modem.clocks_per_sample + between_packets + _PIPELINE_CLOCKS)
        tx_level = min(self._settings["tx_level"], UNIT_GAIN)
        self.expect(predict_packet_test(self._design, packets, size, noise_level, tx_level))
