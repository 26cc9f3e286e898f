"""The public blocks. Each hands its own part of a `Design` to the block that does the work."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .channel.air import Air
from .channel.fading import FrameStarts, every, later
from .channel.impairments import Impairments, as_impairments
from .design import Design, as_design
from .errors import InputError
from .fixed.block import Block, InnerWords, as_bits, as_soft_bits, require_pairs
from .fixed.formats import as_signal
from .ldpc.decoder import DecoderBlock, DecoderDesign
from .ldpc.encoder import EncoderBlock
from .link.detector import DetectorBlock
from .link.detectors.plugin import UNSTATED_EBN0_DB
from .link.floating import Floating, noise_sigma
from .link.rx import RxBlock
from .link.tx import TxBlock
from .packet.demodulator import DemodulatorBlock
from .packet.modem import ModemDesign
from .packet.modulator import ModulatorBlock
from .packet.starts import PacketStarts
from .packet.trace import words_of
from .spec import Spec
from .support.arrays import Bits, Complexes, Floats
from .support.checks import number


class Transmitter(TxBlock):
    """Bits in, waveform out, bit for bit as `ciftn_tx`.

    S symbols give (S - 1) sps + len(h) samples, as int16 of shape (n, 2), MSB-aligned. A pair of
    bits is two symbols of CI-FTN, or one of QPSK.
    """

    def __init__(self, design: Design | Spec) -> None:
        super().__init__(as_design(design).tx)


class Detector(DetectorBlock):
    """Matched-filter samples in, soft bits out, bit for bit as `ciftn_detector`.

    The samples of a pair, as int16 of shape (n, 2), give its two soft bits, as int8. Both are
    MSB-aligned.
    """

    def __init__(self, design: Design | Spec) -> None:
        super().__init__(as_design(design).detector)


class Receiver(RxBlock):
    """ADC samples in, soft bits out, bit for bit as `ciftn_rx`.

    A burst starts at the first tap of its first pulse. Samples past its last whole pair are
    ignored, so a `Transmitter`'s output gives back as many soft bits as it had bits.
    """

    def __init__(self, design: Design | Spec) -> None:
        super().__init__(as_design(design).rx)


def _decoder_of(design: Design) -> DecoderDesign:
    if not design.decoder:
        raise InputError("this needs a spec with a code")
    return design.decoder


class Encoder(Block):
    """Information bits in, coded bits out, bit for bit as `ciftn_encoder`.

    Zeros fill a burst's last frame, and then its last pair, so a `Transmitter` takes the output.
    """

    def __init__(self, design: Design | Spec) -> None:
        if not (code := as_design(design).code):
            raise InputError("this needs a spec with a code")
        self._block = EncoderBlock(code.matrix)

    def process(self, chunk: ArrayLike, *, last: bool = False) -> Bits:
        return self._block.process(as_bits(chunk), last=last)


class Decoder(Block):
    """A `Receiver`'s soft bits in, information bits out, bit for bit as `ciftn_decoder`.

    After each call, `valid` says of each frame that it gave whether that meets its checks, and
    `iterations` how many it ran.
    """

    def __init__(self, design: Design | Spec) -> None:
        design = as_design(design)
        self._design = _decoder_of(design)
        self._block = DecoderBlock(self._design, lanes=design.spec.lanes)
        self.valid, self.iterations = np.empty(0, bool), np.empty(0, int)

    def process(self, chunk: ArrayLike, *, last: bool = False) -> Bits:
        code, frames = self._design.code, self._block.process(as_soft_bits(chunk), last=last)
        self.valid = frames.iterations > 0
        self.iterations = np.where(self.valid, frames.iterations, code.iterations)
        return code.information(frames.codewords).ravel()

    def inner_words(self, burst: ArrayLike) -> InnerWords:
        """Of a burst's whole frames, with a row for each, as it stands when that frame stops."""
        design, soft = self._design, as_soft_bits(burst)
        llrs = design.llrs(soft[None, : len(soft) - len(soft) % design.code.n])[0]
        words = design.fixed_decoder(design.code.iterations).inner_words(llrs)
        return {name: words[name].astype(np.int64) for name in design.formats}


class FloatLink(Floating):
    """One burst at a time: `transmit`, `add_noise`, `matched_filter`, `detect`."""

    def __init__(self, design: Design | Spec) -> None:
        self._design = as_design(design)
        super().__init__(self._design.modulation)

    def detect(self, y: ArrayLike, ebn0_db: float = UNSTATED_EBN0_DB) -> Floats:
        """The spec's detector: a soft value for each bit, negative for bit 1.

        Only a plug-in is told the noise, which is that of `ebn0_db`.
        """
        symbols = as_signal(y)
        require_pairs(len(symbols), "samples", self._modulation.symbols)
        rails, sigma = symbols.view(float).reshape(-1, 2), noise_sigma(ebn0_db)
        return self._design.detector.detect_in_noise(rails, sigma).ravel()


