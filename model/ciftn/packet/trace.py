"""What each block of the bit-true demodulator does with a stream, for comparing a core with it.

Samples and ticks are numbered from the stream's start. So are pairs: the tracker takes pair n of
the stream when the search takes tick 2n, whichever packet that pair is of.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..fixed.formats import PORT_BITS, floor_to_port
from ..ldpc.decisions import Frames
from ..ldpc.min_sum import Budget, after_frame
from ..support.arrays import Array
from . import status
from .demodulator import DemodulatorBlock, Detection, FloatDemodulator, InProgress, Packet
from .format import MAX_BYTES, PAYLOAD_START, packet_pairs
from .modem import ModemDesign
from .payload import Decoding
from .sync.carrier_loop import QUADRANT_FROM
from .sync.correlator import LAGS
from .sync.gears import FIRST_PAIR
from .sync.offset_estimator import turns
from .sync.peak_detector import FIRST_TICK, WAIT_TICKS
from .sync.preamble_search import Preamble, Signals
from .sync.reference import LOOK_AHEAD
from .sync.residual import REACH
from .sync.snr_meter import END
from .sync.tracker import RESIDUAL_LOOK_AHEAD, Tracker

_UNKNOWN_PAIRS = {
    "soft": (QUADRANT_FROM - FIRST_PAIR, 0),
    "reference": (0, LOOK_AHEAD),
    "residual": (REACH, RESIDUAL_LOOK_AHEAD),
}
"""So many at a packet's start and at its end depend on pairs that are not the packet's own."""
_FLAGS = ("retunes", "starts", "starts_odd", "in_payload", "is_last")
_IN_VERILOG = {
    "search_ticks": "tick_search",
    "centred": "centred_tick",
    "correlation1_i": "correlation0_short",
    "correlation1_q": "correlation1_short",
    "correlation2_i": "correlation2_short",
    "correlation2_q": "correlation3_short",
    "correlation4_i": "correlation4_short",
    "correlation4_q": "correlation5_short",
    "correlation16_i": "correlation0_lag16",
    "correlation16_q": "correlation1_lag16",
    "turn1": "angle_at_lag1",
    "turn2": "turn_in2",
    "turn4": "turn_in4",
    "turn16": "turn_in16",
    "first_dc": "accepted_dc",
    "offset": "accepted_offset",
    "mixed": "turned_mixer",
    "filtered": "tick_matched",
    "time": "sampling_time",
    "rate": "clock_rate",
    "power": "power_sum",
    "noise": "noise_sum",
}
"""The signals whose registers have other names."""


class Series(NamedTuple):
    """A signal's values, at the ticks or pairs at which it means something."""

    at: Array
    values: Array


@dataclass
class Trace:
    signals: dict[str, list[Series]] = field(default_factory=lambda: defaultdict(list))
    status: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    """The values that each status port is given, in order, by the packets that have ended."""
    ends_in_a_payload: bool = False
    """If so, a core may have decoded some codewords more."""

    def add(self, name: str, first: int, values: Array | list[int]) -> None:
        """Values from tick or pair `first` on. Two columns are I and Q."""
        array = np.asarray(values)
        array = array.astype(float if array.dtype.kind == "f" and array.size else np.int64)
        at = first + np.arange(len(array))
        if array.ndim == 1:
            self.signals[name].append(Series(at, array))
        else:
            self.signals[f"{name}_i"].append(Series(at, array[:, 0]))
            self.signals[f"{name}_q"].append(Series(at, array[:, 1]))

    def series(self, name: str) -> Series | None:
        """All of one signal."""
        parts = self.signals.get(name)
        return Series(*map(np.concatenate, zip(*parts, strict=True))) if parts else None


