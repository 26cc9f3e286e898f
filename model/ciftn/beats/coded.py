"""The models of `ciftn_encoder` and `ciftn_decoder`. A beat of either is due once it is certain."""

import math

import numpy as np

from ..design import Design
from ..fixed.block import joined
from ..ldpc.code import Ldpc
from ..ldpc.decoder import DecoderBlock, DecoderDesign
from ..link.rx import RxBlock
from ..support.arrays import Array, Bits, SoftBits
from .core_model import CoreModel, DacToAdc
from .link import as_sent, at_adc, bit_port, soft_port
from .revisions import revision_of
from .streams import BurstStream


class _Encoder:
    """Information passes at once, and parity follows each frame. Zeros fill a burst's last one."""

    def __init__(self, code: Ldpc) -> None:
        self._code = code
        self._frame_so_far: Bits = np.empty(0, np.uint8)
        """These bits have passed already."""

    def process(self, chunk: Bits, *, last: bool) -> Bits:
        passed = len(self._frame_so_far)
        bits = joined(self._frame_so_far, chunk)
        if last:
            bits = np.pad(bits, (0, -len(bits) % self._code.k))
        whole = len(bits) - len(bits) % self._code.k
        self._frame_so_far = bits[whole:].copy()
        return np.concatenate([self._code.encode(bits[:whole]), self._frame_so_far])[passed:]


def encoder_model(design: Design) -> CoreModel:
    code = design.code
    assert code
    port = bit_port(design)
    return CoreModel(
        input=port,
        output=port,
        stream=lambda: BurstStream(port, port, _Encoder(code).process),
        bits_per_clock=port.count * design.rate,
        bits_per_beat=port.count,
        frame_bits=code.k,
        signal=as_sent,
        peaks=[[1]],
        alignment=math.lcm(port.count, code.k) // port.count,
        revision=revision_of("encoder"),
    )


class _Decoder:
    def __init__(self, design: DecoderDesign) -> None:
        self._block = DecoderBlock(design)
        self._information_bits = design.code.k

    def process(self, soft: SoftBits, *, last: bool) -> Array:
        """A row for each information bit: the bit, and whether its codeword failed its checks."""
        frames = self._block.process(soft, last=last)
        bits = frames.codewords[:, : self._information_bits].ravel()
        has_failed = np.repeat(frames.iterations == 0, self._information_bits)
        return np.stack([bits, has_failed.view(np.uint8)]).T


def decoder_model(design: Design) -> CoreModel:
    decoder = design.decoder
    assert decoder
    code = decoder.code
    input, output = soft_port(design), bit_port(design, user=True)

    def after_receiver(bits: Bits, channel: DacToAdc) -> Array:
        codewords = _Encoder(code).process(bits, last=True)
        return RxBlock(design.rx)(at_adc(design, codewords, channel))

    return CoreModel(
        input=input,
        output=output,
        stream=lambda: BurstStream(input, output, _Decoder(decoder).process),
        bits_per_clock=input.count * design.rate,
        bits_per_beat=input.count * design.rate,
        steady=False,
        frame_bits=code.k,
        signal=after_receiver,
        peaks=[[1]],
        alignment=code.n // input.count,
        revision=revision_of("decoder"),
    )
