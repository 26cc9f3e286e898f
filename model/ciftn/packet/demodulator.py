"""The packet receiver: an endless stream of samples in, packets out.

    samples -+-> preamble search
             |        | retunes         | starts
             +-> downconverter ---> tracker -> header -> decoder or detector -> descrambler and CRC

The search never stops, and each preamble that it accepts ends any packet in progress. So a false
length, or a packet that is cut, costs that packet alone. sync/ has the blocks and their terms.
"""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..fixed.block import as_samples, joined
from ..fixed.fir import correlate
from ..fixed.formats import PORT_BITS, floor_to_port
from ..ldpc.decisions import Frames
from ..link.matched_filter import FilterBlock
from ..support.arrays import Array, Bits, Complexes
from . import channel_estimate
from .format import (
    CRC_BYTES,
    MAX_BYTES,
    PAYLOAD_START,
    VERSION,
    Header,
    packet_pairs,
    scrambled,
    with_crc,
)
from .modem import ModemDesign
from .sync import downconverter, equaliser, gain_loop, timing_loop
from .sync import header as header_combiner
from .sync.downconverter import Downconverter
from .sync.preamble_search import Preamble, PreambleSearch
from .sync.tracker import REACH_TICKS, Tracker

_NO_SOFT_VALUES = np.empty((0, 2), np.int8)
_NO_TAPS = np.zeros(len(equaliser.DELAYS), complex)


@dataclass(frozen=True)
class Packet:
    """One whose header was good, and what was measured of it."""

    sample: int
    """Where it starts in the stream."""
    sequence: int
    more: bool
    """Its file goes on in the next packet."""
    size: int
    payload: bytes
    """Empty if the next packet, or the stream's end, cut it before its last codeword. It is to be
    trusted only if `ok`."""
    ok: bool
    esn0_db: float
    cfo: float
    """In cycles a sample. It is the mean over the packet."""
    clock_ppm: float
    """How fast the receiver's clock runs. A short packet shows only a part of that."""
    level_dbfs: float
    """The strongest path's rms without the noise, where 0 is a complex tone at full scale."""
    iterations: float
    """The mean for a codeword. One that fails counts as the spec's `iterations`, even if it was
    allowed fewer. With no code it is 0."""
    soft: Array = field(default_factory=lambda: _NO_SOFT_VALUES, repr=False, compare=False)
    """The payload before its ISI is undone: I and Q for each pair. It is for the report."""
    leakage_db: float | None = None
    """The transmitter's carrier, against the signal. With no offset, it is taken off as DC."""
    echo_db: float | None = None
    """The strongest echo, against the strongest path. None if the equaliser found none."""
    echo_delay: float | None = None
    """How late that echo is, in Nyquist periods."""
    equaliser_taps: Complexes = field(default_factory=lambda: _NO_TAPS, repr=False, compare=False)
    """For the report. They are a pair apart, and leave out the third, which is fixed at 1."""
    whole_after: int = field(default=0, repr=False, compare=False)
    """The fewest samples of the stream after which `process` gives it."""

    def without_data(self) -> Self:
        """Its header and its measurements alone, which are small enough to keep."""
        return replace(self, payload=b"", soft=_NO_SOFT_VALUES)


@dataclass(frozen=True)
class BadHeader:
    """A preamble whose header failed its check, or is of no packet that we know."""

    sample: int
    """Where it starts in the stream."""
    newer_version: int | None = None


Detection = Packet | BadHeader


@dataclass
class InProgress:
    """The packet that is being tracked."""

    tracker: Tracker
    header: Header | None = None
    """Until it has been read."""
    sample: int = 0
    """Where the packet starts, as the timing loop had it at the header's end."""


def deframe(information: Bits, header: Header) -> tuple[bytes, bool]:
    """A packet's payload, from the decoder's bits, and whether it passes its CRC.

    The payload is empty if the bits stop short of it.
    """
    whole_bytes = np.concatenate([information, np.zeros(-len(information) % 8, np.uint8)])
    bits = scrambled(whole_bytes, header.sequence)
    data = np.packbits(bits)[: header.size + CRC_BYTES].tobytes()
    if len(data) < header.size + CRC_BYTES:
        return b"", False
    return data[: header.size], with_crc(data[: header.size]) == data


