"""The fixed-point transmitter: mapper and pulse shaper."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, Samples
from .block import Block, as_bits, joined, require_pairs
from .fir import interpolate
from .formats import Format, narrow
from .pulse import Pulse

if TYPE_CHECKING:
    from .design import Design


@dataclass(frozen=True)
class TxDesign:
    """sample[n] = floor((bias + sum over m of a[m] table[n - 2 sps m]) / 2^drop), on each rail."""

    output: Format
    coefficient: Format
    table: tuple[int, ...]
    """The waveform of one pair, in steps of the finer of the two formats."""
    period: int
    """Samples a pair."""
    drop: int

    @classmethod
    def derive(cls, pulse: Pulse, pulse_bits: int, output: Format) -> Self:
        coefficient = Format(pulse_bits, output.full_scale)
        extra = pulse_bits - output.bits
        table = tuple(code << max(-extra, 0) for code in coefficient.round(pulse.pair))
        return cls(output, coefficient, table, 2 * pulse.sps, max(extra, 0))

    @property
    def bias(self) -> int:
        """Half an output step, so that the floor rounds to nearest.

        Ties go up, which leaves a DC of half a table step: -64 dBc with the default words.
        """
        return (1 << self.drop) >> 1

    @property
    def peak(self) -> int:
        """The largest output code: every bit matches the sign of its tap, at the worst phase."""
        worst = max(sum(map(abs, self.table[n :: self.period])) for n in range(self.period))
        return (worst + self.bias) >> self.drop


class Transmitter(Block):
    """Bits in, waveform out, bit for bit as `ciftn_tx`.

    N bits give (N - 1) sps + len(h) samples, as int16 of shape (n, 2), MSB-aligned.
    """

    def __init__(self, design: "Design") -> None:
        self._tx = tx = design.tx
        self._table = np.pad(np.array(tx.table, np.int32), (0, -len(tx.table) % tx.period))
        self._overlap = len(self._table) // tx.period - 1
        self._start_burst()

    def _start_burst(self) -> None:
        # Silence, then every level that still reaches a sample not yet given out.
        self._levels: Array = np.zeros(2 * self._overlap, np.int8)
        self._empty = True

    def process(self, chunk: ArrayLike, *, last: bool = False) -> Samples:
        tx = self._tx
        bits = as_bits(chunk)
        levels = joined(self._levels, 1 - 2 * bits.astype(np.int8))
        pairs = len(levels) // 2 - self._overlap
        count = pairs * tx.period
        self._empty &= len(bits) == 0
        if last:
            require_pairs(len(levels), "bits")
            count += 0 if self._empty else len(tx.table) - tx.period
            levels = np.pad(levels, (0, 2 * self._overlap))
            self._start_burst()
        else:
            self._levels = levels[2 * pairs :].copy()
        # Equation (3). Both symbols of a pair are equal, so it runs at one term a pair.
        sums = interpolate(levels.astype(np.int32), self._table, tx.period)[: 2 * count]
        sums += tx.bias
        samples = np.empty(2 * count, np.int16)
        narrow(sums, tx.drop, tx.output.bits, samples)
        return samples.reshape(-1, 2)
