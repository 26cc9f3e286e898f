"""The tracker: it follows one packet, from the matched filter's ticks to its soft bits.

Pairs are numbered from the preamble's first. Each one goes through four steps:

1. `_demodulate` takes it through the interpolator, the AGC, the derotator and the leakage loop.
2. The equaliser makes its soft bits, which go to the header's combiner or the payload.
3. recent_pairs.py compares the pairs a little before it with their references.
4. `_steer` moves the loops, and `_train` the equaliser's taps, by the errors of older pairs.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import Array, in_place_kernel, inline
from ..format import PAYLOAD_START, PREAMBLE, PREAMBLE_PAIRS
from . import (
    agc,
    carrier_loop,
    derotator,
    equaliser,
    gain_loop,
    gears,
    header,
    interpolator,
    leakage_loop,
    recent_pairs,
    residual,
    snr_meter,
    tap_update,
    timing_loop,
)
from .arithmetic import IQ, Number
from .carrier_loop import QUADRANT_FROM, QUADRANT_PAIR, QUADRANT_PAIRS, CarrierLoop
from .equaliser import PRECURSORS
from .gears import CARRIER_DELAY, FIRST_PAIR, LOOP_DELAY, RESIDUAL_DELAY
from .offset_estimator import TURN_BITS
from .preamble_search import Preamble
from .reference import LOOK_AHEAD
from .snr_meter import SnrMeter
from .timing_loop import TimingLoop

REACH_TICKS = (1 << timing_loop.WHOLE_BITS - 1) + interpolator.TAPS + 2 * PRECURSORS
"""How far to either side of a pair's nominal place the interpolator may read."""
RESIDUAL_LOOK_AHEAD = LOOK_AHEAD + residual.REACH

_LOCKED_PAIR = 160
"""By this pair the carrier loop has pulled in."""
_FIRST_KEPT_PAIR = PAYLOAD_START - header.KEPT_PAIRS
_LINE_PAIRS = 128
"""The equaliser's inputs are kept for so long, as the SNR meter reads them too."""


class Tables(NamedTuple):
    """The blocks' constants for one spec: integers, or else floats that were never rounded."""

    interpolator_taps: Array
    agc_mantissas: Array
    phasors: Array
    isi: Array
    expected_soft: Array
    echo_threshold: Number


class Loops(NamedTuple):
    timing: TimingLoop
    gain: Number
    carrier: CarrierLoop
    leakage: IQ


class _Gathered(NamedTuple):
    """The rest of the state that is not in arrays."""

    quadrant_sum: IQ
    locked_phase: Number
    """The carrier's, at `_LOCKED_PAIR`."""
    snr: SnrMeter
    signs: IQ
    """Of the references: a bit for each pair, the newest lowest, and 1 for negative."""
    has_taps: bool
    """False once they have been cleared."""


class _Stages(NamedTuple):
    """One pair, after each block before the equaliser."""

    interpolated: IQ
    levelled: IQ
    turned: IQ
    cleaned: IQ


class _Memory(NamedTuple):
    recent: Array
    line: Array
    """The equaliser's inputs, the newest first. It is a ring written twice, so no read wraps."""
    tap_states: Array
    taps: Array
    header_sums: Array
    payload: Array
    """The soft bits from `_FIRST_KEPT_PAIR` on."""


@cache
def trace_record(number: type) -> np.dtype[Any]:
    """The state with which a pair was taken, and each block's output for it."""
    states = ("time", "rate", "gain", "phase", "frequency", "drift")
    rails = ("leakage", *_Stages._fields, "soft", "reference", "residual")
    return np.dtype([*((name, number) for name in states), *((name, number, 2) for name in rails)])


