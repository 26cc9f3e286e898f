"""The fixed-point matched filter, with decimation to one sample a symbol."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..fixed.block import Block, InnerWords, as_samples, codes_of, joined
from ..fixed.fir import correlate
from ..fixed.formats import PORT_BITS, Format, narrow
from ..support.arrays import Floats, Samples
from .modulation import Modulation


@dataclass(frozen=True)
class FilterDesign:
    """y[k] = saturate(floor((bias + sum over n of taps[n] code[k sps + n]) / 2^drop)).

    The taps also carry the gain from the ADC's steps to the detector's.
    """

    input: Format
    coefficient: Format
    output: Format
    taps: tuple[int, ...]
    sps: int
    drop: int
    symbols: int
    """Of a pair."""

    @classmethod
    def derive(
        cls, modulation: Modulation, filter_bits: int, input: Format, output: Format
    ) -> Self:
        matched = cls.matched_to(
            modulation.pulse.h, modulation.pulse.sps, filter_bits, input, output
        )
        return replace(matched, symbols=modulation.symbols)

    @classmethod
    def matched_to(cls, shape: Floats, step: int, bits: int, input: Format, output: Format) -> Self:
        """To any `shape`, with an output for each `step` samples."""
        gain, half = input.lsb / output.lsb, 1 << (bits - 1)
        drop = math.floor(math.log2((half - 1) / (gain * abs(shape).max())))
        coefficient = Format(bits, half / (gain * 2.0**drop))
        taps = tuple(coefficient.round(shape).tolist())
        return cls(input, coefficient, output, taps, step, drop, 1)

    @property
    def bias(self) -> int:
        """Each input code stands for code + 1/2; this is the filter's response to the halves."""
        return sum(self.taps) // 2

    @property
    def accumulator(self) -> Format:
        """Holds the sum when every input is at the end of its range that matches its tap's sign."""
        worst = sum(map(abs, self.taps)) * (2 * self.input.high + 1) // 2
        bits = worst.bit_length() + 1
        return Format(bits, self.input.lsb * self.coefficient.lsb * 2.0 ** (bits - 1))


class FilterBlock(Block):
    """Waveform in, the detector's input out: a pair for each pair whose pulses came whole."""

    def __init__(self, design: FilterDesign) -> None:
        self._design = design
        narrow_enough = design.accumulator.bits + max(-design.drop, 0) <= 32
        self._taps = np.array(design.taps, np.int32 if narrow_enough else np.int64)
        self._pending: Samples = np.empty((0, 2), np.int16)

    def process(self, chunk: ArrayLike, *, last: bool = False) -> Samples:
        design = self._design
        samples = joined(self._pending, as_samples(chunk, design.input))
        codes = (samples.ravel() >> (PORT_BITS - design.input.bits)).astype(self._taps.dtype)
        sums = correlate(codes, self._taps, design.sps)
        sums = sums[: len(sums) - len(sums) % (2 * design.symbols)]
        sums += design.bias
        self._pending = samples[len(samples) if last else len(sums) // 2 * design.sps :].copy()
        symbols = np.empty(len(sums), np.int16)
        narrow(sums, design.drop, design.output.bits, symbols)
        return symbols.reshape(-1, 2)

    def inner_words(self, burst: ArrayLike) -> InnerWords:
        """Of a whole burst: the ADC's `sample`, the sum `filtered`, and the `symbol` cut from it.

        Those go on to the last whole pulse, even if that is half of a pair.
        """
        design = self._design
        codes = codes_of(as_samples(burst, design.input), design.input)
        sums = correlate(codes.ravel(), np.array(design.taps), design.sps) + design.bias
        symbols = np.empty(len(sums), np.int16)
        narrow(sums, design.drop, design.output.bits, symbols)
        words = {"sample": codes, "filtered": sums, "symbol": codes_of(symbols, design.output)}
        return {name: each.reshape(-1, 2) for name, each in words.items()}
