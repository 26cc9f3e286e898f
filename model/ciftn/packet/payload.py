"""What turns a payload's soft values into bits: the joint decoder, or with no code a detector.

The soft values are the tracker's: the pair sums with their ISI, as s8, with a row for each pair.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ..errors import InputError
from ..fixed.formats import PORT_BITS, Format
from ..ldpc.code import Ldpc
from ..ldpc.decisions import Frames
from ..ldpc.decoder import DecoderBlock, DecoderDesign, node_counts
from ..ldpc.schedule import frame_clocks, iterations_within
from ..link.detector import DetectorBlock
from ..link.detectors.base import DetectorDesign
from ..support.arrays import Array, Floats, Samples, SoftBits
from .format import NoCode, PayloadCode
from .sync.equaliser import SOFT_BITS
from .sync.header import KEPT_PAIRS

_MOST_FOLD = 16
"""Beyond it, what a fold adds to the ISI layers outweighs the nodes that it saves."""
_LEAST_ITERATIONS = 3
_AMPLE_ITERATIONS = 8
"""On average, for a codeword. Where 1% of packets are lost, one takes about three."""


class Payload(ABC):
    lead_pairs = 0
    """It is also given so many of the header's last pairs, whose ISI reaches the payload."""

    @property
    @abstractmethod
    def code(self) -> PayloadCode: ...

    @property
    @abstractmethod
    def full_scale(self) -> float:
        """Of a soft value, as a pair sum."""

    @property
    @abstractmethod
    def backlog_samples(self) -> int:
        """The most that pass, after a payload's last soft value, before the core has its bits."""

    @property
    def behaviour(self) -> dict[str, int]:
        """The figures, beyond the spec, that decide which packets come through."""
        return {}

    @abstractmethod
    def start_stream(self) -> Callable[[Array], Frames]:
        """The bit-true form, which takes one packet's soft values after another."""

    @abstractmethod
    def in_floating_point(self, soft: Floats) -> Frames: ...

    @abstractmethod
    def of_burst(self, soft_bits: SoftBits) -> Frames:
        """From the output of `ciftn_rx`, which is what packets are compared with."""

    def mean_iterations(self, of_frames: Array) -> float:
        return 0.0

    def as_sums(self, soft: Array) -> Floats:
        return np.asarray(soft * np.float32(Format(SOFT_BITS, self.full_scale).lsb))


@dataclass(frozen=True, eq=False)
class Decoding(Payload):
    decoder: DecoderDesign
    period: int
    """The samples of a pair."""
    clocks_per_sample: int

    def folded(self) -> Self:
        """The smallest that earns ample iterations, or else as many as at a sample a clock."""
        folds = [
            fold
            for fold in node_counts(self.code.matrix.z)
            if fold <= min(self._pair_clocks, _MOST_FOLD)
        ]
        unfolded, *smaller = (replace(self, decoder=replace(self.decoder, fold=n)) for n in folds)
        at_full_rate = iterations_within(unfolded.decoder, self.codeword_samples)
        wanted = max(min(_AMPLE_ITERATIONS, at_full_rate), _LEAST_ITERATIONS)
        if self.clocks_per_sample > 1:
            for each in reversed(smaller):
                if each.iterations_earned >= wanted:
                    return each
        return unfolded.checked()

    def checked(self) -> Self:
        """Refuses a decoder that cannot keep up with the samples."""
        z, fold = self.code.matrix.z, self.decoder.fold
        if fold > self._pair_clocks:  # it takes so many clocks to queue a column
            raise InputError(
                f"with decoder_nodes = {z // fold}, the decoder cannot take a pair in every "
                f"{self._pair_clocks} clocks; give it more, or raise clocks_per_sample"
            )
        if self.iterations_earned < min(_LEAST_ITERATIONS, self.code.iterations):
            raise InputError(
                f"the decoder of {self.code.name} cannot keep up with packets: with {z // fold} "
                f"nodes, it runs {max(self.iterations_earned, 0)} iterations in a codeword's time, "
                f"and needs {_LEAST_ITERATIONS}; raise clocks_per_sample"
                + (" or decoder_nodes" if fold > 1 else "")
            )
        return self

    @property
    def _pair_clocks(self) -> int:
        return self.period * self.clocks_per_sample

    @property
    def code(self) -> Ldpc:
        return self.decoder.code

    @property
    def full_scale(self) -> float:
        return self.decoder.soft.full_scale

    @property
    def codeword_samples(self) -> int:
        """A codeword's time on the air."""
        return self.code.n // 2 * self.period

    @property
    def codeword_clocks(self) -> int:
        """The same, for the core at its full rate."""
        return self.codeword_samples * self.clocks_per_sample

    @cached_property
    def iterations_earned(self) -> int:
        """What the decoder can run in that time."""
        return iterations_within(self.decoder, self.codeword_clocks)

    @property
    def backlog_samples(self) -> int:
        """Its slowest frame, and the two that may wait behind that one."""
        clocks = frame_clocks(self.decoder, self.code.iterations)
        return -(-clocks // self.clocks_per_sample) + 2 * self.codeword_samples

    @property
    def behaviour(self) -> dict[str, int]:
        return {"iterations_earned": min(self.iterations_earned, self.code.iterations)}

    def start_stream(self) -> Callable[[Array], Frames]:
        return DecoderBlock(self.decoder, self.iterations_earned)

    def in_floating_point(self, soft: Floats) -> Frames:
        """No iteration is denied."""
        sums = self.as_sums(soft).ravel()
        return self.decoder.decode_float(np.pad(sums, (0, -len(sums) % self.code.n)))

    def of_burst(self, soft_bits: SoftBits) -> Frames:
        return DecoderBlock(self.decoder)(soft_bits)

    def mean_iterations(self, of_frames: Array) -> float:
        return float(np.where(of_frames, of_frames, self.code.iterations).mean())


@dataclass(frozen=True, eq=False)
class Detecting(Payload):
    """A soft value stands for each symbol of its pair, so that their sum is the pair's."""

    detector: DetectorDesign
    """On one lane."""
    lead_pairs = KEPT_PAIRS

    @property
    def code(self) -> NoCode:
        return NoCode()

    @property
    def full_scale(self) -> float:
        return self.detector.soft.full_scale

    @property
    def backlog_samples(self) -> int:
        """Once a payload has ended, the detector gives out the rest in under a hundred clocks."""
        return 100

    def as_symbols(self, soft: Array) -> Samples:
        """For the detector's port."""
        return (soft.astype(np.int16) << PORT_BITS - SOFT_BITS).repeat(self.detector.symbols, 0)

    def start_stream(self) -> Callable[[Array], Frames]:
        return self._bit_true

    def _bit_true(self, soft: Array) -> Frames:
        return self.of_burst(DetectorBlock(self.detector)(self.as_symbols(soft)))

    def in_floating_point(self, soft: Floats) -> Frames:
        symbols = self.detector.symbols
        y = self.as_sums(soft).repeat(symbols, 0) / symbols
        return self.of_burst(self.detector.detect_float(y).ravel())

    def of_burst(self, soft_bits: Array) -> Frames:
        """A frame is a byte. If a packet is cut within one, zeros fill it."""
        bits = (soft_bits[2 * self.lead_pairs :] < 0).view(np.uint8)
        whole = np.pad(bits, (0, -len(bits) % NoCode.n)).reshape(-1, NoCode.n)
        return Frames(whole, iterations=np.empty(0, np.int32))
