"""The transceiver core.

    s_axis ─┬─► modulator ─► player ─┬─► dac_crossing ─► dac_i, dac_q
    sender ─┘                        ▼
                                  loopback
    checker ◄─┐                      ▼
    m_axis ◄──┴─ demodulator ◄── selector ◄── adc_crossing ◄── adc_i, adc_q

The blocks from `sender` round to `checker` are the *modem*, which a restart resets.
"""

from dataclasses import dataclass

from amaranth.hdl import Cat, ClockDomain, ClockSignal, Const, Mux, ResetSignal, Value

from ciftn import Design, Spec
from ciftn.beats import transceiver_model
from ciftn.design import as_design
from ciftn.fixed.formats import PORT_BITS
from ciftn.packet.status import PORTS
from ciftn.transceiver.loopback import loopback_gain
from ciftn.transceiver.packet_test import closing_samples
from ciftn.transceiver.pins import ADC_WORD_BITS

from ..packet.demodulator import DemodulatorCore
from ..packet.modulator import ModulatorCore
from ..parts.core import Core, msb_aligned
from ..parts.pipeline import Pipeline
from ..parts.staged import Stage
from .crossing import FromAdc, ToDac, connect_clocks, from_adc
from .loopback import loopback
from .packet_test import Order, Sender, checker, counter, packet_size, sender
from .player import Cue, Played, play
from .registers import Bus, RegisterFile
from .streams import Bytes, Gates, gates

_MODEM = "modem"


def restartable(p: Pipeline, name: str, about: str, restarts: Value) -> Pipeline:
    """A block that is reset with the core, and by `restarts` too."""
    domain = ClockDomain(name, local=True)
    p.m.domains += domain
    core_reset = p.signal(1, f"{name}_reset_by_core")
    p.m.d.comb += [
        domain.clk.eq(ClockSignal()),
        core_reset.eq(ResetSignal(allow_reset_less=True)),
        domain.rst.eq(core_reset | restarts),
    ]
    p.ledger.restarts.append(domain.rst)
    return p.block(name, about, domain=name)


@dataclass(frozen=True)
class _Mode:
    """The register `mode`, as it was at the last restart."""

    loopback: Value
    send: Value
    check: Value


@dataclass(frozen=True)
class _Controls:
    registers: RegisterFile
    gates: Gates
    mode: _Mode


