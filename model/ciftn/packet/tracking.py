"""Following one packet: from the filtered signal to its soft bits, with five loops.

For each pair: interpolate, take the DC off, scale, and turn. The loops compare the result with the
preamble; then with the header's sums so far; then with soft decisions, from which a share of the
neighbours' ISI is taken. They narrow as they settle. The gain is held from the header's end.

One kernel serves both arithmetics: on floats, nothing is floored or saturated.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.extending import overload

from ..support.arrays import Array, inline, kernel
from .format import HEADER_BITS, HEADER_FLIPS, PAYLOAD_START, PREAMBLE, PREAMBLE_PAIRS

FIRST_PAIR = 16
"""The pairs before it are left out, which gives the packet before time to end on a slow clock."""
DELAY = 18
"""Pairs from the use of the loops' state until its error comes back, as in the core."""
QUADRANT_PAIRS, QUADRANT_PAIR = 16, 46
"""So many pairs find the nearest quarter turn, which is made at this one."""
NOISE_FROM, TRUSTED_REPEAT = 128, 4
SURE = 31
"""The reference for a known bit, and the limit of a soft decision."""

PHASES, TAP_BITS = 32, 9
OCTAVE, OCTAVES, GAIN_SHIFT, FINE_BITS = 64, 10, 13, 1
TURNS, TURN_BITS = 512, 9
PHASE_BITS, TIME_BITS, REACH_BITS, DC_BITS, GAIN_BITS = 33, 32, 8, 12, 13
"""The bits of a cycle; a tick's fraction, and the whole ticks; the other two's fractions."""


class Gear(NamedTuple):
    """From which pair on each error is added times 2 to these powers. -1 is off."""

    start: int
    phase: int
    frequency: int
    time: int
    rate: int
    dc: int
    gain: int


GEARS = (
    Gear(64, 14, -1, 14, -1, 6, -1),
    Gear(128, 14, 7, 15, -1, 5, 1),
    Gear(256, 14, 5, 14, 3, 4, 0),
    Gear(512, 14, 4, 14, 3, 3, 0),
    Gear(1024, 14, 3, 13, 3, 2, -1),
    Gear(2048, 14, 2, 13, 2, 1, -1),
    Gear(4096, 14, 2, 12, 0, 1, -1),
)
"""A narrower phase loop would gain 0.05 dB, but lose decibels at ten times the phase noise."""
_FACTORS = np.array([[0] * 6, *([(1 << n + 1) >> 1 for n in gear[1:]] for gear in GEARS)], np.int64)
_GEAR_BY_64 = np.searchsorted([gear.start for gear in GEARS], 64 * np.arange(65), "right")

PHASE, STEP, FREQUENCY, TIME, STRIDE, RATE, DC_I, DC_Q, GAIN, SUM_I, SUM_Q, APART, SIGNAL, NOISE = (
    range(14)
)
_RING = 32


