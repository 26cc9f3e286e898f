"""What a detector gives to the rest of the model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from ...fixed.formats import PORT_BITS, Format
from ...spec import Spec
from ...support.arrays import Array, Floats, Samples, kernel
from ..pulse import Pulse

_CODED_FULL_SCALE = 2.5

Run = Callable[[Samples, int], Array]
"""run(samples, pairs): the metrics of the first `pairs` pairs, as int32, I then Q.

A call starts where the last one stopped, and has `lookahead` more pairs than it is asked for,
unless the burst ends with them.
"""


class DetectorDesign(ABC):
    """A detector's formats and constants, and its arithmetic in floating and fixed point.

    The *metric* is the value before slicing. It is counted in steps of the finer of the input
    and coefficient formats, and is never rounded or saturated until it becomes a soft bit.
    """

    default_full_scale: ClassVar[float]
    size_key: ClassVar[str | None] = None
    """The spec's key that trades this detector's size against its BER, and values to plot."""
    sizes: ClassVar[tuple[int, ...]] = ()
    lookahead: int
    """The pairs after a pair that its metric depends on."""
    metric: Format

    def __init__(self, spec: Spec, pulse: Pulse) -> None:
        # A code works some 8 dB lower, where the noise needs more room.
        automatic = self.default_full_scale if spec.code == "none" else _CODED_FULL_SCALE
        full_scale = spec.full_scale or automatic
        input_bits, coeff_bits = self.default_bits(spec)
        self.input = Format(spec.input_bits or input_bits, full_scale)
        self.coefficient = Format(spec.coeff_bits or coeff_bits, full_scale)
        self.soft = Format(spec.soft_bits, 2 * full_scale)
        self._fine_bits = max(self.input.bits, self.coefficient.bits)
        self.input_shift = self._fine_bits - self.input.bits
        self.worst_pair_sum = (2 * self.input.high + 1) << self.input_shift
        self.soft_drop = self._fine_bits + 1 - spec.soft_bits

    def default_bits(self, spec: Spec) -> tuple[int, int]:
        """The lengths of the input and the coefficients; `make bench-defaults` measures them."""
        return 6, 8

    def quantise(self, coefficients: Floats) -> tuple[int, ...]:
        """Coefficients in the metric's steps, without the trailing ones that round to zero."""
        shift = self._fine_bits - self.coefficient.bits
        codes = [code << shift for code in self.coefficient.round(coefficients)]
        while codes and not codes[-1]:
            codes.pop()
        return tuple(codes)

    def metric_format(self, worst_isi: int) -> Format:
        """The format that holds any pair sum, plus or minus `worst_isi`."""
        bits = (self.worst_pair_sum + worst_isi).bit_length() + 1
        return Format(bits, self.input.full_scale * 2.0 ** (bits - self._fine_bits))

    def pair_sums(self, samples: Samples) -> Array:
        """y[2m] + y[2m+1] in the metric's steps, I then Q."""
        return _pair_sums(samples.ravel(), PORT_BITS - self.input.bits, self.input_shift)

    @abstractmethod
    def detect_float(self, y: Floats) -> Floats:
        """The metric of each bit of a burst, from matched-filter samples of shape (n, 2)."""

    @abstractmethod
    def start_burst(self) -> Run:
        """The fixed-point arithmetic, with the state of a new burst."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The quantised constants, for `ciftn info` and the manifest."""


@kernel
def _pair_sums(words: Samples, drop: int, shift: int) -> Array:
    # A floored code stands for code + 1/2, so that no code means zero; two of them add up to 1.
    sums = np.empty(len(words) // 4 * 2, np.int32)
    down, up, one = np.int16(drop), np.int32(shift), np.int32(1)
    codes = np.right_shift(words, down)
    for m in range(len(words) // 4):
        for rail in range(2):
            both = np.add(np.int32(codes[4 * m + rail]), np.int32(codes[4 * m + 2 + rail]))
            sums[2 * m + rail] = np.left_shift(np.add(both, one), up)
    return sums


def float_pair_sums(y: Floats) -> Floats:
    """y[2m] + y[2m+1], I then Q."""
    both_rails = np.ascontiguousarray(y).view(np.result_type(y.dtype, np.complex64)).ravel()
    return np.asarray(both_rails[0::2] + both_rails[1::2]).view(y.dtype)


def sums_by_signs(coefficients: Array) -> Array:
    """The sum of the coefficients for each pattern of bits; a set bit negates its own."""
    table = np.zeros(1, coefficients.dtype)
    for coefficient in coefficients:
        table = np.concatenate([table + coefficient, table - coefficient])
    return table
