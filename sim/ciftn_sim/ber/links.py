"""What the engine runs: from a batch of bits to each curve's soft decisions on them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ciftn import Design, Impairments, Spec
from ciftn.blocks import codeword_starts
from ciftn.channel.air import Air
from ciftn.channel.gaussian import gaussian
from ciftn.channel.noise import SymbolChannel, add_noise, levels, noisy_port
from ciftn.fixed.fir import correlate, interpolate
from ciftn.link.matched_filter import as_symbols, filter_sums
from ciftn.link.tx import transmitted
from ciftn.parts.pulse import Pulse
from ciftn.rivals import SCHEMES
from ciftn.support.arrays import Array, Bits, Floats

from .batches import RAILS, batch_of, bursts_of
from .sweep import Curve

Receive = Callable[[Any, float], Array]
"""From a draw and sqrt(N0 / 2) to a batch of soft values, negative for bit 1."""
Part = TypeVar("Part")


def rtl_block(design: Design, core: str) -> Callable[[Array, int], Array]:
    from .rtl import RtlBlock  # Amaranth is slow to import, and no other curve needs it

    return RtlBlock(design, core)


def _detected(design: Design, samples: Array, pairs: int) -> Array:
    """Soft bits for a decoder. With none, only their signs count, and the metrics have the same."""
    metrics = design.detector.start_burst()(samples, pairs)
    return design.detector.soft_bits(metrics) if design.code else metrics


def _on_pulse(pulse: Pulse) -> str:
    return f", {pulse.title}" if pulse.rolloff is None else ""


class Link(ABC):
    block_bits = 50_000
    """Large enough to hide Python, and small enough to stay in the processor's cache."""
    granule = 2
    """A burst is a multiple of this many bits."""
    takes_a_code = True
    gives_llrs = False

    def __init__(self, design: Design) -> None:
        self.design = design
        self.pulse = design.pulse
        self.bits_per_symbol = design.constellation.bits_a_symbol
        self.name = f"{design.title} at tau = {design.spec.tau:g}{_on_pulse(design.pulse)}"
        if design.spec.detector and not (design.forms and design.forms.label):
            self.name += f", {design.spec.detector} detector"

    @abstractmethod
    def draw(self, bits: Bits, rng: np.random.Generator) -> Any:
        """The work that all points and curves share: the signal, and noise for N0 / 2 = 1."""

    @abstractmethod
    def receiver(self, curve: Curve) -> Receive: ...

    def sharing(self, curves: Sequence[Curve]) -> list[list[int]]:
        """The curves' numbers in groups, of which each is best received a point at a time."""
        return [[number] for number in range(len(curves))]


class DetectorLink(Link):
    """An ideal transmitter and matched filter: only the detector is in fixed point."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._channel = SymbolChannel(design.modulation)
        self.white_per_pair = design.modulation.symbols
        self.white_spare = self._channel.white_rows(0)

    def draw(self, bits: Bits, rng: np.random.Generator) -> Any:
        rows = len(bits) * self.white_per_pair + self.white_spare
        return self.through(bits, gaussian(rng, (rows, RAILS)), rng)

    def through(self, bits: Bits, white: Floats, rng: np.random.Generator) -> Any:
        """The draw that follows from this white noise."""
        return self._channel.signal(bits), self._channel.coloured(white)

    def _ideal_filter(self, curve: Curve) -> Callable[[Any, float], Floats]:
        """From a draw to the matched filter's output."""
        gain = np.float32(10 ** (curve.impairments.gain_db / 20))
        return lambda draw, sigma: (
            add_noise(draw[0], draw[1], sigma)
            if gain == 1
            else add_noise(draw[0], draw[1], sigma) * gain
        )

    def receiver(self, curve: Curve) -> Receive:
        design, ideal = Design(curve.spec), self._ideal_filter(curve)
        if curve.arith == "float":
            detect = design.detector.detect_in_noise
            return lambda draw, sigma: detect(ideal(draw, sigma), sigma)
        return self._fixed(design, curve)

    def _fixed(self, design: Design, curve: Curve) -> Receive:
        detector = design.detector
        rtl = rtl_block(design, "detector") if curve.arith == "rtl" else None
        to_port = 10 ** (curve.impairments.gain_db / 20) * 32768 / detector.input.full_scale

        def fixed(draw: tuple[Array, Array], sigma: float) -> Array:
            samples = noisy_port(*draw, sigma, to_port)
            pairs = len(samples) // detector.symbols
            if rtl:
                return batch_of(
                    rtl(burst.reshape(-1, 2), 2 * pairs) for burst in bursts_of(samples)
                )
            return _detected(design, samples, pairs)

        return fixed


