"""What the engine runs: from a block of bits to each curve's soft decisions on them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ciftn import Design, Detector, Receiver, Spec, Transmitter
from ciftn.channel.noise import SymbolChannel, add_noise
from ciftn.fixed.block import Block
from ciftn.fixed.fir import correlate
from ciftn.fixed.formats import floor_to_port
from ciftn.link.pulse import Pulse
from ciftn.link.tx import TxDesign
from ciftn.rivals import SCHEMES
from ciftn.support.arrays import Array, Bits

from .sweep import Curve

Receive = Callable[[Any, float], Array]
"""From a draw and sqrt(N0 / 2) to a soft value for each bit, negative for bit 1."""


def _block(
    design: Design, core: str, model: Callable[[Design], Block], arith: str
) -> Callable[[Array, int], Array]:
    """block(burst, count): the `count` values that a core's model, or its Verilog, gives."""
    if arith == "rtl":
        from .rtl import RtlBlock  # Amaranth is slow to import, and no other curve needs it

        return RtlBlock(design, core)
    return lambda burst, count: model(design)(burst)


class Link(ABC):
    block_bits = 50_000
    """Large enough to hide Python, and small enough to stay in the processor's cache."""
    granule = 2
    """A block is a multiple of this many bits."""
    takes_a_code = True

    def __init__(self, design: Design) -> None:
        self.design = design
        self.spectral_efficiency = design.spectral_efficiency
        self.bits_per_symbol = 2 / design.pulse.symbols
        self.name = f"{design.title} at tau = {design.spec.tau:g}, {design.spec.detector} detector"

    @abstractmethod
    def draw(self, bits: Bits, rng: np.random.Generator) -> Any:
        """The work that all points and curves share: the signal, and noise for N0 / 2 = 1."""

    @abstractmethod
    def receiver(self, curve: Curve) -> Receive: ...


class DetectorLink(Link):
    """An ideal transmitter and matched filter: only the detector is in fixed point."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._channel = SymbolChannel(design.pulse)

    def draw(self, bits: Bits, rng: np.random.Generator) -> Any:
        return self._channel.draw(bits, rng)

    def receiver(self, curve: Curve) -> Receive:
        design, gain = Design(curve.spec), 10 ** (curve.gain_db / 20)

        def floating(draw: tuple[Array, Array], sigma: float) -> Array:
            y = add_noise(*draw, sigma)
            return design.detector.detect_float(
                (y if gain == 1 else gain * y).reshape(-1, 2)
            ).ravel()

        if curve.arith == "float":
            return floating
        detect, to_port = (
            _block(design, "detector", Detector, curve.arith),
            gain * 32768 / design.detector.input.full_scale,
        )

        def fixed(draw: tuple[Array, Array], sigma: float) -> Array:
            samples = floor_to_port(add_noise(*draw, sigma), to_port).reshape(-1, 2)
            return detect(samples, 2 * len(samples) // design.pulse.symbols)

        return fixed


class WaveformDraw:
    """The parts of a draw are made when a curve first asks for them, and then shared."""

    def __init__(
        self, channel: SymbolChannel, pulse: Pulse, bits: Bits, rng: np.random.Generator
    ) -> None:
        self._channel, self._pulse, self.bits = channel, pulse, bits
        self.noise = rng.standard_normal(2 * pulse.samples(len(bits)), np.float32)
        self.sent: dict[tuple[TxDesign, str], Array] = {}

    @cached_property
    def filtered(self) -> tuple[Array, Array]:
        """Signal and noise after an ideal filter. It is linear, so this serves every point."""
        noise = correlate(self.noise, self._pulse.h.astype(np.float32), self._pulse.sps)
        return self._channel.signal(self.bits), noise


class WaveformLink(DetectorLink):
    """The whole chain: transmitter, DAC, white noise, ADC, matched filter and detector."""

    def draw(self, bits: Bits, rng: np.random.Generator) -> Any:
        return WaveformDraw(self._channel, self.design.pulse, bits, rng)

    def receiver(self, curve: Curve) -> Receive:
        if curve.arith == "float":
            detect = super().receiver(curve)
            return lambda draw, sigma: detect(draw.filtered, sigma)
        design = Design(curve.spec)
        transmit = _block(design, "tx", Transmitter, curve.arith)
        receive = _block(design, "rx", Receiver, curve.arith)
        from_port = np.float32(design.tx.output.full_scale / 32768)
        to_port = 10 ** (curve.gain_db / 20) * 32768 / design.filter.input.full_scale

        def fixed(draw: WaveformDraw, sigma: float) -> Array:
            if (key := (design.tx, curve.arith)) not in draw.sent:
                draw.sent[key] = transmit(draw.bits, len(draw.noise) // 2).ravel() * from_port
            received = add_noise(draw.sent[key], draw.noise, sigma)
            return receive(floor_to_port(received, to_port).reshape(-1, 2), len(draw.bits))

        return fixed


class SchemeLink(Link):
    """One of the floating-point links that CI-FTN is compared with."""

    def __init__(self, design: Design, name: str) -> None:
        super().__init__(design)
        self._scheme = scheme = SCHEMES[name](design)
        self.block_bits, self.granule = scheme.block_bits, scheme.granule
        self.bits_per_symbol, self.takes_a_code = scheme.bits_per_symbol, scheme.takes_a_code
        self.spectral_efficiency = scheme.spectral_efficiency
        self.name = f"{name} at tau = {scheme.pulse.tau:g} ({scheme.settings})"

    def draw(self, bits: Bits, rng: np.random.Generator) -> Any:
        return self._scheme.draw(bits, rng)

    def receiver(self, curve: Curve) -> Receive:
        return lambda draw, sigma: self._scheme.detect(add_noise(draw[0], draw[1], sigma), sigma)


def own_spec(spec: Spec, scheme: str) -> Spec:
    """Two schemes are other names for a link of our own, on the spec's pulse and code."""
    if scheme not in ("nyquist", "ftn-sic"):
        return spec
    keys = spec.model_dump(include={"tau", "rolloff", "span", "sps", "taps", "code"})
    if scheme == "nyquist":
        keys |= {"tau": 1, "sps": max(spec.sps, 2)}
    return Spec(**keys, modulation="qpsk")


def link_of(design: Design, scheme: str, chain: str) -> Link:
    if scheme in SCHEMES:
        return SchemeLink(design, scheme)
    return WaveformLink(design) if chain == "waveform" else DetectorLink(design)
