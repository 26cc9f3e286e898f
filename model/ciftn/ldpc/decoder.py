"""The decoder of a link: soft bits in, codewords out, with no estimate of the noise.

Min-sum scales with its input but for its offset and limits, and those only matter near the code's
waterfall. So soft bits become LLRs by one table, made for the noise there. With less noise the LLRs
are too modest, which does no harm. The level of the soft bits does matter.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..fixed.block import joined
from ..fixed.formats import Format
from ..support.arrays import Array, Bits, Floats
from .code import Ldpc, MinSum
from .layered import LANES
from .matrices import WATERFALL_DB, Z

_LLR_FULL_SCALE, _OFFSET = 8.0, 0.5
# A tap below this share of p[0] costs under 0.05 dB as noise, and a layer costs 16 clocks.
_LEAST_TAP, _MOST_TAPS = 0.045, 4


@dataclass(frozen=True)
class DecoderDesign:
    code: Ldpc
    soft: Format
    llr: Format
    message: Format
    """One bit more than an LLR, so that one message alone can overrule a bit's input."""
    gain: float
    """From a pair sum's units to an LLR."""
    exact_ties: tuple[float, ...]
    """-2 p[j] / sigma^2, for each ISI tap that the decoder undoes."""

    @classmethod
    def derive(cls, code: Ldpc, llr_bits: int, soft: Format, pair_isi: Floats) -> Self:
        """`pair_isi` is what a bit adds to its own soft bit, and then to its neighbours'."""
        gain = 4 * code.rate * 10 ** (WATERFALL_DB[code.name] / 10) / float(pair_isi[0])
        taps = pair_isi[1 : _MOST_TAPS + 1]
        count = max(np.flatnonzero(abs(taps) >= _LEAST_TAP * pair_isi[0]), default=-1) + 1
        ties = tuple(float(-gain * tap) for tap in taps[:count])
        message = Format(llr_bits + 1, 2 * _LLR_FULL_SCALE)
        # ISI that is clipped cannot be undone, so an input that still has it is as wide as that.
        llr = message if ties else Format(llr_bits, _LLR_FULL_SCALE)
        return cls(code, soft, llr, message, gain, ties)

    @cached_property
    def table(self) -> tuple[int, ...]:
        """The LLR of each soft bit, by its code as an unsigned number. A soft bit was floored."""
        codes = np.roll(np.arange(self.soft.low, self.soft.high + 1), self.soft.low)
        llrs = np.round(self.gain * (codes + 0.5) * self.soft.lsb / self.llr.lsb)
        return tuple(int(llr) for llr in llrs.clip(-self.llr.high, self.llr.high))

    @cached_property
    def rule(self) -> MinSum:
        step, most = self.llr.lsb, self.message.high // 2
        ties = tuple(int(np.clip(np.floor(tie / step), -most - 1, most)) for tie in self.exact_ties)
        return MinSum(max(round(_OFFSET / step), 1), self.message.high, ties)

    @property
    def formats(self) -> dict[str, Format]:
        """A posterior is an LLR, at most four checks' messages, and two for each tie."""
        ties = sum(2 * max(int(tie), ~int(tie)) + 1 for tie in self.rule.ties)
        bits = (self.llr.high + 4 * self.message.high + ties).bit_length() + 1
        posterior = Format(bits, self.llr.lsb * 2.0 ** (bits - 1))
        return {"llr": self.llr, "message": self.message, "posterior": posterior}

    def describe(self) -> dict[str, Any]:
        return {"llr": list(self.table), "ties": list(self.rule.ties)}

    def decode_float(self, sums: Floats) -> "Frames":
        """The same rule in floating point, on the pair sums of a burst of whole codewords."""
        rule = MinSum(_OFFSET, 1000.0, self.exact_ties)
        return Frames(*self.code.min_sum(np.asarray(self.gain * sums, np.float32), rule))


class Frames(NamedTuple):
    codewords: Bits
    """A row for each."""
    iterations: Array
    """That each took, or 0 if it still fails its checks."""


class DecoderBlock:
    """Takes a burst in chunks of any size. Soft bits that it lacks at the end are erased."""

    def __init__(self, design: DecoderDesign, earned: int | None = None) -> None:
        """With `earned`, frames run no more iterations than that on average."""
        self._design, most = design, design.code.iterations
        self._budget = np.array([most, earned or most])
        self._table = np.repeat(np.array(design.table, np.int16), 256 >> design.soft.bits)
        self._start_burst()

    def _start_burst(self) -> None:
        self._pending: Array = np.empty(0, np.int16)
        self._before = np.zeros(LANES, np.int16)

    def process(self, chunk: ArrayLike, *, last: bool = False) -> Frames:
        """With ties, a frame waits for the first column of the next."""
        code, rule = self._design.code, self._design.rule
        llrs = joined(self._pending, self._table.take(np.asarray(chunk, np.int8).view(np.uint8)))
        if last and len(llrs) % code.n:
            llrs = np.pad(llrs, (0, -len(llrs) % code.n))
        ready = max(len(llrs) - (0 if last or not rule.ties else Z), 0) // code.n * code.n
        self._pending = llrs[ready:]
        frames = Frames(
            *code.min_sum(llrs[:ready], rule, self._before, self._pending, self._budget)
        )
        if last:
            self._start_burst()
        return frames

    def __call__(self, burst: ArrayLike) -> Frames:
        return self.process(burst, last=True)
