"""Seeded cases for the transceiver. Each is a script for its rig."""

from collections.abc import Callable

import numpy as np

from ciftn import Design
from ciftn.packet.demodulator import DemodulatorBlock
from ciftn.packet.format import MAX_BYTES
from ciftn.packet.modulator import ModulatorBlock
from ciftn.support.arrays import Samples
from ciftn.transceiver import rig
from ciftn.transceiver.loopback import PACKET_GAIN, UNIT_GAIN, noise_level_for, scaled
from ciftn.transceiver.packet_test import closing_samples, payload_of
from ciftn.transceiver.pins import FIFO_SAMPLES, STEADY_CLOCKS
from ciftn.transceiver.registers import ADDRESS_BITS, WORD_BYTES, Kind
from ciftn.transceiver.rig import FULL_RATE, Operation, Peeked
from ciftn.transceiver.script import Script
from ciftn_hdl.cores import core_model

from .case import Beats, Case, Outcome, Timing, first_difference
from .packets import Streams

_READY = ("radio_started", "dac_steady")
_SLOW_RADIO = FULL_RATE // 4
_STORED_SAMPLES = 30_000
"""Few enough that the demodulator can store all the packets in them."""


class Scripts(Streams):
    """It takes what its ADC hears from the demodulator's cases."""

    def __init__(self, design: Design, core: str, seed: int) -> None:
        super().__init__(design, core, seed)
        registers = core_model(design, core).registers
        assert registers and design.modem
        self._registers = registers
        self._modem = design.modem

    def directed(self) -> list[Case]:
        return [
            self._play("the registers", Timing(), self._try_registers),
            self._play("clocks that stop", Timing(), self._stop_each_clock),
            self._play("a packet after an underrun", Timing(), self._packet_after_an_underrun),
            self._play("a lead-in", Timing(), self._lead_in),
            self._play("a packet each way", self._timing(reset_after=900), self._packet_each_way),
        ]

    def _long_cases(self) -> list[Case]:
        return [self._play("the longest test packet", Timing(), self._longest_test_packet)]

    def _random(self, name: str, timing: Timing, samples: int) -> Case:
        """All the scenes, in any order, with other clocks and controls for each."""
        scenes = [
            *(self._transmit, self._receive, self._self_test, self._send_alone, self._check_alone),
            *(self._loop_own_packets, self._restart_in_packets, self._reset_in_packets),
            self._underrun_in_a_packet,
        ]

        def play(script: Script) -> None:
            for n in self._rng.permutation(len(scenes)):
                self._vary(script)
                scenes[n](script)

        return self._play(name, timing, play)

    def explain(self, case: Case, outcome: Outcome) -> str:
        beat = first_difference(case, outcome)
        commands = rig.commands_in(case.input.data)
        command = commands[min(len(outcome.output) if beat is None else beat, len(commands) - 1)]
        names = {each.value: each.name for each in Operation}
        operation = names.get(int(command["operation"]), "unknown command")
        if operation in ("READ", "WRITE"):
            registers = {each.address: each.name for each in self._registers}
            operation += f" of {registers.get(int(command['detail']), hex(command['detail']))}"
        return f"that answers the rig's {operation}"

    def _play(self, name: str, timing: Timing, scene: Callable[[Script], None]) -> Case:
        script = Script(self._design, self._registers)
        scene(script)
        return self.case(name, Beats.of_bursts([script.beats()]), timing)

    def _some(self, *flags: str) -> list[str]:
        return [flag for flag in flags if self._rng.random() < 0.5]

    def _vary(self, script: Script) -> None:
        rate = int(self._rng.integers(FULL_RATE // 4, FULL_RATE + 1))
        script.clocks(*self._rng.permutation([rate, FULL_RATE]).tolist())
        script.set_flags("control", *self._some("swap_tx", "swap_rx"))
        script.write("tx_level", int(self._rng.integers(UNIT_GAIN // 4, UNIT_GAIN * 3 // 2)))
        script.write("lead_in", max(int(self._rng.integers(-300, 600)), 0))
        script.restart()

    # The scenes. Each starts and ends with an idle modem.

    def _try_registers(self, script: Script) -> None:
        rng = self._rng
        script.expect_settings_and_constants()
        script.expect({each.name: 0 for each in self._registers if each.kind is Kind.MEASUREMENT})
        kinds = {each.address: each.kind for each in self._registers}
        near = range(0, 2 * max(kinds), WORD_BYTES)
        far = (max(kinds) | 1 << bit for bit in range(max(kinds).bit_length(), ADDRESS_BITS))
        aliases = (self._registers["tx_level"].address | 1 << bit for bit in range(7, ADDRESS_BITS))
        for address in (*near, *far, *aliases):
            if address not in kinds:
                script.expect_refusal(Operation.READ, address)
            if kinds.get(address) is not Kind.SETTING:
                script.expect_refusal(Operation.WRITE, address)
        settings = [each.name for each in self._registers if each.kind is Kind.SETTING]
        for strobes in (0b1111, 0b0001, 0b0010, 0b0100, 0b1000, 0b0000):
            for name in settings:
                script.write(name, script.setting(name) ^ 0xFFFF_FFFF, strobes)
            script.expect_settings_and_constants()
        for name in settings:
            script.write(name, int(rng.integers(1 << 32)))
        script.expect_settings_and_constants()
        script.reset()
        script.expect_settings_and_constants()

    def _stop_each_clock(self, script: Script) -> None:
        script.clocks(FULL_RATE, 0)
        script.reset()
        script.wait(2 * STEADY_CLOCKS)
        script.expect_state()
        script.clocks(FULL_RATE, _SLOW_RADIO)
        script.wait(STEADY_CLOCKS - 50)
        script.expect_state("radio_started")
        script.wait(100)
        script.expect_state(*_READY)

        # While aclk stands still, the ADC's FIFO only fills, and the DAC's only empties.
        silence = np.zeros((FIFO_SAMPLES, 2), np.int16)
        for gaps in range(1, 3):
            script.clocks(0, FULL_RATE)
            script.give_adc(silence, pace=0)
            script.expect_peek(Peeked.S_AXIS_TREADY)
            script.give_adc(silence[:3], pace=0)
            script.expect_silence(FIFO_SAMPLES + 5, pace=0)
            script.expect_peek(Peeked.S_AXIS_TREADY | Peeked.ADC_OVERRUN | Peeked.DAC_UNDERRUN)
            script.clocks(FULL_RATE, FULL_RATE)
            script.wait(FIFO_SAMPLES * self._modem.clocks_per_sample)
            script.expect_state("radio_started")
            script.give_adc(silence)
            script.wait(STEADY_CLOCKS)
            script.expect({"count_overruns": gaps, "count_underruns": gaps})
        script.restart()
        script.expect({"count_overruns": 0, "count_underruns": 0})

    def _packet_after_an_underrun(self, script: Script) -> None:
        """It waits until the DAC has been steady for a while. The bench must not pause."""
        script.wait(STEADY_CLOCKS)
        script.clocks(0, FULL_RATE)
        script.expect_silence(FIFO_SAMPLES + 5, pace=0)
        script.clocks(FULL_RATE, FULL_RATE)
        script.wait(FIFO_SAMPLES)
        samples = script.send(self._rng.bytes(1))
        script.expect_silence(STEADY_CLOCKS // 4)
        script.expect_at_dac(samples)

    def _lead_in(self, script: Script) -> None:
        """Of a whole number of pairs, and of one sample more."""
        for samples in (200, 201):
            script.write("lead_in", samples)
            script.expect_at_dac(script.send(self._rng.bytes(1)))

    def _packet_each_way(self, script: Script) -> None:
        script.expect_at_dac(script.send(self._rng.bytes(20)))
        stream = script.hear(self._packet(30, above_db=4))
        script.expect_packets(stream)
        script.expect_status(stream)

    def _transmit(self, script: Script) -> None:
        sent = [script.send(self._rng.bytes(self._size(300))) for _ in range(3)]
        for samples in sent:
            script.expect_at_dac(samples)
        script.expect_silence()
        script.expect({"count_underruns": 0, "test_sent": 0})

    def _receive(self, script: Script) -> None:
        """The measurements are frozen meanwhile."""
        control = script.setting("control")
        script.write("control", control | self._registers["control"].mask("freeze"))
        stream = script.hear(np.concatenate(self._parts(_STORED_SAMPLES)))
        script.expect({each.name: 0 for each in self._registers if each.kind is Kind.MEASUREMENT})
        script.write("control", control)
        script.expect_packets(stream)
        script.expect_status(stream)
        script.expect_peek(Peeked.S_AXIS_TREADY)

    def _self_test(self, script: Script) -> None:
        """Near the waterfall, where the counts show any difference in the noise."""
        script.set_flags("control")
        size = self._size(100)
        waterfall_db = self._modem.code.waterfall_db + self._rng.uniform(-1.5, 1)
        level = noise_level_for(self._design, waterfall_db, self._design.rate)
        level = level * min(script.setting("tx_level"), UNIT_GAIN) // UNIT_GAIN
        script.self_test(int(self._rng.integers(4, 9)), size, level)
        script.expect_state(*_READY, "test_done")
        script.expect_silence()
        script.expect_peek(0)

    def _loop_own_packets(self, script: Script) -> None:
        script.set_flags("control", *["swap_tx", "swap_rx"] * int(self._rng.integers(2)))
        script.write("noise_level", 100)
        script.restart("loopback")
        payload = self._rng.bytes(self._size(100))
        script.send_bytes(payload)
        script.expect_silence(2000)
        script.wait(self._modem.clocks_per_sample * self._modem.flush_samples * 2)
        script.expect_bytes(payload)

    def _send_alone(self, script: Script) -> None:
        """Without end, and then a set number."""
        for count in (0, 3):
            self._send_test_packets(script, int(self._rng.integers(8, 60)), count)

    def _send_test_packets(self, script: Script, size: int, count: int) -> None:
        """With a `count` of 0, the sender never stops, and three are looked at."""
        script.write("test_bytes", size)
        script.write("test_packets", count)
        script.restart("send")
        for number in range(count or 3):
            script.expect_at_dac(script.modulated(payload_of(number, size)))
        if count:  # the sender is ahead of the DAC by what the FIFO holds
            script.expect_silence(closing_samples(self._modem) - 2 * FIFO_SAMPLES)
            script.expect_state(*_READY)
            script.expect_silence(4 * FIFO_SAMPLES)
            script.expect_state(*_READY, "test_done")
        script.expect({"test_sent": count or 3, "test_lost": 0})
        script.reset()

    def _underrun_in_a_packet(self, script: Script) -> None:
        """The packet goes on at once. It is sent at a level of 0, as the gap's place is unknown."""
        size = int(self._rng.integers(8, 60))
        script.clocks(FULL_RATE, FULL_RATE)
        settings = {"tx_level": 0, "lead_in": 0, "test_bytes": size, "test_packets": 1}
        for name, value in settings.items():
            script.write(name, value)
        script.restart("send")
        script.wait(STEADY_CLOCKS)
        script.expect_silence(4 * FIFO_SAMPLES)
        script.clocks(0, FULL_RATE)
        script.expect_silence(FIFO_SAMPLES + 5, pace=0)
        script.expect_peek(Peeked.DAC_UNDERRUN)
        script.clocks(FULL_RATE, FULL_RATE)
        script.expect_silence(self._modem.samples(size) - 8 * FIFO_SAMPLES)
        script.expect({"count_underruns": 1, "test_sent": 0})
        script.expect_silence(5 * FIFO_SAMPLES)
        script.expect({"test_sent": 1})
        script.reset()

    def _longest_test_packet(self, script: Script) -> None:
        self._send_test_packets(script, MAX_BYTES, count=1)
        script.write("test_bytes", MAX_BYTES)
        script.restart("check")
        script.hear(scaled(script.modulated(payload_of(0, MAX_BYTES)), PACKET_GAIN))
        script.expect({"test_good": 1, "test_wrong": 0})

    def _check_alone(self, script: Script) -> None:
        """Three are good. The others are old, too long, too short, or wrong in one bit.

        A noisy one follows, which counts as wrong only if it should pass its CRC.
        """
        rng = self._rng
        size = int(rng.integers(9, 50))
        first, last = int(rng.integers(1 << 31)), int(rng.integers(1 << 31, (1 << 32) - 2))
        spoilt = bytearray(payload_of(last, size))
        spoilt[rng.integers(size)] ^= 1 << int(rng.integers(8))
        payloads = [
            *(payload_of(number, size) for number in (first, first, first + 1, first // 2)),
            *(payload_of(last, size + 1), payload_of(last, size - 1), bytes(spoilt)),
            payload_of(last, size),
        ]
        script.write("test_bytes", size)
        script.restart("check")
        modulate = ModulatorBlock(self._design.tx, self._modem.code)
        heard: list[Samples] = [scaled(modulate(payload), PACKET_GAIN) for payload in payloads]
        noisy = self._packet(size, above_db=-2)[: len(heard[0])]
        packets = DemodulatorBlock(self._modem).process(
            script.hear(np.concatenate([*heard, noisy]))
        )
        wrong = 5 + sum(packet.ok for packet in packets[len(payloads) :])
        script.expect({"test_good": 3, "test_wrong": wrong, "test_lost": last + 1 - 3})
        script.expect_peek(Peeked.S_AXIS_TREADY)

    def _restart_in_packets(self, script: Script) -> None:
        """It waits for the one on `m_axis` and the one on `s_axis`, whichever ends first."""
        payload = self._rng.bytes(12)
        modulate = ModulatorBlock(self._design.tx, self._modem.code)
        sent = np.concatenate([modulate(payload), modulate(b"never given")])
        script.hear(scaled(sent, PACKET_GAIN))
        script.send_bytes(payload[:5], last=False)
        script.restart()
        ends = [lambda: script.send_bytes(payload[5:]), lambda: script.expect_bytes(payload)]
        for n in self._rng.permutation(2):
            script.expect_state(*_READY, "restarting")
            script.expect({"count_good_packets": 2})
            ends[n]()
        script.wait(50)
        script.expect_state(*_READY)
        script.expect_peek(Peeked.S_AXIS_TREADY)
        script.reset()

    def _reset_in_packets(self, script: Script) -> None:
        """Perhaps while the radio's clock stands still."""
        samples = script.send(self._rng.bytes(40))
        script.expect_at_dac(samples[: self._rng.integers(100, len(samples))])
        script.give_adc(self._packet(40, above_db=10)[: self._rng.integers(len(samples))])
        script.send_bytes(b"unfinished", last=False)
        script.clocks(FULL_RATE, int(self._rng.choice([0, _SLOW_RADIO, FULL_RATE])))
        script.reset()
        script.clocks(FULL_RATE, FULL_RATE)
        script.expect_silence()
        self._packet_each_way(script)
