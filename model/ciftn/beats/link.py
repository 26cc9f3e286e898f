"""The models of `ciftn_tx`, `ciftn_detector` and `ciftn_rx`."""

import copy
from functools import partial

import numpy as np

from ..design import Design
from ..fixed.block import joined
from ..fixed.ports import Port
from ..link.detector import DetectorBlock
from ..link.detectors.base import DetectorDesign
from ..link.detectors.slicing import Slicing
from ..link.detectors.trellis import Trellis
from ..link.matched_filter import FilterBlock
from ..link.tx import TxBlock
from ..support.arrays import Array, Bits, Samples, SoftBits
from .core_model import CoreModel, DacToAdc
from .revisions import revision_of
from .streams import BurstStream


def bit_port(design: Design, *, user: bool = False) -> Port:
    """The spec's `lanes` is the pairs of bits in a beat."""
    return Port("bits", 2 * design.spec.lanes, user=user)


def soft_port(design: Design) -> Port:
    return Port("soft bits", 2 * design.spec.lanes, design.detector.soft)


def as_sent(bits: Bits, channel: DacToAdc) -> Bits:
    """For a core that comes before the channel."""
    return bits


def at_adc(design: Design, bits: Bits, channel: DacToAdc) -> Samples:
    return channel(TxBlock(design.tx)(bits))


def tx_model(design: Design) -> CoreModel:
    """All the samples of a pair's period are due with that pair, and a burst's tail at its end."""
    tx = design.tx
    samples_a_beat = design.spec.samples_per_clock
    input, output = bit_port(design), Port("waveform", samples_a_beat, tx.output)
    return CoreModel(
        input=input,
        output=output,
        stream=lambda: BurstStream(input, output, TxBlock(tx).process),
        bits_per_clock=2 * samples_a_beat / tx.period,
        bits_per_beat=input.count,
        signal=as_sent,
        peaks=[tx.table[phase :: tx.period] for phase in range(tx.period)],
        revision=revision_of("tx"),
    )


def held_beats(detector: DetectorDesign) -> int:
    """A beat's soft bits leave the core once so many more beats have come, or the burst has ended.

    Each step that looks ahead has a window of its own, which is a whole number of beats.
    """

    def window(pairs: int) -> int:
        return -(-pairs // detector.lanes)

    if not isinstance(detector, Slicing):
        return window(detector.lookahead)
    cancelling = detector.passes * window(len(detector.cancel))
    # With nothing to cancel, nothing reads a search's decisions, and the core has no search.
    if not isinstance(detector, Trellis) or not detector.cancel:
        return cancelling
    if detector.lanes == 1:
        return detector.waiting_beats + cancelling
    isi_pairs = max(len(np.trim_zeros(np.array(detector.isi), "b")), detector.memory)
    return window(isi_pairs) + detector.waiting_beats + cancelling


class _BeatDetector:
    """The detector, for chunks of whole beats. It is never behind the core."""

    def __init__(self, detector: DetectorDesign) -> None:
        # `lookahead` allows for a chunk that ends anywhere. At the end of a beat, less may do.
        held = held_beats(detector)
        on_beats = copy.copy(detector)
        on_beats.lookahead = min(detector.lookahead, held * detector.lanes)
        self._block = DetectorBlock(on_beats)
        self.so_far = self._block.so_far
        self._has_no_isi = isinstance(detector, Slicing) and not detector.cancel
        self.early_beats = held - -(-on_beats.lookahead // detector.lanes)
        """By which it is ahead of the core."""

    def process(self, symbols: Samples, *, last: bool) -> SoftBits:
        """With no ISI to cancel, a pair depends on no other, so each chunk is as a whole burst."""
        return self._block.process(symbols, last=last or self._has_no_isi)


def detector_model(design: Design) -> CoreModel:
    input = Port("symbols", design.modulation.symbols * design.spec.lanes, design.detector.input)
    output = soft_port(design)
    isi = design.pulse.g

    def stream() -> BurstStream:
        detector = _BeatDetector(design.detector)
        return BurstStream(input, output, detector.process, detector.early_beats, detector.so_far)

    def after_matched_filter(bits: Bits, channel: DacToAdc) -> Array:
        return FilterBlock(design.filter)(at_adc(design, bits, channel))

    return CoreModel(
        input=input,
        output=output,
        stream=stream,
        bits_per_clock=output.count,
        bits_per_beat=output.count,
        steady=not design.plugin,
        signal=after_matched_filter,
        peaks=[np.concatenate([-isi[:0:-1], isi])],  # the neighbours all against the middle symbol
        revision=revision_of("detector"),
    )


class _BeatReceiver:
    """The receiver as the core has it: a burst is cut to whole output beats, or padded to one."""

    def __init__(self, design: Design) -> None:
        self._filter = FilterBlock(design.filter)
        self._detector = _BeatDetector(design.detector)
        self._symbols_a_beat = design.modulation.symbols * design.spec.lanes
        self._least_samples = design.modulation.samples(2 * design.spec.lanes)
        self._burst_samples = 0
        self._spare_symbols: Samples = np.empty((0, 2), np.int16)
        """Too few to fill a beat."""
        self.so_far = self._detector.so_far
        self.early_beats = self._detector.early_beats + 1
        """The core holds a beat of symbols until it knows whether that is the burst's last."""

    def process(self, waveform: Samples, *, last: bool) -> SoftBits:
        self._burst_samples += len(waveform)
        if last:
            if (lacking := self._least_samples - self._burst_samples) > 0:
                waveform = np.pad(waveform, ((0, lacking), (0, 0)))
            self._burst_samples = 0
        symbols = joined(self._spare_symbols, self._filter.process(waveform, last=last))
        whole = len(symbols) - len(symbols) % self._symbols_a_beat
        self._spare_symbols = symbols[len(symbols) if last else whole :].copy()
        return self._detector.process(symbols[:whole], last=last)


def rx_model(design: Design) -> CoreModel:
    samples_a_beat = design.spec.samples_per_clock
    input, output = Port("waveform", samples_a_beat, design.filter.input), soft_port(design)
    bits_a_beat, clocks = 2 * samples_a_beat / design.tx.period, design.rx_clocks_per_beat

    def stream() -> BurstStream:
        receiver = _BeatReceiver(design)
        return BurstStream(input, output, receiver.process, receiver.early_beats, receiver.so_far)

    return CoreModel(
        input=input,
        output=output,
        stream=stream,
        bits_per_clock=bits_a_beat / clocks,
        bits_per_beat=bits_a_beat,
        steady=not design.plugin,
        clocks_per_beat=clocks,
        signal=partial(at_adc, design),
        peaks=[design.filter.taps],
        alignment=design.tx.period * design.spec.lanes // samples_a_beat,
        revision=revision_of("rx"),
    )