def modem_of(design: Design) -> ModemDesign:
    if not design.modem:
        raise InputError("this needs a spec with framing = packet")
    return design.modem


class Modulator(ModulatorBlock):
    """A payload of 1 to 4095 bytes in, its packet's waveform out, bit for bit as `ciftn_modulator`.

    `sequence` counts the packets. `more=True` marks one whose file goes on in the next. `lead_in`
    puts so many samples of signal before the preamble, rounded up to whole pairs.
    """

    def __init__(self, design: Design | Spec) -> None:
        design = as_design(design)
        super().__init__(design.tx, modem_of(design).code)


class Demodulator(DemodulatorBlock):
    """An ADC's samples in, a list of packets out, bit for bit as `ciftn_demodulator`.

    Call it on a whole stream, or `process(chunk, last=...)`. A packet has `payload`, `ok`, and what
    was measured of it. `preambles` and `bad_headers` count what it has met.
    """

    def __init__(self, design: Design | Spec) -> None:
        super().__init__(modem_of(as_design(design)))

    def inner_words(self, stream: ArrayLike) -> InnerWords:
        """Of a whole stream. The tracker's words are those of its packets, end to end."""
        words = words_of(self._modem, self._as_samples(stream))
        return {name: series.values for name, series in words.items()}


MAX_DELAY = 10**7


def _generator(seed: Any) -> np.random.Generator:
    """One whose children follow from `seed` alone, or from its state if it is a generator."""
    if isinstance(seed, float) and seed.is_integer():
        seed = int(seed)
    try:
        given = np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(
            f"seed = {seed!r:.60} is not valid: it must be a whole number from 0 up, or anything "
            "else that np.random.default_rng takes"
        ) from None
    # A generator's children take no account of its state, so others are seeded from its output.
    return given if isinstance(seed, Real) else np.random.default_rng(given.integers(2**63, size=4))


def codeword_starts(design: Design, delay: float = 0) -> FrameStarts | None:
    """In a burst. Each is half a symbol before the middle of its first pulse."""
    if not design.code:
        return None
    samples = design.code.n * design.modulation.period // design.constellation.bits
    middle = round(np.average(np.arange(len(design.pulse.h)), weights=design.pulse.h**2))
    return later(every(samples), round(delay) + middle - design.pulse.sps // 2)


class Channel:
    """A complex waveform through `impairments`, `delay` samples late, with noise for `ebn0_db`.

    Call it on a whole stream, or `process(chunk, last=...)`; any chunking gives the same output,
    to rounding. The signal is taken to be at the level of the design's own transmitter, and Eb is
    per information bit; with packets, it counts the overhead of 1000-byte ones.

    The noise is fresh unless there is a `seed`, which may be anything that
    `np.random.default_rng` takes. Channels that share a generator each get noise of their own.

    After `last`, the next stream starts afresh. Only the noise, the oscillators and a Doppler's
    fading run on.
    """

    def __init__(
        self,
        design: Design | Spec,
        impairments: Impairments | None = None,
        *,
        ebn0_db: float | None = None,
        delay: float = 0.0,
        seed: Any = None,
    ) -> None:
        design = as_design(design)
        walk, self._rng = _generator(seed).spawn(2)
        delay = number("delay", delay, 0, MAX_DELAY)
        impairments, self._packet_starts = as_impairments(impairments), None
        starts = codeword_starts(design, delay)
        if design.modem and impairments.fading and not impairments.doppler:
            self._packet_starts = PacketStarts(design.modulation)
            starts = later(self._packet_starts.within, round(delay))
        self._air = Air(
            impairments,
            design.modulation,
            walk,
            delay,
            frame_starts=starts,
            for_packets=bool(design.modem),
        )
        self._sigma = 0.0
        if ebn0_db is not None:
            on_air_db = number("ebn0", ebn0_db, -20, 200) + 10 * math.log10(design.payload_share)
            self._sigma = noise_sigma(on_air_db)

    def process(self, chunk: ArrayLike, *, last: bool = False) -> Complexes:
        """More of the stream. A delay or a clock offset changes the number of samples."""
        signal = np.asarray(chunk)
        if signal.ndim != 1 or (signal.size and signal.dtype.kind not in "cf"):
            raise InputError("a waveform must be a flat complex array; see Format.from_port")
        if not np.isfinite(signal).all():
            raise InputError("the signal holds NaN or infinity")
        signal = signal.astype(np.complex64)
        if self._packet_starts:
            signal = self._packet_starts.process(signal, last=last)
        signal = self._air.travel(signal, last=last)
        if self._sigma:
            noise = self._rng.standard_normal(2 * len(signal), np.float32).view(np.complex64)
            signal = signal + np.float32(self._sigma) * noise
        return self._air.front_end(signal)

    def __call__(self, waveform: ArrayLike) -> Complexes:
        return self.process(waveform, last=True)
