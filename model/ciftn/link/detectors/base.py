"""What a detector gives to the rest of the model.

Arrays have a row for each symbol or pair, and a column for each rail: two for one burst, or more
for several bursts side by side.
"""

import pkgutil
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...fixed.block import InnerWords, codes_of
from ...fixed.formats import PORT_BITS, Format, narrow
from ...parts.detector import DetectorForms
from ...support.arrays import Array, Complexes, Floats, Samples, SoftBits
from ...support.lanes import lane_kernel, like, load, store
from ..modulation import Modulation
from .link import Link

if TYPE_CHECKING:
    from ...spec import Spec

_CODED_FULL_SCALE = 2.5
_BITS_IN_MODEM = 8, 10

Run = Callable[[Samples, int], Array]
"""run(samples, pairs): the metrics of the first `pairs` pairs.

A call starts where the last one stopped, and has `lookahead` more pairs than it is asked for,
unless the burst ends with them.
"""


class DetectorDesign(ABC):
    """A detector's formats and constants, and its arithmetic in floating and fixed point.

    It works on *pair sums*: the sum of the samples of a pair's symbols, on one rail. The *metric*
    is the value before slicing. It is counted in steps that are fine enough for both the sums and
    the coefficients, and is never rounded or saturated until it becomes a soft bit.
    """

    equation: tuple[str, ...]
    """What it computes, in a few lines for the head of its Verilog."""
    default_full_scale = 2.0
    size_key: ClassVar[str | None] = None
    """The spec's key that trades this detector's size against its BER."""
    sizes: tuple[int, ...] = ()
    """Values of that key to plot."""
    leaves_isi: ClassVar[bool] = False
    """Whether the ISI is still in the soft bits, for the decoder to undo."""
    uses_only_sums: ClassVar[bool] = False
    """Whether it looks at nothing but the pair sums, so that the matched filter can form those."""
    takes_whole_bursts: ClassVar[bool] = False
    """Whether its fixed-point arithmetic must be given each burst in one call."""
    lookahead: int
    """The pairs after a pair that its metric depends on."""
    metric: Format

    def __init__(self, spec: "Spec", modulation: Modulation) -> None:
        # A code works some 8 dB lower, where the noise needs more room.
        # The modem's loops are made for that scale, and its detector takes all their bits.
        in_modem = spec.parts.framing.synchronises
        automatic = _CODED_FULL_SCALE if spec.parts.code or in_modem else self.default_full_scale
        full_scale = spec.full_scale or automatic
        input_bits, coeff_bits = self.default_bits(modulation)
        if in_modem and not spec.parts.code:
            input_bits, coeff_bits = _BITS_IN_MODEM
        self.symbols, self.lanes = modulation.symbols, spec.lanes
        self.input = Format(spec.input_bits or input_bits, full_scale)
        self.coefficient = Format(spec.coeff_bits or coeff_bits, full_scale)
        self.soft = Format(spec.soft_bits, self.symbols * full_scale)
        filled = spec.with_derived(
            input_bits=self.input.bits, coeff_bits=self.coefficient.bits, full_scale=full_scale
        )
        self.link = Link(filled, self.input, self.coefficient, self.soft, modulation)
        # A floored code stands for code + 1/2, so that no code means zero. An odd number of
        # those halves needs a finer step than the input's.
        self._fine_bits = max(self.input.bits + self.symbols % 2, self.coefficient.bits)
        self.sum_step = full_scale / 2 ** (self._fine_bits - 1)
        self.input_shift = self._fine_bits - self.input.bits
        self.half_steps = self.symbols << self.input_shift >> 1
        """The halves of a pair's codes together, in the metric's steps."""
        self.worst_pair_sum = self.half_steps * (2 * self.input.high + 1)
        self.soft_drop = self._fine_bits + self.symbols.bit_length() - 1 - spec.soft_bits

    def default_bits(self, modulation: Modulation) -> tuple[int, int]:
        """The lengths of the input and the coefficients; `make bench-defaults` measures them."""
        # At Nyquist's spacing the only ISI is from cutting the pulse. 7 bits round that to zero.
        return (6, 7) if modulation.is_nyquist else (6, 8)

    def quantise(self, coefficients: Floats) -> tuple[int, ...]:
        """Coefficients in the metric's steps, without the trailing ones that round to zero."""
        shift = self._fine_bits - self.coefficient.bits
        codes = [code << shift for code in self.coefficient.round(coefficients).tolist()]
        while codes and not codes[-1]:
            codes.pop()
        return tuple(codes)

    def metric_format(self, worst_isi: int) -> Format:
        """The format that holds any pair sum, plus or minus `worst_isi`."""
        bits = (self.worst_pair_sum + worst_isi).bit_length() + 1
        return Format(bits, self.input.full_scale * 2.0 ** (bits - self._fine_bits))

    @property
    def widest_bits(self) -> int:
        """Of any value that the fixed-point arithmetic forms."""
        return self.metric.bits + max(-self.soft_drop, 0)

    @cached_property
    def word(self) -> type[np.int16 | np.int32]:
        """The narrowest machine word that will do, as more of those fit in a vector."""
        return np.int16 if self.widest_bits <= 16 else np.int32

    def pair_sums(self, samples: Array) -> Array:
        """Of port samples, in the metric's steps; of floating-point ones, as they are."""
        real = samples.dtype.kind == "f"
        shape = len(samples) // self.symbols, samples.shape[1]
        sums = np.empty(shape, samples.dtype if real else self.word)
        if real:
            _float_sums(sums, samples, self.symbols)
        else:
            drop = PORT_BITS - self.input.bits
            _code_sums(sums, samples, self.symbols, drop, self.input_shift, self.half_steps)
        return sums

    @abstractmethod
    def detect_float(self, y: Floats) -> Floats:
        """The metrics of whole bursts, from their matched-filter samples."""

    def detect_in_noise(self, y: Floats, sigma: float) -> Floats:
        """The same, where sqrt(N0 / 2) is known. None of ours has a use for that."""
        return self.detect_float(y)

    @abstractmethod
    def start_burst(self) -> Run:
        """The fixed-point arithmetic, with the state of a new burst."""

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The quantised constants, for `ciftn info` and the manifest."""

    def soft_bits(self, metric: Array) -> SoftBits:
        """Floored, saturated, and MSB-aligned in their bytes."""
        soft = np.empty(metric.shape, np.int8)
        narrow(metric.ravel(), self.soft_drop, self.soft.bits, soft.ravel())
        return soft

    def inner_words(self, samples: Samples) -> InnerWords:
        """Of a whole burst, in the order that the signal meets them."""
        symbols = codes_of(samples, self.input)
        metric = self.start_burst()(samples, len(samples) // self.symbols)
        soft = codes_of(self.soft_bits(metric), self.soft)
        between = self.words_between(samples, metric.astype(np.int64))
        return {"symbol": symbols, **between, "soft_bit": soft}

    def words_between(self, samples: Samples, metric: Array) -> InnerWords:
        """Those after the symbols and before the soft bits. The last is the metric."""
        codes = codes_of(samples, self.input).reshape(-1, self.symbols, 2)
        return {"pair_sum": codes.sum(axis=1), "metric": metric}

    @property
    def exact_coefficients(self) -> Floats:
        """Those that are rounded to the format `coefficient`."""
        return np.empty(0)

    @classmethod
    def forms(cls, name: str) -> DetectorForms:
        """This arithmetic as an entry of the catalogue."""
        forms = DetectorForms(
            name, cls._floating, cls._bit_true, cls._core, full_scale=cls.default_full_scale
        )
        return forms.streamed_by(cls)

    @classmethod
    def _floating(cls, y: Complexes, link: Link, sigma: float) -> Floats:
        rails = np.column_stack([y.real, y.imag])
        return cls(link.spec, link.modulation).detect_float(rails).ravel()

    @classmethod
    def _bit_true(cls, words: Array, link: Link) -> Array:
        detector = cls(link.spec, link.modulation)
        samples = np.ascontiguousarray(words << PORT_BITS - link.input.bits, np.int16)
        metric = detector.start_burst()(samples, len(samples) // link.symbols)
        return detector.soft_bits(metric).ravel() >> 8 - link.soft.bits

    @classmethod
    def _core(cls, link: Link) -> Any:
        """The model runs without Amaranth, so it knows its hardware only by name."""
        core = pkgutil.resolve_name("ciftn_hdl.link.detector:WordCore")
        return core(cls(link.spec, link.modulation))


@lane_kernel
def _code_sums(sums: Array, y: Array, symbols: int, drop: int, shift: int, halves: int) -> None:
    for m in range(len(sums)):
        total = like(sums, 0)
        for k in range(symbols * m, symbols * (m + 1)):
            total += load(y, k) >> drop
        store(sums, m, (total << shift) + halves)


@lane_kernel
def _float_sums(sums: Array, y: Array, symbols: int) -> None:
    for m in range(len(sums)):
        total = load(y, symbols * m)
        for k in range(symbols * m + 1, symbols * (m + 1)):
            total += load(y, k)
        store(sums, m, total)


def sums_by_signs(coefficients: Array) -> Array:
    """The sum of the coefficients for each pattern of bits; a set bit negates its own."""
    table = np.zeros(1, coefficients.dtype)
    for coefficient in coefficients:
        table = np.concatenate([table + coefficient, table - coefficient])
    return table
