"""The model of `ciftn_transceiver`, and the registers of a board."""

from dataclasses import replace

from ..design import Design
from ..errors import InputError
from ..fixed.beats import Beats
from ..fixed.ports import Port
from ..transceiver import rig
from ..transceiver.pins import BUS_PINS, radio_pins
from ..transceiver.registers import RegisterMap, bit_test_registers, transceiver_registers
from ..transceiver.vectors import short_script
from .core_model import CoreModel
from .packets import BYTES_OUT, PayloadStream, demodulator_model, modulator_model, packet_beats
from .revisions import revision_of
from .streams import CoreStream

_COMMANDS = Port("bytes", rig.COMMAND.itemsize)
_ANSWERS = Port("bytes", rig.ANSWER_BYTES)


class _RigStream(CoreStream):
    """Each command is answered by one beat."""

    def _due_after(self, beats: Beats) -> Beats:
        return Beats(_ANSWERS.pack(rig.expected_answers(beats.data)), beats.last.copy())


def transceiver_model(design: Design) -> CoreModel:
    """Its streams are as they are with its DAC wired to its ADC, by a link that loses nothing."""
    modulator, demodulator = modulator_model(design), demodulator_model(design)
    streams = replace(
        modulator,
        output=BYTES_OUT,
        stream=lambda: PayloadStream(BYTES_OUT, lambda payload, more: packet_beats(payload)),
        bits_per_clock=demodulator.bits_per_clock,
        revision=revision_of("transceiver"),
        derived={**modulator.derived, **demodulator.derived},
    )
    registers = transceiver_registers(design.spec, streams.behaviour)
    in_rig = replace(
        streams,
        input=_COMMANDS,
        output=_ANSWERS,
        stream=lambda: _RigStream(_COMMANDS, _ANSWERS),
        bits_per_beat=demodulator.bits_per_beat,  # nearly every command is a sample
        vectors=lambda: [short_script(design, registers)],
    )
    pins = [*BUS_PINS, *radio_pins(design.spec.radio)]
    return replace(streams, pins=pins, registers=registers, rig=in_rig)


def board_registers(design: Design) -> RegisterMap:
    """A board holds the transceiver if the spec has packets, and otherwise `tx` and `rx`."""
    spec = design.spec
    if design.modem:
        return transceiver_registers(spec, transceiver_model(design).behaviour)
    if design.code:
        raise InputError(
            "a board runs packets or an uncoded link; add framing = packet, or drop the code"
        )
    if (spec.lanes, spec.samples_per_clock) != (1, 1):
        raise InputError("a board's uncoded link needs lanes = 1 and samples_per_clock = 1")
    return bit_test_registers(spec, {"revision": revision_of("tx", "rx")})