class DemodulatorBlock:
    """Any chunking of a stream gives the same packets."""

    def __init__(self, modem: ModemDesign) -> None:
        self._modem = modem
        self._code = modem.code
        self.preambles = 0
        self.bad_headers = 0
        self._start_stream()

    def _start_stream(self) -> None:
        modem = self._modem
        self._search_filter = FilterBlock(modem.search_filter)
        self._search = PreambleSearch()
        self._searched_ticks = 0
        self._tables = modem.tables
        self._downconverter = Downconverter(self._tables.phasors, modem.modulation.period, np.int64)
        self._held_samples: Array = np.empty((0, 2), np.int16)
        """Those that the downconverter has not reached."""
        self._converted_samples = 0
        self._filter = FilterBlock(modem.filter)
        self._held_ticks: Array = np.zeros((REACH_TICKS, 2), np.int16)
        """The newest of the matched filter's outputs. Silence stands before the stream."""
        self._filtered_ticks = 0
        self._waiting: list[Preamble] = []
        """Those that the tracker has not reached."""
        self.in_progress: InProgress | None = None
        longest = packet_pairs(self._code, MAX_BYTES)
        self._payload: Array = np.empty((longest, 2), np.int8)
        self._to_bits = modem.payload.start_stream()

    def process(self, chunk: ArrayLike, *, last: bool = False) -> list[Packet]:
        """The packets that are now whole. `last` ends the stream, and any packet in it."""
        return [found for found in self.detect(chunk, last=last) if isinstance(found, Packet)]

    def __call__(self, stream: ArrayLike) -> list[Packet]:
        return self.process(stream, last=True)

    def detect(self, chunk: ArrayLike, *, last: bool = False) -> list[Detection]:
        """`process`, with each bad header in its place among the packets."""
        samples = self._as_samples(chunk)
        if last:
            samples = np.pad(samples, ((0, self._modem.lag_samples), (0, 0)))
        preambles = self._searched(samples)
        ticks = self._filtered(self._converted(samples, preambles))
        self._held_ticks = joined(self._held_ticks, ticks)
        self._filtered_ticks += len(ticks)

        self._waiting += preambles
        reached = self._searched_ticks - self._modem.lag_ticks
        found: list[Detection] = []
        while self._waiting and (start := self._waiting[0].start_tick) < reached:
            found += self._track_until(start, then_cut=True)
            self.in_progress = self._begin(self._waiting.pop(0))
        found += self._track_until(reached, then_cut=last)
        self._held_ticks = self._held_ticks[-3 * REACH_TICKS :].copy()
        if last:
            if self.in_progress:
                found.append(self._give_up(self.in_progress))
            self._start_stream()
        return found

    def _as_samples(self, chunk: ArrayLike) -> Array:
        """In the steps of the port, without the bits that the ADC does not have."""
        adc = self._modem.search_filter.input
        return as_samples(chunk, adc) & np.int16(-1 << PORT_BITS - adc.bits)

    def _searched(self, samples: Array) -> list[Preamble]:
        ticks = self._search_filter.process(samples)
        self._searched_ticks += len(ticks)
        return self._search.process(ticks)

    def _converted(self, samples: Array, preambles: list[Preamble]) -> Array:
        """The downconverter's output, up to where it stands behind the search."""
        self._held_samples = joined(self._held_samples, samples)
        parts = []
        for preamble in preambles:
            parts.append(self._convert_until(preamble.start_tick))
            self._downconverter.retune(preamble)
        parts.append(self._convert_until(self._searched_ticks // 2 * 2 - downconverter.LAG_TICKS))
        self._held_samples = self._held_samples.copy()
        return np.concatenate(parts)

    def _convert_until(self, tick: int) -> Array:
        count = max(tick * self._modem.filter.sps - self._converted_samples, 0)
        due, self._held_samples = self._held_samples[:count], self._held_samples[count:]
        self._converted_samples += count
        return self._downconverter.process(due)

    def _filtered(self, mixed: Array) -> Array:
        return self._filter.process(mixed)

    def _begin(self, preamble: Preamble) -> InProgress:
        self.preambles += 1
        gain_steps = self._modem.first_gain(preamble.level)
        return InProgress(Tracker(self._tables, preamble, gain_steps, self._payload))

    def _decoded(self, soft: Array) -> Frames:
        return self._to_bits(soft)

    def _track_until(self, tick: int, *, then_cut: bool) -> list[Detection]:
        """Run the tracker over the pairs whose nominal place is before this tick."""
        if not (packet := self.in_progress):
            return []
        tracker = packet.tracker
        first_held = self._filtered_ticks - len(self._held_ticks)
        reached = (tick - tracker.preamble.first_tick) // 2
        if not packet.header:
            tracker.run(self._held_ticks, first_held, min(reached, PAYLOAD_START))
            if reached <= PAYLOAD_START:
                return []
            header = header_combiner.decide(tracker.header_sums)
            if header and header.version > VERSION:
                return [replace(self._give_up(packet), newer_version=header.version)]
            if not (header and header.version == VERSION and header.size):
                return [self._give_up(packet)]
            packet.header = header
            late_ticks = tracker.loops.timing.time / 2**timing_loop.FRACTION_BITS
            packet.sample = max(
                round((tracker.preamble.first_tick + late_ticks) * self._modem.filter.sps), 0
            )
        end = packet_pairs(self._code, packet.header.size)
        tracker.run(self._held_ticks, first_held, min(reached, end))
        if reached < end and not then_cut:
            return []
        self.in_progress = None
        # A preamble cuts a packet only once the tracker is past the tick at which it starts.
        end_tick = min(tracker.preamble.first_tick + 2 * end, tick + 1)
        return [self._finish(packet, packet.header, self._samples_to_reach(end_tick))]

    def _samples_to_reach(self, tick: int) -> int:
        """Those after which the search is far enough on for the tracker to be at this tick."""
        search_filter = self._modem.search_filter
        return (tick + self._modem.lag_ticks - 1) * search_filter.sps + len(search_filter.taps)

    def _give_up(self, packet: InProgress) -> BadHeader:
        self.bad_headers += 1
        self.in_progress = None
        return BadHeader(max(packet.tracker.preamble.first_tick * self._modem.filter.sps, 0))

    def _finish(self, packet: InProgress, header: Header, whole_after: int) -> Packet:
        modem, tracker = self._modem, packet.tracker
        loops = tracker.loops
        codewords, iterations = self._decoded(tracker.payload(modem.payload.lead_pairs))
        payload, ok = deframe(self._code.information(codewords).ravel(), header)
        taps = channel_estimate.complex_taps(tracker.taps)
        echo = channel_estimate.strongest_echo(taps, modem.modulation, modem.training)
        return Packet(
            sample=packet.sample,
            sequence=header.sequence,
            more=header.more,
            size=header.size,
            payload=payload,
            ok=ok,
            esn0_db=modem.esn0_db(tracker.snr),
            cfo=tracker.mean_offset / modem.modulation.period,
            clock_ppm=timing_loop.clock_ppm(loops.timing),
            level_dbfs=modem.level_dbfs(loops.gain / 2**gain_loop.FRACTION_BITS),
            iterations=modem.payload.mean_iterations(iterations),
            soft=tracker.payload().copy(),
            leakage_db=modem.leakage_db(loops.leakage),
            echo_db=echo.level_db if echo else None,
            echo_delay=echo.delay if echo else None,
            equaliser_taps=taps,
            whole_after=whole_after,
        )


class FloatDemodulator(DemodulatorBlock):
    """The same on complex samples of full scale 1, with no word rounded and no iteration denied."""

    def _start_stream(self) -> None:
        super()._start_stream()
        self._tables = self._modem.exact_tables
        period = self._modem.modulation.period
        self._downconverter = Downconverter(self._tables.phasors, period, np.float64)
        self._held_samples = self._held_samples.astype(np.float32)
        self._unfiltered: Array = np.empty((0, 2), np.float32)
        self._held_ticks = self._held_ticks.astype(np.float32)
        self._payload = np.empty(self._payload.shape, np.float32)

    def _as_samples(self, chunk: ArrayLike) -> Array:
        rails = np.ascontiguousarray(chunk, np.complex64).view(np.float32)
        return rails.reshape(-1, 2) * np.float32(1 << PORT_BITS - 1)

    def _searched(self, samples: Array) -> list[Preamble]:
        """The search sees only octants, so it is the bit-true one."""
        return super()._searched(floor_to_port(samples.ravel(), 1.0).reshape(-1, 2))

    def _filtered(self, mixed: Array) -> Array:
        filter = self._modem.filter
        samples = joined(self._unfiltered, mixed)
        port_step = filter.input.full_scale / (1 << PORT_BITS - 1)
        taps = self._modem.modulation.pair * (port_step / filter.output.lsb)
        ticks = correlate(samples.ravel(), taps.astype(np.float32), filter.sps).reshape(-1, 2)
        self._unfiltered = samples[len(ticks) * filter.sps :]
        return ticks

    def _decoded(self, soft: Array) -> Frames:
        return self._modem.payload.in_floating_point(soft)