class WaveformDraw:
    """The parts of a draw are made when a curve first asks for them, and then shared."""

    def __init__(self, design: Design, bits: Bits, white: Floats, seed: int) -> None:
        self._modulation, self._frame_starts, self._seed = (
            design.modulation,
            codeword_starts(design),
            seed,
        )
        self.bits, self.white = bits, white
        """Both are batches."""
        self._made: dict[Hashable, tuple[Hashable, Any]] = {}

    def shared(self, part: Hashable, inputs: Hashable, make: Callable[[], Part]) -> Part:
        """A part is kept until it is asked for with other `inputs`."""
        if part not in self._made or self._made[part][0] != inputs:
            self._made[part] = inputs, make()
        made: Part = self._made[part][1]
        return made

    def received(self, sent: Floats, impairments: Impairments) -> tuple[Array, Array]:
        """Signal and noise at the ADC, as batches. The receiver's timing stays."""
        if not impairments.given():
            return sent[: len(self.white)], self.white
        white = bursts_of(self.white)
        signal, noise = np.zeros_like(white), np.empty_like(white)
        for n, burst in enumerate(bursts_of(sent)):
            rng = np.random.default_rng([self._seed, n])
            air = Air(impairments, self._modulation, rng, frame_starts=self._frame_starts)
            arriving = signal[n].view(np.complex64)
            travelled = air.travel(burst.view(np.complex64), last=True)[: len(arriving)]
            arriving[: len(travelled)] = travelled
            arriving[:] = air.front_end(arriving)
            noise[n] = air.front_end(white[n].view(np.complex64), dc=False).view(np.float32)
        return batch_of(signal), batch_of(noise)


