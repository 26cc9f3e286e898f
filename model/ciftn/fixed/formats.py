"""Fixed-point formats, and the two narrowings that the model uses: floor and saturate."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from fxpmath.objects import Fxp
from numpy.typing import ArrayLike

from ..errors import InputError
from ..support.arrays import Array, Complexes, Floats, Samples, kernel

PORT_BITS = 16


def as_signal(signal: ArrayLike) -> Complexes:
    """Flat and complex. Columns of I and Q are refused: they would pass for twice the samples."""
    values = np.asarray(signal)
    if values.shape[1:] == (2,) and not np.iscomplexobj(values):
        raise InputError("a signal must be complex, I + jQ, and not two columns; see from_port")
    return np.ascontiguousarray(values, complex).ravel()


@dataclass(frozen=True)
class Format:
    """Two's complement in `bits` bits, the sign counted. Code 2^(bits-1) is `full_scale`."""

    bits: int
    full_scale: float

    def __str__(self) -> str:
        return f"s{self.bits} ±{self.full_scale:.4g}"

    @property
    def lsb(self) -> float:
        return self.full_scale / (self.high + 1)

    @property
    def low(self) -> int:
        return -(1 << (self.bits - 1))

    @property
    def high(self) -> int:
        return (1 << (self.bits - 1)) - 1

    def round(self, values: ArrayLike) -> Array:
        """The nearest words, as int64 of the same shape: ties go to even, and then it saturates."""
        scaled = np.asarray(values, dtype=float) / self.full_scale
        return np.asarray(np.rint(scaled * (self.high + 1)).clip(self.low, self.high), np.int64)

    def to_port(self, signal: ArrayLike) -> Samples:
        """A complex signal as a sample port takes it: floor to 16 bits, then saturate.

        A core keeps the top `bits` bits, which floors again, so this serves any word length.
        """
        signal = as_signal(signal)
        if not np.isfinite(signal).all():
            raise InputError("the signal holds NaN or infinity")
        return floor_to_port(signal.view(float), 32768 / self.full_scale).reshape(-1, 2)

    def from_port(self, samples: Samples) -> Array:
        """The complex signal that a port's samples stand for."""
        words = np.asarray(samples)
        are_soft_bits = words.dtype == np.int8 and words.ndim == 1
        if are_soft_bits or np.iscomplexobj(words):
            raise InputError("from_port takes a sample port's integers, in columns of I and Q")
        rails = np.ascontiguousarray(words, float) * (self.full_scale / 32768)
        return rails.view(complex).ravel()

    def to_fxp(self, words: ArrayLike) -> Fxp:
        """These words as fxpmath's numbers, in the same shape. A word's value is its code x `lsb`.

        Arrays of int16 and int8 are a port's, as the blocks give them, and so are MSB-aligned. Any
        other integers are bare codes, as `round` and `inner_words` give them.
        """
        codes = np.asarray(words)
        if codes.dtype.kind not in "iu" or not codes.size:
            raise InputError("to_fxp takes one or more integer words; `round` makes those")
        if codes.dtype in (np.int8, np.int16):
            if self.bits > 8 * codes.itemsize:
                raise InputError(f"a word of {self.bits} bits is not in an array of {codes.dtype}")
            codes = codes >> 8 * codes.itemsize - self.bits
        if not self.low <= codes.min() <= codes.max() <= self.high:
            raise InputError(f"the codes must fit in {self.bits} bits; give a port's as int16")
        values = codes * self.lsb
        return Fxp(values, True, self.bits, self.bits - 1, scale=self.full_scale, rounding="around")

    def describe(self) -> dict[str, Any]:
        return {"bits": self.bits, "full_scale": self.full_scale, "lsb": self.lsb}


def signed_bits(low: int, high: int) -> int:
    """The fewest two's complement bits that hold every integer from `low` to `high`."""
    return 1 + max(max(high, 0).bit_length(), max(-low - 1, 0).bit_length())


@kernel
def floor_to_port(values: Floats, gain: float) -> Samples:
    """floor(gain x values), saturated to 16 bits."""
    real = values.dtype.type
    scale, low, high = real(gain), real(-32768), real(32767)
    codes = np.empty(len(values), np.int16)
    for n in range(len(values)):
        codes[n] = np.int32(np.floor(min(max(values[n] * scale, low), high)))
    return codes


@kernel
def narrow(values: Array, drop: int, bits: int, out: Array) -> None:
    """Floor away `drop` bits (append them if negative), saturate to `bits`, MSB-align in `out`."""
    # NumPy's shifts keep the width; << and >> would widen to 64 bits, and not vectorise.
    word = values.dtype.type
    down, up = word(min(max(drop, 0), 8 * values.itemsize - 1)), word(max(-drop, 0))
    low, high, align = (
        word(-1 << (bits - 1)),
        word((1 << (bits - 1)) - 1),
        word(8 * out.itemsize - bits),
    )
    for n in range(len(values)):
        floored = np.left_shift(np.right_shift(values[n], down), up)
        out[n] = np.left_shift(min(max(floored, low), high), align)