class Tracker:
    def __init__(self, tables: Tables, preamble: Preamble, gain_steps: int, payload: Array) -> None:
        """`gain_steps` is the AGC's first gain. `payload` has room for the longest packet."""
        self._tables = tables
        number: type = tables.phasors.dtype.type
        zero = number(0)
        self.loops = Loops(
            timing=TimingLoop(number(preamble.tick % 2 << timing_loop.FRACTION_BITS), zero, zero),
            gain=number(gain_steps << gain_loop.FRACTION_BITS),
            carrier=CarrierLoop(zero, zero, zero, zero),
            leakage=IQ(zero, zero),
        )
        self._gathered = _Gathered(
            quadrant_sum=IQ(zero, zero),
            locked_phase=zero,
            snr=SnrMeter(zero, zero),
            signs=IQ(0, 0),
            has_taps=True,
        )
        self._memory = _Memory(
            recent=recent_pairs.new_ring(number),
            line=np.zeros((2 * _LINE_PAIRS, 2), number),
            tap_states=np.zeros((len(equaliser.DELAYS), 2), number),
            taps=np.zeros((len(equaliser.DELAYS), 2), number),
            header_sums=np.zeros((header.PLACES, 2), number),
            payload=payload,
        )
        self.preamble = preamble
        self.pair = FIRST_PAIR
        """The next one."""
        self.trace: Array = np.empty(0, trace_record(number))
        """Given a record for each pair, the tracker fills them."""

    @property
    def snr(self) -> SnrMeter:
        return self._gathered.snr

    @property
    def mean_offset(self) -> float:
        """Of the carrier, in cycles a pair: the mixer's, and the NCO's turn since it locked."""
        turn = (self.loops.carrier.phase - self._gathered.locked_phase) / 2**carrier_loop.PHASE_BITS
        return float(self.preamble.offset / 2**TURN_BITS + turn / (self.pair - _LOCKED_PAIR))

    @property
    def taps(self) -> Array:
        """The equaliser's, a row for each of its `DELAYS`. They are 0 unless they show an echo.

        The shortest packets end before the tracker itself looks at that.
        """
        taps = self._memory.taps
        return taps if abs(taps).max() >= self._tables.echo_threshold else np.zeros_like(taps)

    @property
    def header_sums(self) -> Array:
        return self._memory.header_sums

    def payload(self, lead_pairs: int = 0) -> Array:
        """Its soft bits so far, a row for each pair, after so many of the header's."""
        return self._memory.payload[header.KEPT_PAIRS - lead_pairs : self.pair - _FIRST_KEPT_PAIR]

    def run(self, ticks: Array, first_held: int, stop: int) -> None:
        """Up to pair `stop`. `ticks` are the stream's, from the one numbered `first_held`."""
        if stop > self.pair:
            place = self.preamble.first_tick - first_held
            state = self.loops, self._gathered, self._memory
            self.loops, self._gathered = _track(
                ticks, place, self.pair, stop, *state, self._tables, gears.FACTORS, self.trace
            )
            self.pair = stop


@inline
def _demodulate(ticks: Array, nominal_place: int, loops: Loops, tables: Tables) -> _Stages:
    place = nominal_place + timing_loop.whole_ticks(loops.timing)
    phase = timing_loop.interpolator_phase(loops.timing)
    interpolated = interpolator.interpolate(ticks, place, phase, tables.interpolator_taps)
    levelled = agc.apply_gain(interpolated, gain_loop.gain_steps(loops.gain), tables.agc_mantissas)
    angle = carrier_loop.derotator_angle(loops.carrier)
    turned = derotator.derotate(levelled, angle, tables.phasors)
    cleaned = leakage_loop.subtract_leakage(loops.leakage, turned)
    return _Stages(interpolated, levelled, turned, cleaned)


@inline
def _shift_in(line: Array, pair: int, x: IQ) -> int:
    """Gives the row at which x now stands."""
    newest = -pair & _LINE_PAIRS - 1
    line[newest, 0], line[newest, 1] = x
    line[newest + _LINE_PAIRS, 0], line[newest + _LINE_PAIRS, 1] = x
    return newest


@inline
def _known_bits(pair: int, header_sums: Array) -> IQ:
    """Plus or minus 1 on each rail, or zeros if they are not known."""
    if pair < PREAMBLE_PAIRS:
        level = -1 if PREAMBLE[pair] else 1
        return IQ(level, level)
    if header.FIRST_TRUSTED_PAIR <= pair < PAYLOAD_START:
        return header.expected_bits(header_sums, pair)
    return IQ(0, 0)


@inline
def _steer(loops: Loops, recent: Array, pair: int, gear: Any, quadrant_sum: IQ) -> Loops:
    jump = carrier_loop.quarter_turns(quadrant_sum) if pair == QUADRANT_PAIR else 0
    phase_error = recent_pairs.record_of(recent, pair - CARRIER_DELAY).phase_error
    past = recent_pairs.record_of(recent, pair - LOOP_DELAY)
    late = recent_pairs.record_of(recent, pair - RESIDUAL_DELAY)
    return Loops(
        timing=timing_loop.steer(loops.timing, past.timing_error, gear),
        gain=gain_loop.steer(loops.gain, past.gain_error, gear),
        carrier=carrier_loop.steer(loops.carrier, phase_error, gear, jump),
        leakage=leakage_loop.steer(loops.leakage, IQ(late.residual_i, late.residual_q), gear),
    )