class TransceiverCore(Core):
    """The modulator and the demodulator, ready for a radio's converters and a processor's bus.

    `i` and `o` are the modulator's input and the demodulator's output. Each other port is an
    attribute with the name that it has in the Verilog. `radio_clk` is one of them: drive it from
    the radio's clock. The DAC may take a sample at every clock of `sync`, and the ADC may give one
    in every `clocks_per_sample`, on average.
    """

    def __init__(self, design: Design | Spec) -> None:
        design = as_design(design)
        model = transceiver_model(design)
        super().__init__(model)
        assert design.modem and model.registers
        self._design = design
        self._modem = design.modem
        self._map = model.registers

    def build(self, p: Pipeline) -> None:
        controls = self._controls(p)
        registers = controls.registers
        modem = restartable(p, _MODEM, "All that a restart resets.", controls.gates.restarts)
        pace = self._pace(modem)

        in_reset = connect_clocks(p, self.radio_clk)
        dac = ToDac(p, in_reset)
        dac.play(self.dac_valid, [self.dac_i, self.dac_q], self.dac_underrun)
        adc = from_adc(p, self.adc_valid, self._adc_words(), self.adc_overrun, may_take=pace)
        registers.show("state.radio_started", ~in_reset)
        registers.show("state.dac_steady", dac.is_steady)
        registers.show("count_underruns", counter(modem, "underruns", dac.underrun))
        registers.show("count_overruns", counter(modem, "overruns", adc.overrun))

        size = packet_size(modem, registers["test_bytes"])
        own, played = self._transmit(modem, controls, dac, pace, size)
        received = self._receive(modem, controls, adc, played)
        checked = checker(modem, received, size, own, controls.mode.check)
        registers.show("state.test_done", own.is_done)
        registers.show("test_sent", own.sent)
        registers.show("test_good", checked.good)
        registers.show("test_lost", checked.lost)
        registers.show("test_wrong", checked.wrong)

    def _controls(self, p: Pipeline) -> _Controls:
        registers = RegisterFile(p, self._map, Bus.of(self))
        gating = gates(p, self, request=registers.is_written("mode"))
        registers.show("state.restarting", gating.restart_waits)
        flags = {}
        for name in self._map["mode"].flags:
            flags[name] = p.signal(1, f"mode_{name}", init=0)
            p.update(flags[name].eq(registers[f"mode.{name}"]), when=gating.restarts)
        return _Controls(registers, gating, _Mode(**flags))

    def _pace(self, p: Pipeline) -> Value:
        """High once in `clocks_per_sample`. The demodulator is always ready at that pace."""
        clocks = self._modem.clocks_per_sample
        return p.countdown(Const(1), clocks, clocks, "pace") if clocks > 1 else Const(1)

    def _adc_words(self) -> list[Value]:
        """Only the bits that the demodulator reads."""
        top = ADC_WORD_BITS[self._design.spec.radio]
        bottom = max(top - self._design.spec.adc_bits, 0)
        return [self.adc_i[bottom:top], self.adc_q[bottom:top]]

    def _transmit(
        self, p: Pipeline, controls: _Controls, dac: ToDac, pace: Value, size: Value
    ) -> tuple[Sender, Played]:
        registers, mode = controls.registers, controls.mode
        modulator = ModulatorCore(self._design)
        modulator.lead_in = registers["lead_in"]
        modulator.inside(
            p.block("modulator", "As the core of that name.").tagged("tx"), "modulator"
        )

        # In a test through the loopback, no sample depends on when the sender has its next packet.
        may_idle = p.signal(1, "may_play_silence")
        cue = Cue(Mux(mode.loopback, pace, dac.room), mode.loopback | dac.is_steady, may_idle)
        bits = self._design.spec.dac_bits
        played = play(p, modulator, bits, cue, registers["tx_level"], registers["control.swap_tx"])
        order = Order(mode.send, registers["test_packets"], size, closing_samples(self._modem))
        own = sender(p, order, modulator.i.ready, played.valid.value, played.ends_packet)

        is_open = controls.gates.input_is_open & ~mode.send
        p.m.d.comb += [
            may_idle.eq(~mode.send | own.is_closing),
            self.i.ready.eq(is_open & modulator.i.ready),
            modulator.i.valid.eq(own.packets.valid | is_open & self.i.valid),
            modulator.i.payload.data.eq(Mux(mode.send, own.packets.data, self.i.payload.data)),
            modulator.i.payload.last.eq(Mux(mode.send, own.packets.last, self.i.payload.last)),
        ]

        now = Stage(p, played.valid, *played.sample)
        is_for_dac = now[played.valid] & ~mode.loopback
        rails = [
            p.rail(rail).register(Mux(is_for_dac, now[sample], 0), "sample_for_dac")
            for rail, sample in enumerate(played.sample)
        ]
        dac.push(rails, clocks_after_room=now.number + 1)
        return own, played

    def _receive(self, p: Pipeline, controls: _Controls, adc: FromAdc, played: Played) -> Bytes:
        registers, mode = controls.registers, controls.mode
        gain = loopback_gain(self._design)
        looped = loopback(p, played.valid, played.sample, gain, registers["noise_level"])
        demodulator = DemodulatorCore(self._design)
        demodulator.is_paced = True

        q = p.block("selector", "Chooses the ADC or the loopback, and swaps I and Q if asked.")
        now = Stage(q, played.valid, *looped)
        valid = Mux(mode.loopback, now[played.valid], adc.valid)
        from_loopback = Cat(now[rail] for rail in looped)
        sample = Mux(mode.loopback, from_loopback, msb_aligned(adc.rails, PORT_BITS))
        sample = q.wire(sample, "selected_sample")
        sample = Mux(registers["control.swap_rx"], sample.rotate_left(PORT_BITS), sample)
        q.m.d.comb += [
            demodulator.i.valid.eq(q.register(valid, "heard_sample_comes", reset=True)),
            demodulator.i.payload.data.eq(q.register(sample, "heard_sample")),
        ]

        demodulator.inside(p.block("demodulator", "As the core of that name."), "demodulator")
        for port in PORTS:
            registers.show(port.name, getattr(demodulator, port.name))
        out = demodulator.o
        is_open = controls.gates.output_is_open & ~mode.check
        p.m.d.comb += out.ready.eq(mode.check | is_open & self.o.ready)
        self.give(p, is_open & out.valid, out.payload.last, out.payload.data, out.payload.user)
        return Bytes(out.valid, out.payload.data, out.payload.last, out.payload.user)
