"""Each core as its ports see it: what a burst of beats must give, and what input suits it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .design import Design
from .fixed.ports import Port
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
    """The rate within a burst."""
    bits_per_beat: float
    """What a beat of input carries."""
    model: Callable[[Array], Array]
    """From the values of one burst to those that it gives."""
    signal: Callable[[Bits, Air], Array]
    """What reaches the core's input when a working link sends these bits."""
    peaks: Sequence[Sequence[float] | Array]
    """Input with the signs of one of these drives the core's sums to their largest."""
    alignment: int = 1
    """A burst still makes sense when a multiple of this many beats is cut from its start."""

    def respond(self, burst: Array) -> Array:
        """The output beats for one burst of input beats."""
        return self.output.pack(self.model(self.input.unpack(burst)))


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