class Tracker:
    def __init__(self, tables: tuple[Array, ...], soft: Array, start: dict[int, int]) -> None:
        """`soft` takes the pairs, and `start` has the state that is not zero."""
        dtype = tables[0].dtype
        self._tables, self.soft, self.pair = tables, soft, FIRST_PAIR
        self.state: Array = np.zeros(NOISE + 1, dtype)
        self.state[list(start)] = list(start.values())
        self.header: Array = np.zeros((HEADER_BITS // 2, 2), dtype)
        self._rings: Array = np.zeros((_RING, 9), dtype)

    def run(self, sums: Array, origin: int, stop: int) -> None:
        """Up to pair `stop`. With no timing error, pair n is at sums[origin + 2 n]."""
        mine = self.state, self.header, self._rings, self.soft
        known = PREAMBLE, HEADER_FLIPS, _FACTORS, _GEAR_BY_64
        _track(sums, origin, self.pair, stop, *mine, *known, *self._tables)
        self.pair = max(self.pair, stop)


def _down(value: Any, bits: int) -> Any:
    """value / 2^bits; an integer is floored."""


def _within(value: Any, bits: int) -> Any:
    """An integer saturates."""


@overload(_down, strict=False)
def _compile_down(value: Any, bits: Any) -> Any:
    if isinstance(value, types.Integer):
        return lambda value, bits: value >> bits
    return lambda value, bits: value * (1 / (1 << bits))


@overload(_within, strict=False)
def _compile_within(value: Any, bits: Any) -> Any:
    if isinstance(value, types.Integer):
        return lambda value, bits: min(max(value, -1 << bits - 1), (1 << bits - 1) - 1)
    return lambda value, bits: value


@inline
def _neighbours(signs: int, rail: int) -> int:
    """From the signs of the five newest pairs, those of the middle one's, the latest lowest."""
    signs >>= rail
    return signs & 1 | signs >> 1 & 2 | signs >> 4 & 4 | signs >> 5 & 8


@kernel
def _track(
    sums: Array,
    origin: int,
    first: int,
    stop: int,
    state: Array,
    header: Array,
    rings: Array,
    soft: Array,
    preamble: Array,
    flips: Array,
    factors: Array,
    gear_by_64: Array,
    taps: Array,
    gains: Array,
    turns: Array,
    isi: Array,
    targets: Array,
) -> None:
    """A row of `rings` is a pair: its I and Q, their references if known, and five errors."""
    (
        phase,
        step,
        frequency,
        time,
        stride,
        rate,
        dc_i,
        dc_q,
        gain,
        sum_i,
        sum_q,
        apart,
        signal,
        noise,
    ) = state
    signs = 0
    for pair in range(first - 4, first):
        signs = signs << 2 | (rings[pair % _RING, 0] < 0) | (rings[pair % _RING, 1] < 0) << 1
    for pair in range(first, stop):
        ticks, reach = np.int64(time), 1 << REACH_BITS - 1
        at = origin + 2 * pair + ((ticks >> TIME_BITS) + reach) % (2 * reach) - reach - 1
        row, i, q = (ticks >> TIME_BITS - 5) % PHASES, 0 * phase, 0 * phase
        for k in range(4):
            i, q = i + taps[row, k] * sums[at + k, 0], q + taps[row, k] * sums[at + k, 1]
        i, q = _down(i, TAP_BITS) - _down(dc_i, DC_BITS), _down(q, TAP_BITS) - _down(dc_q, DC_BITS)
        now = pair % _RING
        rings[now, 4], rings[now, 5] = i, q
        steps = int(gain) >> GAIN_BITS
        scale = gains[steps % OCTAVE] * (1 << min(max(steps // OCTAVE, 0), OCTAVES - 1))
        i, q = _within(_down(i * scale, GAIN_SHIFT), 10), _within(_down(q * scale, GAIN_SHIFT), 10)
        angle = (int(phase) >> PHASE_BITS - 9) % TURNS
        cos, sin = turns[angle, 0], turns[angle, 1]
        i, q = i * cos + q * sin, q * cos - i * sin
        i = _within(_down(i, TURN_BITS + FINE_BITS), 8)
        q = _within(_down(q, TURN_BITS + FINE_BITS), 8)
        rings[now, 0], rings[now, 1], rings[now, 2], rings[now, 3] = i, q, 0, 0
        if pair >= PAYLOAD_START:
            soft[pair - PAYLOAD_START, 0], soft[pair - PAYLOAD_START, 1] = i, q
        elif pair >= PREAMBLE_PAIRS:
            repeat, place = divmod(pair - PREAMBLE_PAIRS, len(header))
            sign = -1 if flips[pair - PREAMBLE_PAIRS] else 1
            for rail in range(2):
                if repeat >= TRUSTED_REPEAT:
                    rings[now, 2 + rail] = sign * (-SURE if header[place, rail] < 0 else SURE)
                header[place, rail] += sign * rings[now, rail]
        else:
            sign = -1 if preamble[pair] else 1
            rings[now, 2] = rings[now, 3] = sign * SURE
            if pair < FIRST_PAIR + QUADRANT_PAIRS:
                sum_i, sum_q = sum_i + sign * i, sum_q + sign * q
            # The rails are sent equal, so they differ by noise, and by a slow error of phase.
            before, apart = apart, sign * (q - i)
            if pair >= NOISE_FROM:
                signal, noise = signal + sign * (i + q), noise + (apart - before) ** 2

        middle, signs = pair - 2, signs << 2 & 0x3FF | (i < 0) | (q < 0) << 1
        then, later, earlier = middle % _RING, (pair - 1) % _RING, (pair - 3) % _RING
        if rings[then, 2]:
            a, b = rings[then, 2], rings[then, 3]
            rings[then, 8] = (
                targets[np.int64(middle >= PREAMBLE_PAIRS)]
                - a * rings[then, 0]
                - b * rings[then, 1]
            )
        else:
            a = min(max(rings[then, 0] - isi[_neighbours(signs, 0)], -SURE), SURE)
            b = min(max(rings[then, 1] - isi[_neighbours(signs, 1)], -SURE), SURE)
            rings[then, 8] = 0
        rings[then, 6] = a * rings[then, 1] - b * rings[then, 0]
        rings[then, 7] = a * (rings[later, 0] - rings[earlier, 0]) + b * (
            rings[later, 1] - rings[earlier, 1]
        )

        past, gear = (pair - DELAY) % _RING, gear_by_64[min(pair >> 6, 64)]
        phase, time = phase + step, time + stride
        step, stride = (
            frequency + factors[gear, 0] * rings[past, 6],
            rate + factors[gear, 2] * rings[past, 7],
        )
        frequency, rate = (
            frequency + factors[gear, 1] * rings[past, 6],
            rate + factors[gear, 3] * rings[past, 7],
        )
        dc_i, dc_q = (
            dc_i + factors[gear, 4] * rings[past, 4],
            dc_q + factors[gear, 4] * rings[past, 5],
        )
        gain += factors[gear, 5] * rings[past, 8]
        if pair == QUADRANT_PAIR:
            quadrant = (sum_i < 0) + (sum_q < 0) + 2 * (sum_i >= 0 > sum_q)
            step += quadrant << PHASE_BITS - 2
    state[:] = (
        phase,
        step,
        frequency,
        time,
        stride,
        rate,
        dc_i,
        dc_q,
        gain,
        sum_i,
        sum_q,
        apart,
        signal,
        noise,
    )
