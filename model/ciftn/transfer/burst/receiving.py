"""Receiving one aligned burst, whether it holds records or bare data."""

import math
from collections.abc import Iterable, Iterator

from ...design import Design
from ...errors import InputError
from ...iq.pipes import Outlet
from ...link.detector import MOST_HELD_PAIRS
from ...support.arrays import Complexes
from ..reception import Reception
from . import layout
from .chain import Chain, Decided, measure_level
from .meter import Meter
from .samples import BurstSamples

GAIN_TOLERANCE_DB = 1.5
"""A level that is further off than this costs the detector some tenths of a decibel."""
LEAST_EBN0_DB = 3.5
"""Noise alone, or a misaligned burst, measures below 2 dB. Here 2 bits in 100 are wrong."""
_CHUNK_SYMBOLS = 1 << 14


class Burst:
    """It finds the burst's level and its end, takes it through the chain, and measures it."""

    def __init__(
        self, samples: BurstSamples, design: Design, gain: float | None, data_bytes: int | None
    ) -> None:
        self._samples, self._design, self._given_gain = samples, design, gain
        self._name = samples.recording.name
        self._is_length_stated = data_bytes is not None
        self._data_bytes = data_bytes
        """Of the burst. Unless it is stated, it is None until its end is in sight."""
        self._first_gain = 0.0
        self._frames = self._bad_frames = 0
        self._chunk_start = 0

    def _bytes_in(self, count: int) -> int:
        """Of a burst whose length is not stated, if the recording has so many samples."""
        modulation, code = self._design.modulation, self._design.code
        bits = 2 * (count - modulation.pulse.tail) // modulation.period
        return max((bits // code.n * code.k if code else bits) // 8, 1)

    def _count(self, data_bytes: int) -> int:
        return layout.burst_samples(self._design, data_bytes)

    def _next_size(self, wanted: int) -> tuple[int, bool]:
        """`wanted` samples, or those that are left of the burst; and whether they end it."""
        samples = self._samples
        # Less than one more byte or codeword is no part of the burst, so look that far ahead.
        ahead = wanted + self._count(1)
        if self._data_bytes is None and (left := samples.available(ahead)) < ahead:
            self._data_bytes = self._bytes_in(samples.taken + left)
        if self._data_bytes is None:
            return wanted, False
        left = self._count(self._data_bytes) - samples.taken
        return min(wanted, left), left <= wanted

    def _start(self, head_bytes: int, later_places: Iterable[int] = ()) -> None:
        """The level is that of the head; or if that is damaged, of the first place that is not."""
        size, is_whole = self._next_size(self._count(head_bytes))
        if self._samples.available(size) < size:
            raise InputError(self._cut_short())
        for place in (0, *later_places):
            if len(stretch := self._samples.peek(place + size)[place:]) < size:
                break
            level = measure_level(self._design, stretch, is_whole=is_whole)
            if level.is_sure or not self._first_gain:
                self._first_gain = level.gain
            if level.is_sure:
                break
        if not self._first_gain:
            raise self._refusal(f"it is silent from sample {self._samples.start:,}")
        self._meter = Meter(self._design, self._first_gain)
        self._chain = Chain(self._design, self._given_gain or self._first_gain)

    def _chunks(self) -> Iterator[tuple[Complexes, Decided, bool]]:
        last, wanted = False, _CHUNK_SYMBOLS * self._design.spec.sps
        if self._design.detector.takes_whole_bursts:
            wanted = (MOST_HELD_PAIRS + _CHUNK_SYMBOLS) * self._design.modulation.period
        while not last:
            size, last = self._next_size(wanted)
            self._chunk_start, waveform = self._samples.taken, self._samples.take(size)
            if len(waveform) < size:
                last = True
                waveform = self._at_an_early_end(waveform)
            yield waveform, self._chain.process(waveform, last=last), last

    def _at_an_early_end(self, waveform: Complexes) -> Complexes:
        raise InputError(self._cut_short())

    def _measure(self, waveform: Complexes, decided: Decided, *, last: bool) -> None:
        self._meter.add(waveform, decided.sent, last=last)
        self._frames += len(decided.failed)
        self._bad_frames += int(decided.failed.sum())

    def _cut_short(self) -> str:
        samples = self._samples
        end = samples.recording.count or samples.start + samples.taken + samples.available(1 << 62)
        problem = samples.cut or f"{self._name} is cut short: it ends at sample {end:,}"
        return "; ".join(filter(None, [f"{problem}, inside the burst", samples.recording.hint()]))

    @property
    def _esn0_db(self) -> float:
        return self._design.modulation.esn0_db(self._meter.ebn0_db)

    def _refusal(self, evidence: str, advice: str = "") -> InputError:
        given, measured = self._given_gain, self._first_gain
        if given and measured and abs(20 * math.log10(given / measured)) > GAIN_TOLERANCE_DB:
            advice = f"the gain measures {measured:.4g}, not {given:g}: leave out --gain"
        usual = "check the spec, --start and --bytes; only packets have timing and carrier recovery"
        advice = "; ".join(filter(None, [advice, self._samples.recording.hint()])) or usual
        return InputError(
            f"{self._name} does not look like an aligned burst of this spec: {evidence}; {advice}"
        )

    def _result(self, outlet: Outlet, summary: str, *, ok: bool) -> Reception:
        return Reception(
            outlet.size,
            self._meter.gain,
            self._meter.phase_deg,
            self._esn0_db,
            self._chain.clipped,
            self._frames,
            0 if ok else self._bad_frames,
            summary,
            ok,
        )
