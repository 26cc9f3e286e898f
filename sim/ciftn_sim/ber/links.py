"""What the engine runs: from a block of bits to each curve's soft decisions on them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from ciftn import Design, Detector
from ciftn.arrays import Array, Bits
from ciftn.formats import floor_to_port

from .channel import SymbolChannel, add_noise
from .sweep import Curve

Receive = Callable[[Any, float], Array]
"""From a draw and sqrt(N0 / 2) to a soft value for each bit, negative for bit 1."""


class Link(ABC):
    """Each block is a burst of its own, so blocks are independent."""

    block_bits: ClassVar[int] = 50_000
    """Large enough to hide Python, and small enough to stay in the processor's cache."""
    granule: ClassVar[int] = 2
    """A block is a multiple of this many bits."""
    burst_errors: ClassVar[float] = 2.0
    """A cautious guess at how many errors come together, for points that have too few to tell."""
    bits_per_symbol: ClassVar[int] = 1

    def __init__(self, design: Design) -> None:
        self.design = design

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

    def draw(self, bits: Bits, rng: np.random.Generator) -> tuple[Array, Array]:
        return self._channel.draw(bits, rng)

    def receiver(self, curve: Curve) -> Receive:
        design, gain = Design(curve.spec), 10 ** (curve.gain_db / 20)

        def floating(draw: tuple[Array, Array], sigma: float) -> Array:
            y = add_noise(*draw, sigma)
            return design.detector.detect_float((y if gain == 1 else gain * y).reshape(-1, 2))

        def fixed(draw: tuple[Array, Array], sigma: float) -> Array:
            to_port = gain * 32768 / design.detector.input.full_scale
            return Detector(design)(floor_to_port(add_noise(*draw, sigma), to_port).reshape(-1, 2))

        return floating if curve.arith == "float" else fixed


LINKS: dict[str, type[Link]] = {"detector": DetectorLink}
