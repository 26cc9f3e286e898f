"""The fixed-point transmitter: the paper's equations (1) to (3).

Turning each bit by pi/4, (1), and interleaving a pair's coordinates, (2), come to sending the point
a[2m] + j a[2m+1] twice. The two pulses of a pair then add up to one shape, the *table*, and (3) has
one term a pair. `plain_transmitter` says just that. `TxBlock` is its fast form, for streams, and
the tests hold it to the plain one.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..fixed.block import Block, InnerWords, as_bits, joined, require_pairs
from ..fixed.fir import interpolate_rows
from ..fixed.formats import Format, narrow
from ..support.arrays import Array, Bits, Samples
from .modulation import Modulation

if TYPE_CHECKING:
    from ..spec import Spec


def equation_3(symbols: Array, pulse: Array, spacing: int) -> Array:
    """waveform[n] = the sum over m of symbols[m] pulse[n - spacing m]."""
    impulses = np.zeros((len(symbols) - 1) * spacing + 1, symbols.dtype)
    impulses[::spacing] = symbols
    return np.convolve(impulses, pulse)


def _sums(tx: "TxDesign", bits: Bits) -> Array:
    levels = 1 - 2 * bits.astype(np.int64)
    i, q = (equation_3(levels[rail::2], np.array(tx.table), tx.period) for rail in range(2))
    return np.column_stack([i, q]) + tx.bias


def plain_transmitter(tx: "TxDesign", bits: Bits) -> Array:
    """The output codes of one burst, with a column for I and one for Q."""
    return _sums(tx, bits) >> tx.drop


@dataclass(frozen=True)
class TxDesign:
    """sample[n] = floor((bias + sum over m of a[m] table[n - period m]) / 2^drop), on each rail."""

    output: Format
    coefficient: Format
    table: tuple[int, ...]
    """The waveform of one pair, in steps of the finer of the two formats."""
    period: int
    """Samples a pair."""
    drop: int

    @classmethod
    def derive(cls, modulation: Modulation, pulse_bits: int, output: Format) -> Self:
        coefficient = Format(pulse_bits, output.full_scale)
        extra = pulse_bits - output.bits
        table = tuple(
            code << max(-extra, 0) for code in coefficient.round(modulation.pair).tolist()
        )
        return cls(output, coefficient, table, modulation.period, max(extra, 0))

    @property
    def bias(self) -> int:
        """Half an output step, so that the floor rounds to nearest.

        Ties go up, which leaves a DC of under a table step: -64 dBc with the default words.
        """
        return (1 << self.drop) >> 1

    @property
    def peak(self) -> int:
        """The largest output code: every bit matches the sign of its tap, at the worst phase."""
        worst = max(sum(map(abs, self.table[n :: self.period])) for n in range(self.period))
        return (worst + self.bias) >> self.drop

    @property
    def overlap(self) -> int:
        """The earlier pairs that reach into a pair's period."""
        return (len(self.table) - 1) // self.period

    @cached_property
    def whole_periods(self) -> Array:
        """The table, filled out with zeros."""
        return np.pad(np.array(self.table, np.int32), (0, -len(self.table) % self.period))

    @property
    def overflows(self) -> bool:
        return self.peak > self.output.high


def least_full_scale(
    modulation: Modulation, pulse_bits: int, dac_bits: int, at_least: float
) -> float:
    """The lowest in whole hundredths at which no pattern of bits overflows."""
    hundredths = math.ceil(100 * max(modulation.peak, at_least) - 1e-9)
    while TxDesign.derive(modulation, pulse_bits, Format(dac_bits, hundredths / 100)).overflows:
        hundredths += 1
    return hundredths / 100


def fit_transmitter(spec: "Spec", modulation: Modulation, usual_full_scale: float) -> TxDesign:
    """The transmitter at the spec's full scale, or else at the usual one if its peak fits that."""
    words, given = (spec.pulse_bits, spec.dac_bits), spec.dac_full_scale
    full_scale = given or least_full_scale(modulation, *words, usual_full_scale)
    tx = TxDesign.derive(modulation, spec.pulse_bits, Format(spec.dac_bits, full_scale))
    if not given:
        return tx
    if 2 * max(map(abs, tx.table)) < 1 << tx.drop or not any(tx.table):
        raise InputError(
            f"dac_full_scale = {given} is so large that a pulse rounds to zero; "
            "lower it, or raise dac_bits and pulse_bits"
        )
    if given < modulation.peak or tx.overflows:
        raise InputError(
            f"dac_full_scale = {given} would overflow on some bit patterns; "
            f"use {least_full_scale(modulation, *words, given)}, or leave it out"
        )
    return tx


def _shaped(tx: TxDesign, levels: Array, count: int) -> Samples:
    """`equation_3` with no multiplications by zero. The first `overlap` rows are old ones."""
    sums = interpolate_rows(levels.astype(np.int32), tx.whole_periods, tx.period)[:count]
    sums += tx.bias
    samples = np.empty(sums.shape, np.int16)
    narrow(sums.ravel(), tx.drop, tx.output.bits, samples.ravel())
    return samples


def transmitted(tx: TxDesign, bits: Bits) -> Samples:
    """Whole bursts side by side, from a row of bits for each pair."""
    levels = np.pad(1 - 2 * bits.view(np.int8), ((tx.overlap, tx.overlap), (0, 0)))
    return _shaped(tx, levels, (len(bits) - 1) * tx.period + len(tx.table))


class TxBlock(Block):
    def __init__(self, tx: TxDesign) -> None:
        self._tx, self._overlap = tx, tx.overlap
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
        return _shaped(tx, levels[: len(levels) // 2 * 2].reshape(-1, 2), count)

    def inner_words(self, burst: ArrayLike) -> InnerWords:
        """Of a whole burst: the sums of the `pulses`, and each `sample` that is cut from one."""
        bits = as_bits(burst)
        require_pairs(len(bits), "bits")
        pulses = _sums(self._tx, bits) if len(bits) else np.empty((0, 2), np.int64)
        return {"pulses": pulses, "sample": pulses >> self._tx.drop}
