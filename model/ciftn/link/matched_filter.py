"""The fixed-point matched filter, with decimation to one sample a symbol, or to one a pair."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..fixed.block import Block, InnerWords, as_samples, codes_of, joined
from ..fixed.fir import correlate, correlate_rows
from ..fixed.formats import PORT_BITS, Format, narrow
from ..support.arrays import Array, Floats, Samples, kernel
from .modulation import Modulation


@dataclass(frozen=True)
class FilterDesign:
    """y[k] = saturate(floor((bias + sum over n of taps[n] code[k sps + n]) / 2^drop)).

    The taps also carry the gain from the ADC's steps to the detector's.

    Most detectors use only the sum of a pair's two symbols. If it `sums_pairs`, the filter is
    matched to the two pulses together, and gives that sum at once, with half as many outputs. Its
    code stands for code + 1, as the sum of two floored codes does, and has such a sum's range.
    """

    input: Format
    coefficient: Format
    output: Format
    taps: tuple[int, ...]
    sps: int
    """The samples from one output to the next."""
    drop: int
    outputs_a_pair: int = 1
    sums_pairs: bool = False
    """Whether an output is the sum of two symbols."""

    @classmethod
    def derive(
        cls, modulation: Modulation, bits: int, input: Format, symbol: Format, *, sums_pairs: bool
    ) -> Self:
        """For a detector that takes words of the format `symbol`."""
        pulse = modulation.pulse
        if not sums_pairs:
            matched = cls.matched_to(pulse.h, pulse.sps, bits, input, symbol)
            return replace(matched, outputs_a_pair=modulation.symbols)
        pair_sum = Format(symbol.bits + 1, 2 * symbol.full_scale)
        matched = cls.matched_to(modulation.pulses, modulation.period, bits, input, pair_sum)
        return replace(matched, sums_pairs=True)

    @classmethod
    def matched_to(cls, shape: Floats, step: int, bits: int, input: Format, output: Format) -> Self:
        """To any `shape`, with an output for each `step` samples."""
        gain, half = input.lsb / output.lsb, 1 << (bits - 1)
        drop = math.floor(math.log2((half - 1) / (gain * abs(shape).max())))
        coefficient = Format(bits, half / (gain * 2.0**drop))
        taps = tuple(coefficient.round(shape).tolist())
        return cls(input, coefficient, output, taps, step, drop)

    @cached_property
    def bias(self) -> int:
        """Each input code stands for code + 1/2; this is the filter's response to the halves.

        For a pair's sum, it also takes off half an output step, so that the floor rounds.
        """
        half_a_step = (1 << max(self.drop, 0)) >> 1
        return sum(self.taps) // 2 - half_a_step * self.sums_pairs

    @property
    def output_name(self) -> str:
        return "pair_sum" if self.sums_pairs else "symbol"

    @cached_property
    def accumulator(self) -> Format:
        """Holds the sum when every input is at the end of its range that matches its tap's sign."""
        worst = sum(map(abs, self.taps)) * (2 * self.input.high + 1) // 2
        bits = (worst + sum(self.taps) // 2 - self.bias).bit_length() + 1
        return Format(bits, self.input.lsb * self.coefficient.lsb * 2.0 ** (bits - 1))


def _output_codes(design: FilterDesign, sums: Array) -> Array:
    sums = sums.astype(
        np.promote_types(sums.dtype, np.int32), copy=False
    )  # a code may have 17 bits
    codes = sums >> design.drop if design.drop >= 0 else sums << -design.drop
    return np.asarray(codes.clip(design.output.low, design.output.high - design.sums_pairs))


def _word_of(bits: int) -> type[np.signedinteger[Any]]:
    """The narrowest machine word that will do, as more of those fit in a vector."""
    return np.int16 if bits <= 16 else np.int32 if bits <= 32 else np.int64


@kernel
def _top_bits(codes: Array, samples: Samples, drop: int) -> None:
    for n in range(len(samples)):
        codes[n] = np.right_shift(samples[n], np.int16(drop))


def filter_sums(design: FilterDesign, samples: Samples) -> Array:
    """Those of each pair whose pulses are whole, for one burst or several side by side."""
    codes = np.empty(samples.shape, _word_of(design.accumulator.bits))
    _top_bits(codes.ravel(), samples.ravel(), PORT_BITS - design.input.bits)
    sums = correlate_rows(codes, np.array(design.taps, codes.dtype), design.sps)
    sums = sums[: len(sums) - len(sums) % design.outputs_a_pair]
    sums += design.bias
    return sums


def as_symbols(design: FilterDesign, sums: Array) -> Samples:
    """The detector's port values. A pair's sum is shared out between its two symbols."""
    sums = sums.astype(_word_of(design.accumulator.bits + max(-design.drop, 0)), copy=False)
    if not design.sums_pairs:
        symbols = np.empty(sums.shape, np.int16)
        narrow(sums.ravel(), design.drop, design.output.bits, symbols.ravel())
        return symbols
    codes, to_port = _output_codes(design, sums), PORT_BITS + 1 - design.output.bits
    halves = np.empty((2 * len(codes), codes.shape[1]), np.int16)
    halves[0::2], halves[1::2] = codes >> 1 << to_port, (codes + 1) >> 1 << to_port
    return halves


class FilterBlock(Block):
    """Waveform in, the detector's input out: a pair for each pair whose pulses came whole."""

    def __init__(self, design: FilterDesign) -> None:
        self._design = design
        self._pending: Samples = np.empty((0, 2), np.int16)

    def process(self, chunk: ArrayLike, *, last: bool = False) -> Samples:
        design = self._design
        samples = joined(self._pending, as_samples(chunk, design.input))
        symbols = as_symbols(design, filter_sums(design, samples))
        outputs = len(symbols) // (1 + design.sums_pairs)
        self._pending = samples[len(samples) if last else outputs * design.sps :].copy()
        return symbols

    def inner_words(self, burst: ArrayLike) -> InnerWords:
        """Of a whole burst: the ADC's `sample`, the sum `filtered`, and the output cut from that.

        The output is a `symbol` or a `pair_sum`. Symbols go on to the last whole pulse, even if
        that is half of a pair.
        """
        design = self._design
        codes = codes_of(as_samples(burst, design.input), design.input)
        sums = correlate(codes.ravel(), np.array(design.taps), design.sps) + design.bias
        words = {"sample": codes, "filtered": sums, design.output_name: _output_codes(design, sums)}
        return {name: each.reshape(-1, 2) for name, each in words.items()}
