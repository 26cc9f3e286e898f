"""The models of `ciftn_encoder` and `ciftn_decoder`.

A beat of either is due once it is certain, unless the encoder has to pack its codewords into beats.
"""

import math

import numpy as np

from ..design import Design
from ..ldpc.decoder import DecoderBlock, DecoderDesign
from ..ldpc.encoder import EncoderBlock
from ..ldpc.schedule import frame_clocks
from ..link.rx import RxBlock
from ..parts.code import Code
from ..support.arrays import Array, Bits, SoftBits
from .core_model import CoreModel, DacToAdc
from .link import as_sent, at_adc, bit_port, soft_port
from .revisions import revision_of
from .streams import BurstStream

_PACKING_BEATS = 2
"""One for the input that a frame's pieces leave over, and one that may yet be the burst's last."""


def needs_packing(code: Code, beat_bits: int) -> bool:
    """Whether the encoder has bits that it does not send, or codewords that end inside a beat."""
    return bool(code.unsent or code.n % beat_bits)


def encoder_model(design: Design) -> CoreModel:
    code = design.code
    assert code
    port = bit_port(design)
    is_packed = needs_packing(code.matrix, port.count)
    early_beats = _PACKING_BEATS if is_packed else 0
    return CoreModel(
        input=port,
        output=port,
        stream=lambda: BurstStream(port, port, EncoderBlock(code.matrix).process, early_beats),
        bits_per_clock=code.k / (-(-code.matrix.length // port.count) + is_packed),
        bits_per_beat=port.count,
        steady=not is_packed,
        busy_clocks=len(code.matrix.unsent) * code.matrix.z // port.count,
        frame_bits=code.k,
        signal=as_sent,
        peaks=[[1]],
        alignment=math.lcm(port.count, code.k) // port.count,
        revision=revision_of("encoder"),
    )


class _Decoder:
    def __init__(self, design: DecoderDesign, lanes: int) -> None:
        self._block, self._code = DecoderBlock(design, lanes=lanes), design.code

    def process(self, soft: SoftBits, *, last: bool) -> Array:
        """A row for each information bit: the bit, and whether its codeword failed its checks."""
        frames = self._block.process(soft, last=last)
        bits = self._code.information(frames.codewords).ravel()
        has_failed = np.repeat(frames.iterations == 0, self._code.k)
        return np.stack([bits, has_failed.view(np.uint8)]).T


def decoder_model(design: Design) -> CoreModel:
    decoder = design.decoder
    assert decoder
    code = decoder.code
    input, output = soft_port(design), bit_port(design, user=True)
    filling_clocks = code.n // input.count + code.matrix.columns * decoder.fold

    def after_receiver(bits: Bits, channel: DacToAdc) -> Array:
        codewords = EncoderBlock(code.matrix)(bits)
        return RxBlock(design.rx)(at_adc(design, codewords, channel))

    return CoreModel(
        input=input,
        output=output,
        stream=lambda: BurstStream(input, output, _Decoder(decoder, design.spec.lanes).process),
        bits_per_clock=input.count * design.rate,
        bits_per_beat=input.count * design.rate,
        steady=False,
        busy_clocks=filling_clocks + frame_clocks(decoder, code.iterations),
        frame_bits=code.k,
        signal=after_receiver,
        peaks=[[1]],
        alignment=math.lcm(code.n, input.count) // input.count,
        revision=revision_of("decoder"),
    )