@inline
def _train(states: Array, taps: Array, recent: Array, pair: int, signs: IQ, gear: Any) -> None:
    late = recent_pairs.record_of(recent, pair - RESIDUAL_DELAY)
    if late.known_i:
        newer = RESIDUAL_DELAY - PRECURSORS - LOOK_AHEAD
        under_taps = IQ(signs.i >> newer, signs.q >> newer)
        tap_update.update_taps(states, taps, IQ(late.residual_i, late.residual_q), under_taps, gear)


@inline
def _note(trace: Array, pair: int, loops: Loops, stages: _Stages, later: tuple[IQ, ...]) -> None:
    record = trace[pair]
    record.time = loops.timing.time
    record.rate = loops.timing.rate
    record.gain = loops.gain
    record.phase = loops.carrier.phase
    record.frequency = loops.carrier.frequency
    record.drift = loops.carrier.drift
    record.leakage[0], record.leakage[1] = loops.leakage
    record.interpolated[0], record.interpolated[1] = stages.interpolated
    record.levelled[0], record.levelled[1] = stages.levelled
    record.turned[0], record.turned[1] = stages.turned
    record.cleaned[0], record.cleaned[1] = stages.cleaned
    soft, wanted, left = later
    record.soft[0], record.soft[1] = soft
    record = trace[pair - LOOK_AHEAD]
    record.reference[0], record.reference[1] = wanted
    record = trace[pair - RESIDUAL_LOOK_AHEAD]
    record.residual[0], record.residual[1] = left


@in_place_kernel
def _track(
    ticks: Array,
    place_of_pair_0: int,
    first: int,
    stop: int,
    loops: Loops,
    gathered: _Gathered,
    memory: _Memory,
    tables: Tables,
    gear_factors: Array,
    trace: Array,
) -> tuple[Loops, _Gathered]:
    recent, line, tap_states, taps, header_sums, payload = memory
    quadrant_sum, locked_phase, snr, signs, has_taps = gathered
    for pair in range(first, stop):
        stages = _demodulate(ticks, place_of_pair_0 + 2 * (pair + PRECURSORS), loops, tables)
        newest = _shift_in(line, pair, stages.cleaned)
        if has_taps:
            soft = equaliser.equalise(line, newest, taps)
        else:
            soft = equaliser.pass_through(line, newest)

        known = _known_bits(pair, header_sums)
        recent_pairs.remember(recent, pair, soft, known)
        if pair >= _FIRST_KEPT_PAIR:
            payload[pair - _FIRST_KEPT_PAIR, 0], payload[pair - _FIRST_KEPT_PAIR, 1] = soft
        if PREAMBLE_PAIRS <= pair < PAYLOAD_START:
            header.combine(header_sums, pair, soft)
            row = newest + snr_meter.PERIOD
            snr = snr_meter.measure(snr, pair, stages.cleaned, IQ(line[row, 0], line[row, 1]))
        elif QUADRANT_FROM <= pair < QUADRANT_FROM + QUADRANT_PAIRS:
            quadrant_sum = IQ(quadrant_sum.i + known.i * soft.i, quadrant_sum.q + known.q * soft.q)
        elif pair == _LOCKED_PAIR:
            locked_phase = loops.carrier.phase

        wanted = recent_pairs.detect_phase_and_timing(recent, pair - LOOK_AHEAD, tables.isi)
        signs = IQ(signs.i << 1 | (wanted.i < 0), signs.q << 1 | (wanted.q < 0))
        residuals_pair = pair - RESIDUAL_LOOK_AHEAD
        left = recent_pairs.detect_residual(recent, residuals_pair, signs, tables.expected_soft)
        if len(trace):
            _note(trace, pair, loops, stages, (soft, wanted, left))

        gear = gear_factors[gears.row_of(pair)]
        loops = _steer(loops, recent, pair, gear, quadrant_sum)
        if pair < tap_update.DECISION_PAIR:
            _train(tap_states, taps, recent, pair, signs, gear)
        elif pair == tap_update.DECISION_PAIR:
            has_taps = tap_update.shows_an_echo(taps, tables.echo_threshold)
            if not has_taps:
                taps[:] = 0
    return loops, _Gathered(quadrant_sum, locked_phase, snr, signs, has_taps)
