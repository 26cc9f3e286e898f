"""The decoder of a link: soft bits in, codewords out, with no estimate of the noise.

Min-sum scales with its input but for its offset and limits, and those only matter near the code's
waterfall. So soft bits become LLRs by one table, made for the noise there. With less noise the LLRs
are too modest, which does no harm. The level of the soft bits does matter.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..fixed.block import joined
from ..fixed.formats import Format
from ..support.arrays import Array, Floats, kernel
from .code import Ldpc
from .columns import VECTOR
from .decisions import Frames
from .isi import BITS_PER_TAP
from .min_sum import MinSum, MinSumDecoder

_LLR_FULL_SCALE = 8.0
"""An input this sure is wrong once in 3000 times, so clipping it loses next to nothing."""
_OFFSET = 0.5
"""Of min-sum, as an LLR."""
_FLOAT_LIMIT = 1000.0
"""In floating point, a message's limit only has to keep it finite."""
_LEAST_TAP = 0.045
"""A tap below this share of p[0] costs under 0.05 dB as noise, and a layer, a clock a column."""
_MOST_TAPS = 4
"""It bounds the clocks of an iteration, and the width of a posterior."""
_USUAL_NODES = 48
"""The hardware has the divisor of Z that is nearest to this, by ratio, unless the spec says."""
_MOST_POSTERIOR_BITS = 16


def node_counts(z: int) -> list[int]:
    """Those that the hardware may have."""
    return [count for count in range(1, z + 1) if z % count == 0]


def _nodes(z: int, asked: int | None) -> int:
    counts = node_counts(z)
    if asked and asked not in counts:
        raise InputError(
            f"decoder_nodes = {asked} must divide the code's Z, so it is one of "
            + ", ".join(map(str, counts))
        )
    return asked or min(counts, key=lambda count: abs(math.log(count / _USUAL_NODES)))


@kernel
def _look_up(table: Array, rows: Array, padding: int) -> Array:
    length = rows.shape[1]
    values = np.empty((len(rows), length + padding), table.dtype)
    for row in range(len(rows)):
        for n in range(length):
            values[row, n] = table[rows[row, n]]
        values[row, length:] = 0
    return values


