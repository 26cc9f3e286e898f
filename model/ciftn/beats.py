"""Each core as its ports see it: what a burst of beats must give, and what input suits it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .design import Design
from .fixed.ports import Port
from .ldpc.decoder import DecoderBlock
from .link.detector import DetectorBlock
from .link.matched_filter import FilterBlock
from .link.rx import RxBlock
from .link.tx import TxBlock
from .support.arrays import Array, Bits, Samples

Air = Callable[[Samples], Samples]
"""From the DAC's samples to the ADC's."""


@dataclass(frozen=True)
class CoreModel:
    input: Port
    output: Port
    bits_per_clock: float
    """The rate within a burst, or its limit if the data decide it."""
    bits_per_beat: float
    """What a beat of input carries."""
    model: Callable[[Array], Any]
    """From the values of one burst to those that it gives; with `tuser`, and their marks."""
    signal: Callable[[Bits, Air], Array]
    """What reaches the core's input when a working link sends these bits."""
    peaks: Sequence[Sequence[float] | Array]
    """Input with the signs of one of these drives the core's sums to their largest."""
    alignment: int = 1
    """A burst still makes sense when a multiple of this many beats is cut from its start."""
    frame_bits: int = 0
    """If it works on frames, the information bits of one."""
    steady: bool = True
    """Whether one of its ports moves a beat at every clock of a long burst."""

    def respond(self, burst: Array) -> Array:
        """The output beats for one burst of input beats."""
        values = self.model(self.input.unpack(burst))
        return self.output.marked(*values) if self.output.user else self.output.pack(values)


def _soft_port(design: Design) -> Port:
    return Port("soft bits", 2 * design.spec.lanes, design.detector.soft)


def tx_model(design: Design) -> CoreModel:
    tx, bits, samples = design.tx, 2 * design.spec.lanes, design.spec.samples_per_clock
    return CoreModel(
        Port("bits", bits),
        Port("waveform", samples, tx.output),
        bits_per_clock=2 * samples / tx.period,
        bits_per_beat=bits,
        model=lambda bits: TxBlock(tx)(bits),
        signal=lambda bits, air: bits,
        peaks=[tx.table[n :: tx.period] for n in range(tx.period)],
    )


def detector_model(design: Design) -> CoreModel:
    bits, g = 2 * design.spec.lanes, design.pulse.g
    return CoreModel(
        Port("symbols", design.pulse.symbols * design.spec.lanes, design.detector.input),
        _soft_port(design),
        bits_per_clock=bits,
        bits_per_beat=bits,
        model=lambda samples: DetectorBlock(design.detector)(samples),
        signal=lambda bits, air: FilterBlock(design.filter)(air(TxBlock(design.tx)(bits))),
        peaks=[np.concatenate([-g[:0:-1], g])],
    )


def rx_model(design: Design) -> CoreModel:
    samples, beat = design.spec.samples_per_clock, design.tx.period * design.spec.lanes

    def model(waveform: Array) -> Array:
        """The core cuts a burst to whole output beats, or pads it with zeros to one."""
        beats = max((len(waveform) - design.tail_beats * samples) // beat, 1)
        length = beats * beat + design.pulse.tail
        padded = np.pad(waveform, ((0, max(length - len(waveform), 0)), (0, 0)))
        return RxBlock(design.rx)(padded[:length])

    return CoreModel(
        Port("waveform", samples, design.filter.input),
        _soft_port(design),
        bits_per_clock=2 * samples / design.tx.period,
        bits_per_beat=2 * samples / design.tx.period,
        model=model,
        signal=lambda bits, air: air(TxBlock(design.tx)(bits)),
        peaks=[design.pulse.h],
        alignment=beat // samples,
    )


def _encoded(design: Design, bits: Bits) -> Bits:
    assert design.code
    return design.code.encode(np.pad(bits, (0, -len(bits) % design.code.k)))


def encoder_model(design: Design) -> CoreModel:
    assert design.code
    bits = 2 * design.spec.lanes
    return CoreModel(
        Port("bits", bits),
        Port("bits", bits),
        bits_per_clock=bits * design.rate,
        bits_per_beat=bits,
        model=lambda bits: _encoded(design, bits),
        signal=lambda bits, air: bits,
        peaks=[[1]],
        alignment=math.lcm(bits, design.code.k) // bits,
        frame_bits=design.code.k,
    )


def decoder_model(design: Design) -> CoreModel:
    decoder, bits = design.decoder, 2 * design.spec.lanes
    assert decoder

    def model(soft: Array) -> tuple[Bits, Array]:
        codewords, iterations = DecoderBlock(decoder)(soft)
        return codewords[:, : decoder.code.k].ravel(), np.repeat(iterations == 0, decoder.code.k)

    return CoreModel(
        _soft_port(design),
        Port("bits", bits, user=True),
        bits_per_clock=bits * design.rate,
        bits_per_beat=bits * design.rate,
        model=model,
        signal=lambda bits, air: RxBlock(design.rx)(
            air(TxBlock(design.tx)(_encoded(design, bits)))
        ),
        peaks=[[1]],
        alignment=decoder.code.n // bits,
        frame_bits=decoder.code.k,
        steady=False,
    )
