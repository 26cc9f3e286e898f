"""From a receiver's soft bits, in chunks, to the payload's bytes."""

import sys

import numpy as np

from ..design import Design
from ..ldpc.code import Decoded
from ..ldpc.llr import llr_gain, llr_table, soft_values
from ..support.arrays import Bits, SoftBits


class PayloadDecoder:
    def __init__(self, design: Design, payload_bytes: int | None) -> None:
        """With no length, every whole byte is payload."""
        self._design, self._left = design, payload_bytes or sys.maxsize
        self._soft: SoftBits = np.empty(0, np.int8)
        self._bits: Bits = np.empty(0, np.uint8)
        self._gain: float | None = None
        self.frames = self.bad_frames = 0

    def add(self, soft: SoftBits) -> tuple[Bits, bytes]:
        """The bits that were sent, as far as they are now known, and more of the payload."""
        sent = information = (soft < 0).view(np.uint8)
        if code := self._design.code:
            soft = np.concatenate([self._soft, soft])
            soft, self._soft = np.split(soft, [len(soft) // code.n * code.n])
            codewords, valid = self._decode(soft)
            self.frames += len(valid)
            self.bad_frames += int(np.count_nonzero(~valid))
            sent, information = codewords.ravel(), codewords[:, : code.k].ravel()
        bits = np.concatenate([self._bits, information])
        count = min(len(bits) // 8, self._left)
        self._left, self._bits = self._left - count, bits[8 * count :]
        return sent, np.packbits(bits[: 8 * count]).tobytes()

    def _decode(self, soft: SoftBits) -> Decoded:
        code, width = self._design.code, self._design.spec.soft_bits
        assert code

        def decode(gain: float) -> Decoded:
            return code.decode_fixed(llr_table(gain, width).take(soft.view(np.uint8)))

        if self._gain is None:
            # The signs make the noise look smaller than it is; a first decoding corrects that.
            values = soft_values(soft, width)
            first = decode(llr_gain(values, (soft < 0).view(np.uint8)))
            self._gain = llr_gain(values, first.codewords.ravel())
        return decode(self._gain)
