"""A burst's way from samples to bytes: the ADC, the fixed-point receiver, and the decoder."""

import math
from typing import NamedTuple

import numpy as np

from ...blocks import Receiver
from ...design import Design
from ...fixed.fir import correlate
from ...fixed.formats import floor_to_port
from ...ldpc.decoder import DecoderBlock
from ...support.arrays import Array, Bits, Complexes
from .meter import Meter

_SURE_EBN0_DB = 6.0


class Decided(NamedTuple):
    sent: Bits
    """The next of the bits on the air."""
    data: bytes
    failed: Array
    """Whether each codeword among them still fails its parity checks."""


class Chain:
    def __init__(self, design: Design, gain: float) -> None:
        """`gain` is the level that the ADC is set for."""
        self._code = design.code
        self._to_port = 32768 / design.filter.input.full_scale / gain
        self._receiver = Receiver(design)
        self._decoder = design.decoder and DecoderBlock(design.decoder)
        self._part_of_a_byte: Bits = np.empty(0, np.uint8)
        self._part_of_a_pair: Bits = np.empty(0, np.uint8)
        self._values = self._clipped_values = 0

    @property
    def clipped(self) -> float:
        return self._clipped_values / max(self._values, 1)

    def process(self, waveform: Complexes, *, last: bool) -> Decided:
        words = floor_to_port(waveform.view(float), self._to_port)
        self._values += len(words)
        self._clipped_values += int(np.count_nonzero((words == 32767) | (words == -32768)))
        soft = self._receiver.process(words.reshape(-1, 2), last=last)
        sent = information = (soft < 0).view(np.uint8)
        failed = np.empty(0, bool)
        if self._decoder and self._code:
            codewords, iterations = self._decoder.process(soft, last=last)
            information = self._code.information(codewords).ravel()
            sent = np.concatenate([self._part_of_a_pair, self._code.sent(codewords).ravel()])
            sent = np.pad(sent, (0, len(sent) % 2 if last else 0))
            sent, self._part_of_a_pair = np.split(sent, [len(sent) // 2 * 2])
            failed = iterations == 0
        bits = np.concatenate([self._part_of_a_byte, information])
        whole, self._part_of_a_byte = np.split(bits, [len(bits) // 8 * 8])
        return Decided(sent, np.packbits(whole).tobytes(), failed)


class Level(NamedTuple):
    gain: float
    """0 for silence."""
    is_sure: bool
    """The samples were plainly our signal."""


def measure_level(design: Design, samples: Complexes, *, is_whole: bool) -> Level:
    """Of some of a burst's bytes or codewords, with their tail.

    Their power gives the first guess, with which they are received. Their decisions give the next.
    """
    filtered = correlate(samples.view(float), design.pulse.h, design.spec.sps)
    if not (gain := math.sqrt(np.mean(filtered**2))):
        return Level(0, is_sure=False)
    for _ in range(3):
        meter, decided = Meter(design, gain), Chain(design, gain).process(samples, last=True)
        meter.add(samples, decided.sent, last=is_whole)
        gain = meter.gain
    return Level(gain, not decided.failed.any() if design.code else meter.ebn0_db > _SURE_EBN0_DB)
