"""The preamble search, which never stops. It takes the ticks of its own filter.

ticks -> dc_blocker -+-> correlator -> peak_detector -> offset_estimator
                     +-> level_meter
"""

from typing import NamedTuple

import numpy as np

from ...support.arrays import Array, inline, kernel
from ..format import PREAMBLE_PAIRS
from . import correlator, dc_blocker, level_meter, peak_detector
from .arithmetic import IQ
from .correlator import HISTORY_TICKS, LAGS, Lag
from .gears import FIRST_PAIR
from .offset_estimator import estimate_offset
from .peak_detector import FIRST_TICK, WAIT_TICKS

_BLOCK_TICKS = 16384
"""So many go through each block at a time. Their arrays then stay in the processor's cache."""


class Preamble(NamedTuple):
    """What the search saw at a peak."""

    tick: int
    """Of the preamble's last pair."""
    offset: int
    """Of the carrier, in the offset estimator's steps."""
    dc: IQ
    level: int

    @property
    def first_tick(self) -> int:
        """Of pair 0, made even. The timing loop starts a packet on odd ticks at a time of 1."""
        return self.tick // 2 * 2 - 2 * (PREAMBLE_PAIRS - 1)

    @property
    def start_tick(self) -> int:
        """Where in the stream the downconverter and the tracker turn to this packet."""
        return self.first_tick + 2 * FIRST_PAIR


class Signals(NamedTuple):
    """Each block's output. The last index is the tick."""

    centred: Array
    dc: Array
    level: Array
    correlation: Array
    """By lag and rail."""
    strength: Array


class _Meters(NamedTuple):
    dc_blocker: IQ
    level: int


class _Candidate(NamedTuple):
    tick: int
    strength: int
    signals: Signals
    column: int
    """Its place in those."""


class PreambleSearch:
    def __init__(self) -> None:
        self._tick = 0
        self._meters = _Meters(IQ(0, 0), 0)
        self._octants = np.zeros(HISTORY_TICKS, np.int8)
        self._candidate: _Candidate | None = None

    def process(self, ticks: Array, trace: list[Signals] | None = None) -> list[Preamble]:
        """The preambles whose wait ends within these ticks. It adds to `trace`, if given."""
        found = []
        for start in range(0, len(ticks), _BLOCK_TICKS):
            block = ticks[start : start + _BLOCK_TICKS]
            self._meters, signals = _measure(block, self._tick, self._meters, self._octants, LAGS)
            found += self._detect_peaks(signals)
            self._tick += len(block)
            if trace is not None:
                trace.append(signals)
        return found

    def _detect_peaks(self, signals: Signals) -> list[Preamble]:
        found = []
        columns = np.flatnonzero(signals.strength > 0)
        for column, strength in zip(
            columns.tolist(), signals.strength[columns].tolist(), strict=True
        ):
            tick = self._tick + column
            found += self._accept_before(tick)
            if tick >= FIRST_TICK and (not self._candidate or strength > self._candidate.strength):
                self._candidate = _Candidate(tick, strength, signals, column)
        return found + self._accept_before(self._tick + len(signals.strength))

    def _accept_before(self, tick: int) -> list[Preamble]:
        """The candidate, if its wait ends before this tick."""
        if not self._candidate or self._candidate.tick + WAIT_TICKS >= tick:
            return []
        peak, _, signals, column = self._candidate
        self._candidate = None
        offset = estimate_offset(signals.correlation[:, :, column])
        dc = IQ(*signals.dc[:, column].tolist())
        return [Preamble(peak, offset, dc, int(signals.level[column]))]


@inline
def _strengths(correlation: Array) -> Array:
    magnitudes = np.empty((len(correlation), correlation.shape[2]), np.int16)
    for lag in range(len(correlation)):
        real, imaginary, out = correlation[lag, 0], correlation[lag, 1], magnitudes[lag]
        for n in range(len(out)):
            out[n] = peak_detector.magnitude_of(IQ(real[n], imaginary[n]))
    strength = np.empty(magnitudes.shape[1], np.int16)
    for n in range(len(strength)):
        short_lags = magnitudes[0, n] + magnitudes[1, n] + magnitudes[2, n]
        strength[n] = peak_detector.strength(short_lags, magnitudes[3, n])
    return strength


@kernel
def _measure(
    ticks: Array, first_tick: int, meters: _Meters, history: Array, lags: tuple[Lag, ...]
) -> tuple[_Meters, Signals]:
    """All that comes before the peak detector's choice. `history` has the latest octants."""
    count = len(ticks)
    centred, dc = np.empty((2, count), np.int32), np.empty((2, count), np.int32)
    levels = np.empty(count, np.int32)
    dc_state, level = meters
    for n in range(count):
        dc_state, x = dc_blocker.block_dc(
            dc_state, IQ(np.int64(ticks[n, 0]), np.int64(ticks[n, 1]))
        )
        level = level_meter.measure_level(level, x)
        centred[0, n], centred[1, n] = x
        dc[0, n], dc[1, n] = dc_blocker.dc_of(dc_state)
        levels[n] = level

    octants = np.empty(HISTORY_TICKS + count, np.int8)
    octants[:HISTORY_TICKS] = history
    for n in range(count):
        octants[HISTORY_TICKS + n] = correlator.octant(IQ(centred[0, n], centred[1, n]))
    history[:] = octants[count:]

    correlation = np.empty((len(lags), 2, count), np.int16)
    for k, lag in enumerate(lags):
        for rail in range(2):
            correlator.correlate(
                octants, HISTORY_TICKS - first_tick, lag, rail, correlation[k, rail]
            )
    signals = Signals(centred, dc, levels, correlation, _strengths(correlation))
    return _Meters(dc_state, level), signals
