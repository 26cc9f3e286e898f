"""What the schemes share: conventional QPSK FTN, with a bit on each rail of each symbol."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from ..channel.noise import SymbolChannel
from ..design import Design
from ..fixed.fir import correlate
from ..support.arrays import Array, Bits, Floats


class Scheme(ABC):
    """A link at the spec's own tau. Arrays are float32, with I and Q alternating.

    The signal has a mean energy of 1 for each bit, whatever else it spends energy on.
    """

    settings: str
    bits_per_symbol: float = 2
    """Counting the symbols of prefixes and guards."""
    granule: ClassVar[int] = 2
    """A burst is a multiple of this many bits."""
    block_bits: ClassVar[int] = 50_000
    takes_a_code: ClassVar[bool] = True
    gives_llrs: ClassVar[bool] = False
    """Whether its soft values are exact LLRs, and need no scaling for a decoder."""

    def __init__(self, design: Design) -> None:
        self.modulation, self.pulse = design.modulation, design.pulse

    def through_channel(self, symbols: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """The matched filter's output for a burst of any symbols, and noise for N0 / 2 = 1."""
        g = self.pulse.g.astype(np.float32)
        padded = np.pad(symbols.astype(np.float32, copy=False), 2 * (len(g) - 1))
        signal = correlate(padded, np.concatenate([g[:0:-1], g]), 1)
        return signal, self._channel.noise(len(symbols) // 2, rng).ravel()

    @cached_property
    def _channel(self) -> SymbolChannel:
        return SymbolChannel(self.modulation)

    @abstractmethod
    def draw(self, bits: Bits, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """What the detector sees of these bits: the signal, and the noise for N0 / 2 = 1."""

    @abstractmethod
    def detect(self, y: Floats, sigma: float) -> Array:
        """A soft value for each bit, negative for bit 1. `sigma` is sqrt(N0 / 2)."""
