"""Each core as its ports see it: how beats are packed, and what a burst of them must give."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from .blocks import Detector, Receiver, Transmitter
from .design import Design
from .fixed.formats import Format
from .support.arrays import Array


@dataclass(frozen=True)
class Port:
    """The `tdata` of a stream. Beats are rows of bytes, the lowest first."""

    kind: Literal["bits", "symbols", "waveform", "soft bits"]
    count: int
    """Bits, samples or soft bits in a beat."""
    format: Format | None = None

    @property
    def bytes(self) -> int:
        if self.kind == "bits":
            return -(-self.count // 8)
        return self.count if self.kind == "soft bits" else 4 * self.count

    @property
    def width(self) -> int:
        return 8 * self.bytes

    def pack(self, values: Array) -> Array:
        """The model's values as beats; zeros fill the last one."""
        if self.kind == "bits":
            return np.packbits(values.reshape(-1, self.count), axis=1, bitorder="little")
        flat = np.ascontiguousarray(values, values.dtype.newbyteorder("<")).view(np.uint8).ravel()
        if spare := -len(flat) % self.bytes:
            flat = np.pad(flat, (0, spare))
        return flat.reshape(-1, self.bytes)

    def unpack(self, beats: Array) -> Array:
        if self.kind == "bits":
            return np.unpackbits(beats, axis=1, count=self.count, bitorder="little").ravel()
        flat = np.ascontiguousarray(beats).ravel()
        return flat.view(np.int8) if self.kind == "soft bits" else flat.view("<i2").reshape(-1, 2)

    def describe(self) -> dict[str, Any]:
        format = self.format.describe() if self.format else {}
        return {"carries": self.kind, "per_beat": self.count, "tdata_bits": self.width, **format}


@dataclass(frozen=True)
class CoreModel:
    input: Port
    output: Port
    bits_per_clock: float
    """The rate within a burst."""
    model: Callable[[Array], Array]

    def respond(self, burst: Array) -> Array:
        """The output beats for one burst of input beats."""
        return self.output.pack(self.model(self.input.unpack(burst)))


def core_models(design: Design) -> dict[str, CoreModel]:
    """The cores of a design, by the name that follows the prefix in their module's."""
    spec = design.spec
    bits, samples = 2 * spec.lanes, spec.samples_per_clock
    soft = Port("soft bits", bits, design.detector.soft)
    return {
        "tx": CoreModel(
            Port("bits", bits),
            Port("waveform", samples, design.tx.output),
            samples / spec.sps,
            Transmitter(design),
        ),
        "detector": CoreModel(
            Port("symbols", bits, design.detector.input), soft, bits, Detector(design)
        ),
        "rx": CoreModel(
            Port("waveform", samples, design.filter.input),
            soft,
            samples / spec.sps,
            lambda waveform: Receiver(design)(_whole_beats(design, waveform)),
        ),
    }


def _whole_beats(design: Design, waveform: Array) -> Array:
    """A burst cut to the samples of whole output beats, or padded with zeros to those of one."""
    spec = design.spec
    beat = design.tx.period * spec.lanes
    beats = max((len(waveform) - design.tail_beats * spec.samples_per_clock) // beat, 1)
    length = beats * beat + design.pulse.tail
    return np.pad(waveform, ((0, max(length - len(waveform), 0)), (0, 0)))[:length]