@dataclass(frozen=True)
class DecoderDesign:
    code: Ldpc
    soft: Format
    llr: Format
    message: Format
    """One bit more than an LLR, so that one message alone can overrule a bit's input."""
    gain: float
    """From a pair sum's units to an LLR."""
    exact_couplings: tuple[float, ...]
    """-2 p[j] / sigma^2, for each ISI tap that the decoder undoes. `isi` explains them."""
    fold: int
    """The hardware spends so many clocks on a circulant. It changes no output: see `folding`."""

    @classmethod
    def derive(
        cls, code: Ldpc, llr_bits: int, soft: Format, pair_isi: Floats, nodes: int | None
    ) -> Self:
        """`pair_isi` is what a bit adds to its own soft bit, and then to its neighbours'."""
        # With no ISI and no noise, a bit's LLR is 4 rate Eb/N0 and its pair sum is p[0].
        gain = 4 * code.rate * 10 ** (code.waterfall_db / 10) / float(pair_isi[0])
        z = code.matrix.z
        taps = pair_isi[1 : min(_MOST_TAPS, z // BITS_PER_TAP) + 1]  # no further than a column
        count = max(np.flatnonzero(abs(taps) >= _LEAST_TAP * pair_isi[0]), default=-1) + 1
        couplings = tuple(float(-gain * tap) for tap in taps[:count])
        message = Format(llr_bits + 1, 2 * _LLR_FULL_SCALE)
        # ISI that is clipped cannot be undone, so an input that still has it is as wide as that.
        llr = message if couplings else Format(llr_bits, _LLR_FULL_SCALE)
        design = cls(code, soft, llr, message, gain, couplings, z // _nodes(z, nodes))
        if design.formats["posterior"].bits > _MOST_POSTERIOR_BITS:
            raise InputError(
                f"a bit of this code meets {design.most_checks} checks, whose sum needs over "
                f"{_MOST_POSTERIOR_BITS} bits; lower llr_bits"
            )
        return design

    @property
    def most_checks(self) -> int:
        """That one bit meets."""
        return max(self.code.matrix.weights)

    @property
    def isi_taps(self) -> int:
        """The taps that the decoder undoes, each with a layer."""
        return len(self.exact_couplings)

    @property
    def isi_distances(self) -> list[int]:
        """From a bit to its neighbours, for each tap."""
        return [BITS_PER_TAP * (tap + 1) for tap in range(self.isi_taps)]

    @property
    def isi_reach(self) -> int:
        """The bits beyond each end of a frame whose ISI is undone."""
        return max(self.isi_distances, default=0)

    @cached_property
    def table(self) -> tuple[int, ...]:
        """The LLR of each soft bit, by its code as an unsigned number. A soft bit was floored."""
        codes = np.roll(np.arange(self.soft.low, self.soft.high + 1), self.soft.low)
        llrs = np.round(self.gain * (codes + 0.5) * self.soft.lsb / self.llr.lsb)
        return tuple(int(llr) for llr in llrs.clip(-self.llr.high, self.llr.high))

    @cached_property
    def _llr_of_byte(self) -> Array:
        """A soft bit is MSB-aligned in its byte, so the bits below it must not matter."""
        return np.repeat(np.array(self.table, np.int16), 256 >> self.soft.bits)

    def llrs(self, bursts: Array, padding: int = 0) -> Array:
        """For each row of soft bits, a row of their LLRs and then so many zeros."""
        soft_bytes = np.ascontiguousarray(bursts, np.int8).view(np.uint8)
        return _look_up(self._llr_of_byte, soft_bytes, padding)

    @cached_property
    def rule(self) -> MinSum:
        """The constants in integers. A coupling is floored, as its code m stands for m + 1/2."""
        step = self.llr.lsb
        # A bit's two ISI messages are stored as their sum, which must fit a message's word.
        largest = self.message.high // 2
        couplings = np.clip(np.floor(np.array(self.exact_couplings) / step), ~largest, largest)
        return MinSum(
            offset=max(round(_OFFSET / step), 1),
            limit=self.message.high,
            couplings=tuple(map(int, couplings)),
        )

    @property
    def largest_isi_messages(self) -> list[int]:
        """For each tap, the code m such that its messages run from ~m to m."""
        return [max(int(coupling), ~int(coupling)) for coupling in self.rule.couplings]

    @property
    def formats(self) -> dict[str, Format]:
        """A posterior holds an LLR and the largest of all its messages, so it never saturates."""
        from_checks = self.most_checks * self.message.high
        from_isi = sum(2 * largest + 1 for largest in self.largest_isi_messages)
        bits = (self.llr.high + from_checks + from_isi).bit_length() + 1
        posterior = Format(bits, self.llr.lsb * 2.0 ** (bits - 1))
        return {"llr": self.llr, "message": self.message, "posterior": posterior}

    @property
    def extrinsic_bits(self) -> int:
        """An extrinsic is a posterior less one layer's message, so it may need a bit fewer."""
        if self.isi_taps:
            return self.formats["posterior"].bits
        largest = self.llr.high + (self.most_checks - 1) * self.message.high
        return max(largest.bit_length(), self.message.bits) + 1

    def describe(self) -> dict[str, Any]:
        """For the manifest, whose name for the couplings is `ties`."""
        return {"llr": list(self.table), "ties": list(self.rule.couplings)}

    def fixed_decoder(self, iterations: int, earned: int | None = None) -> MinSumDecoder:
        return MinSumDecoder(self.code.graph, self.rule, np.int16, iterations, earned)

    def float_decoder(self, iterations: int) -> MinSumDecoder:
        """The same rule in floating point. Its LLRs are `gain` times the pair sums."""
        rule = MinSum(_OFFSET, _FLOAT_LIMIT, self.exact_couplings)
        return MinSumDecoder(self.code.graph, rule, np.float32, iterations)

    def decode(self, bursts: Array) -> Frames:
        """Each row is the soft bits of a burst of whole codewords."""
        return self.fixed_decoder(self.code.iterations).decode_bursts(self.llrs(bursts, VECTOR))

    def decode_float(self, sums: Floats) -> Frames:
        """From the pair sums of one such burst, or of a row each."""
        llrs = np.atleast_2d(np.asarray(self.gain * sums, np.float32))
        decoder = self.float_decoder(self.code.iterations)
        return decoder.decode_bursts(np.pad(llrs, ((0, 0), (0, VECTOR))))


class DecoderBlock:
    """Takes a burst in chunks of any size. Soft bits that it lacks at the end are erased.

    But those that only fill the beat in which a codeword ends are dropped.
    """

    def __init__(self, design: DecoderDesign, earned: int | None = None, lanes: int = 1) -> None:
        """With `earned`, frames run no more iterations than that on average."""
        self._design, self._beat_bits = design, 2 * lanes
        self._decoder = design.fixed_decoder(design.code.iterations, earned)
        self._pending: Array = np.empty(0, np.int16)
        self._follows_a_frame = False

    def process(self, chunk: ArrayLike, *, last: bool = False) -> Frames:
        """With ISI layers, a frame waits for the first column of the next."""
        code = self._design.code
        llrs = joined(self._pending, self._design.llrs(np.reshape(chunk, (1, -1)))[0])
        if last and (beyond := len(llrs) % code.n):
            is_filling = beyond < self._beat_bits and (self._follows_a_frame or len(llrs) > code.n)
            llrs = llrs[:-beyond] if is_filling else np.pad(llrs, (0, code.n - beyond))
        look_ahead = code.matrix.z if self._design.isi_taps and not last else 0
        ready = max(len(llrs) - look_ahead, 0) // code.n * code.n
        self._pending = llrs[ready:]
        frames = self._decoder.decode(llrs[:ready], following=self._pending)
        self._follows_a_frame = not last and (self._follows_a_frame or ready > 0)
        if last:
            self._decoder.start_burst()
        return frames

    def __call__(self, burst: ArrayLike) -> Frames:
        return self.process(burst, last=True)