class _Tracing(DemodulatorBlock):
    """Keeps all that it does. It takes its whole stream in one call."""

    def __init__(self, modem: ModemDesign) -> None:
        super().__init__(modem)
        self.trace = Trace()
        self.found: list[Preamble] = []
        self.packets: list[InProgress] = []
        self.pairs = 0
        self._downconverter_records: list[Array] = []
        self._downconverter.trace = self._downconverter_records
        if isinstance(payload := modem.payload, Decoding):
            most = payload.code.iterations
            self._budget = Budget(in_hand=most, earned=payload.iterations_earned, most=most)

    def _searched(self, samples: Array) -> list[Preamble]:
        ticks = self._search_filter.process(samples)
        self._searched_ticks = len(ticks)
        self.pairs = len(ticks) // 2
        blocks: list[Signals] = []
        self.found = self._search.process(ticks, blocks)
        if blocks:
            joined = (np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True))
            _add_search(self.trace, ticks, Signals(*joined), self.found)
        return self.found

    def _filtered(self, mixed: Array) -> Array:
        """A core's downconverter is in no known state until it is first retuned."""
        ticks = super()._filtered(mixed)
        trace, design = self.trace, self._modem.filter
        retunes = np.zeros(len(mixed) + 1, np.int64)
        for preamble in self.found:
            sample = preamble.start_tick * design.sps
            retunes[sample] = 1
            trace.add("first_dc", sample, np.array([preamble.dc]))
            trace.add("offset", sample, [preamble.offset])
        trace.add("retunes", 0, retunes[:-1])
        if self.found:
            tick = self.found[0].start_tick
            sample = tick * design.sps
            trace.add("dc", sample, np.concatenate(self._downconverter_records)["dc"][sample:])
            trace.add("mixed", sample, self._in_steps(mixed[sample:]))
            trace.add("filtered", tick, ticks[tick:])
        return ticks

    def _in_steps(self, mixed: Array) -> Array:
        return mixed >> PORT_BITS - self._modem.filter.input.bits

    def _begin(self, preamble: Preamble) -> InProgress:
        packet = super()._begin(preamble)
        longest = packet_pairs(self._code, MAX_BYTES)
        packet.tracker.trace = np.zeros(longest, packet.tracker.trace.dtype)
        self.packets.append(packet)
        return packet

    def _decoded(self, soft: Array) -> Frames:
        frames = super()._decoded(soft)
        for needed in frames.iterations.tolist():
            spent = needed or self._budget.in_hand
            self.trace.status["status_iterations"].append(spent)
            self._budget = after_frame(self._budget, spent)
        return frames


class _FloatTracing(_Tracing, FloatDemodulator):
    """Its values count in the steps of the bit-true words."""

    def _searched(self, samples: Array) -> list[Preamble]:
        return super()._searched(floor_to_port(samples.ravel(), 1.0).reshape(-1, 2))

    def _in_steps(self, mixed: Array) -> Array:
        return np.asarray(mixed / 2 ** (PORT_BITS - self._modem.filter.input.bits))


def _add_search(trace: Trace, ticks: Array, signals: Signals, found: list[Preamble]) -> None:
    trace.add("search_ticks", 0, ticks)
    trace.add("centred", 0, signals.centred.T)
    trace.add("level", 0, signals.level)
    for lag, correlation in zip(LAGS, signals.correlation, strict=True):
        trace.add(f"correlation{lag.pairs}", FIRST_TICK, correlation.T[FIRST_TICK:])
    trace.add("strength", FIRST_TICK, signals.strength[FIRST_TICK:])
    for peak in (preamble.tick for preamble in found):
        for lag, turn in zip(LAGS, turns(signals.correlation[:, :, peak]), strict=True):
            trace.add(f"turn{lag.pairs}", peak + WAIT_TICKS, [turn])


def _add_tracker(trace: Trace, modem: ModemDesign, tracker: Tracker, pair_0: int) -> None:
    """`pair_0` is the stream's number for the packet's."""
    trace.add("starts_odd", pair_0 + FIRST_PAIR, [tracker.preamble.tick % 2])
    trace.add("first_gain", pair_0 + FIRST_PAIR, [modem.first_gain(tracker.preamble.level)])
    for name in tracker.trace.dtype.names or ():
        at_start, at_end = _UNKNOWN_PAIRS.get(name, (0, 0))
        first = FIRST_PAIR + at_start
        trace.add(name, pair_0 + first, tracker.trace[name][first : tracker.pair - at_end])
    if tracker.pair >= END:
        trace.add("power", pair_0 + END - 1, [tracker.snr.power])
        trace.add("noise", pair_0 + END - 1, [tracker.snr.noise])