class WaveformLink(DetectorLink):
    """The whole chain: transmitter, DAC, impairments, white noise, ADC, filter and detector."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.white_per_pair, self.white_spare = design.modulation.period, design.pulse.tail

    def through(self, bits: Bits, white: Floats, rng: np.random.Generator) -> Any:
        return WaveformDraw(self.design, bits, white, int(rng.integers(2**63)))

    @cached_property
    def _taps(self) -> tuple[Floats, Floats]:
        modulation = self.design.modulation
        pair = np.pad(modulation.pair, (0, -len(modulation.pair) % modulation.period))
        return pair.astype(np.float32), modulation.pulse.h.astype(np.float32)

    def _ideal_filter(self, curve: Curve) -> Callable[[Any, float], Floats]:
        modulation, (pair, h) = self.design.modulation, self._taps

        def filtered(draw: WaveformDraw) -> list[Floats]:
            """The signal and the noise. The filter is linear, so these serve every point."""
            silence = 2 * (len(pair) // modulation.period - 1)
            padded = (np.pad(levels(bits), silence) for bits in bursts_of(draw.bits))
            sent = batch_of(interpolate(x, pair, modulation.period) for x in padded)
            return [
                batch_of(correlate(x, h, modulation.pulse.sps) for x in bursts_of(part))
                for part in draw.received(sent, curve.impairments)
            ]

        def ideal(draw: WaveformDraw, sigma: float) -> Floats:
            signal, noise = draw.shared(("ideal", curve.impairments), (), lambda: filtered(draw))
            return add_noise(signal, noise, sigma)

        return ideal

    def sharing(self, curves: Sequence[Curve]) -> list[list[int]]:
        """A group has one signal at the ADC. Curves with the same ADC or taps are neighbours."""
        groups: dict[Hashable, dict[int, Any]] = {}
        for number, curve in enumerate(curves):
            if curve.arith == "float":
                groups[number] = {number: ()}
            else:
                signal, *later = _inputs_by_stage(Design(curve.spec), curve)
                groups.setdefault(signal, {})[number] = later
        return [sorted(group, key=group.__getitem__) for group in groups.values()]

    def _fixed(self, design: Design, curve: Curve) -> Receive:
        is_rtl = curve.arith == "rtl"
        tx, rx = (rtl_block(design, core) if is_rtl else None for core in ("tx", "rx"))
        of_signal, full_scale, of_sums = _inputs_by_stage(design, curve)

        def at_adc(draw: WaveformDraw) -> tuple[Array, Array]:
            if tx:
                port = batch_of(tx(bits, len(draw.white)) for bits in bursts_of(draw.bits))
            else:
                port = transmitted(design.tx, draw.bits)
            sent = port * np.float32(design.tx.output.full_scale / 32768)
            return draw.received(sent, curve.impairments)

        def fixed(draw: WaveformDraw, sigma: float) -> Array:
            signal, noise = draw.shared("signal", of_signal, lambda: at_adc(draw))
            of_port, pairs = (of_signal, sigma, full_scale), len(draw.bits)
            port = draw.shared(
                "port", of_port, lambda: noisy_port(signal, noise, sigma, 32768 / full_scale)
            )
            if rx:
                return batch_of(rx(burst.reshape(-1, 2), 2 * pairs) for burst in bursts_of(port))
            sums = draw.shared("sums", (of_port, of_sums), lambda: filter_sums(design.filter, port))
            return _detected(design, as_symbols(design.filter, sums), pairs)

        return fixed


def _inputs_by_stage(design: Design, curve: Curve) -> tuple[Hashable, float, tuple[Any, ...]]:
    """All of a curve that decides the signal at the ADC, then its port, and the filter's sums."""
    matched = design.filter
    of_sums = matched.input.bits, matched.taps, matched.sps, matched.bias
    return (design.tx, curve.arith, curve.impairments), design.adc.full_scale, of_sums


class SchemeLink(Link):
    """One of the floating-point links that ours are compared with."""

    def __init__(self, design: Design, name: str) -> None:
        super().__init__(design)
        self._scheme = scheme = SCHEMES[name](design)
        self.block_bits, self.granule = scheme.block_bits, scheme.granule
        self.bits_per_symbol, self.takes_a_code = scheme.bits_per_symbol, scheme.takes_a_code
        self.gives_llrs = scheme.gives_llrs
        self.pulse = scheme.pulse
        spacing = f"tau = {self.pulse.tau:g}{_on_pulse(self.pulse)}"
        self.name = f"{name} at {spacing} ({scheme.settings})"

    def draw(self, bits: Bits, rng: np.random.Generator) -> Any:
        return [self._scheme.draw(burst, rng) for burst in bursts_of(bits)], 2 * len(bits)

    def receiver(self, curve: Curve) -> Receive:
        def receive(draw: Any, sigma: float) -> Array:
            bursts, bits = draw
            noisy = (add_noise(signal, noise, sigma) for signal, noise in bursts)
            return batch_of(self._scheme.detect(y, sigma)[:bits] for y in noisy)

        return receive


def own_spec(spec: Spec, scheme: str) -> Spec:
    """Two schemes are other names for a link of our own, with the spec's code.

    Nyquist signalling needs the root raised cosine, whatever the spec's pulse.
    """
    if scheme not in ("nyquist", "ftn-sic"):
        return spec
    keys = spec.model_dump(include={"tau", "rolloff", "span", "sps", "taps", "code", "iterations"})
    if scheme == "nyquist":
        keys |= {"tau": 1, "sps": max(spec.sps, 2)}
    else:
        keys |= {"pulse": spec.pulse, "bt": spec.bt}
    return Spec(**keys, modulation="qpsk", detector="paper")


def link_of(design: Design, scheme: str, chain: str) -> Link:
    if scheme in SCHEMES:
        return SchemeLink(design, scheme)
    return WaveformLink(design) if chain == "waveform" else DetectorLink(design)