def _add_payload(
    trace: Trace, tracker: Tracker, first: int, in_payload: Array, has_ended: bool
) -> None:
    soft = tracker.trace["soft"][PAYLOAD_START : tracker.pair]
    in_payload[first : first + len(soft)] = 1
    trace.add("payload", first, soft)
    trace.add("is_last", first, [0] * (len(soft) - 1) + [1] * has_ended)


def _add_measurements(trace: Trace, modem: ModemDesign, trackers: list[Tracker]) -> None:
    """Of the first tracker's header. If the next cuts it off at once, the loops are that one's."""
    records = np.concatenate([each.trace[FIRST_PAIR : each.pair] for each in trackers])
    if len(records) > status.CFO_PAIR - FIRST_PAIR:
        gain = int(records["gain"][status.LEVEL_PAIR - FIRST_PAIR])
        frequency = int(records["frequency"][status.CFO_PAIR - FIRST_PAIR])
        offset = trackers[trackers[0].pair <= status.CFO_PAIR].preamble.offset
        trace.status["status_level"].append(status.level(modem, gain))
        trace.status["status_cfo"].append(status.cfo(modem, offset, frequency))
        trace.status["status_esn0"].append(status.esn0(modem, trackers[0].snr))


def _add_counts(trace: Trace, preambles: int, found: list[Detection]) -> None:
    packets = [each for each in found if isinstance(each, Packet)]
    good = sum(packet.ok for packet in packets)
    counts = {
        "count_preambles": preambles,
        "count_good_packets": good,
        "count_bad_headers": len(found) - len(packets),
        "count_bad_crcs": len(packets) - good,
    }
    for port, count in counts.items():
        trace.status[port] = list(range(1, count + 1))


def trace_of(modem: ModemDesign, stream: ArrayLike, *, floating: bool = False) -> Trace:
    """From a reset. No packet is dropped, so `count_overflows` stays 0.

    If `floating`, it is of the floating-point demodulator, whose stream is complex.
    """
    model = (_FloatTracing if floating else _Tracing)(modem)
    found = model.detect(stream)
    trace = model.trace
    starts = np.zeros(model.pairs + 1, np.int64)
    in_payload = np.zeros(model.pairs, np.int64)
    for n, packet in enumerate(model.packets):
        pair_0 = (packet.tracker.preamble.first_tick + modem.lag_ticks) // 2
        starts[pair_0 + FIRST_PAIR] = 1
        _add_tracker(trace, modem, packet.tracker, pair_0)
        if packet.header:
            trace.ends_in_a_payload = packet is model.in_progress
            has_ended = not trace.ends_in_a_payload
            _add_payload(trace, packet.tracker, pair_0 + PAYLOAD_START, in_payload, has_ended)
            if not floating:
                _add_measurements(trace, modem, [each.tracker for each in model.packets[n : n + 2]])
    trace.add("starts", 0, starts[:-1])
    trace.add("in_payload", 0, in_payload)
    _add_counts(trace, model.preambles, found)
    return trace


def words_of(modem: ModemDesign, stream: Array, *, floating: bool = False) -> dict[str, Series]:
    """By their names in the Verilog, with I and Q as two columns. Silence flushes the stream."""
    silence = np.zeros((modem.lag_samples, *stream.shape[1:]), stream.dtype)
    trace = trace_of(modem, np.concatenate([stream, silence]), floating=floating)
    words = {}
    for name in trace.signals:
        stem = name.removesuffix("_i")
        if name in _FLAGS or not (series := trace.series(name)):
            continue
        if name in _IN_VERILOG or not name.endswith(("_i", "_q")):
            words[_IN_VERILOG.get(name, name)] = series
        elif q := trace.series(f"{stem}_q"):
            both = np.column_stack([series.values, q.values])
            words[_IN_VERILOG.get(stem, stem)] = Series(series.at, both)
    return words
