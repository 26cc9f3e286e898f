"""The radio's gain control, before the model's ADC: it fits any recording to the demodulator.

It measures the power of each block of 16 pairs, and looks `AHEAD_BLOCKS` ahead. The gain stays as
it is until all of those would be too loud at the ADC, or all too quiet. Then it jumps. That mostly
happens where a packet or a burst of junk starts or ends, and an impulse moves nothing.

The demodulator holds its own gain through a payload, so a jump inside a packet may lose it. For
that case the recent samples are kept, and `steady` gives them again at one gain.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...fixed.formats import Format, floor_to_port
from ...support.arrays import Complexes, Floats, Samples
from .blocks import Blocks

BLOCK_PAIRS, AHEAD_BLOCKS = 16, 4
TOO_LOUD_DBFS, LOWERED_DBFS = -3.0, -9.0
TOO_QUIET_DBFS, RAISED_DBFS = -30.0, -15.0
"""The demodulator works from -55 dBFS to 0. These leave room under a neighbour of +20 dB."""
_ABOVE_STEP_DB = 12.0
"""On an ADC of few bits, a signal is too quiet unless it is this far above one step."""
_KEPT_BLOCKS = 2400
"""More than the longest packet, and the demodulator's lag."""


class _Stretch(NamedTuple):
    """Blocks that have gone out, a row each."""

    blocks: Complexes
    gains_db: Floats


def _powers_db(blocks: Complexes) -> Floats:
    """Minus infinity for a silent block."""
    rails = blocks.view(np.float32)
    with np.errstate(divide="ignore"):
        return np.asarray(
            10 * np.log10(np.einsum("ij,ij->i", rails, rails) / blocks.shape[1], dtype=float)
        )


def _words(blocks: Complexes, gains_db: Floats) -> Samples:
    gains = (10 ** (gains_db / 20)).astype(np.float32)
    with np.errstate(over="ignore"):
        scaled = blocks.view(np.float32) * gains[:, None]
    return floor_to_port(scaled.ravel(), 32768).reshape(-1, 2)


class GainControl:
    """Complex samples of any level in, and the ADC's words out. Any chunking gives the same."""

    def __init__(
        self, period: int, adc: Format, gain_db: float, *, integer: bool, automatic: bool
    ) -> None:
        """`gain_db` is the first gain, or the only one. `integer` samples are never turned down."""
        self._blocks = Blocks(BLOCK_PAIRS * period)
        self._gain_db, self._is_automatic = gain_db, automatic
        self._least_gain_db = 0.0 if integer else -math.inf
        step_dbfs = -20 * math.log10(2) * (adc.bits - 1)
        self._too_quiet_dbfs = min(max(TOO_QUIET_DBFS, step_dbfs + _ABOVE_STEP_DB), RAISED_DBFS - 3)
        self._waiting: Complexes = np.empty((0, self._blocks.size), np.complex64)
        self._kept: deque[_Stretch] = deque()
        self._first_kept = self._blocks_out = 0

    def process(self, samples: Complexes, *, last: bool = False) -> Samples:
        if last:
            samples = np.pad(samples, (0, AHEAD_BLOCKS * self._blocks.size))
        blocks = np.concatenate([self._waiting, self._blocks.add(samples, last=last)])
        count = max(len(blocks) - (AHEAD_BLOCKS - 1), 0)
        self._waiting = blocks[count:].copy()
        if not count:
            return np.empty((0, 2), np.int16)
        gains_db = self._gains_db(sliding_window_view(_powers_db(blocks), AHEAD_BLOCKS))
        self._keep(_Stretch(blocks[:count], gains_db))
        return _words(blocks[:count], gains_db)

    def _gains_db(self, ahead_db: Floats) -> Floats:
        """A gain for each row, which holds the powers of a block and of those that follow it."""
        quietest_db, loudest_db = ahead_db.min(axis=1), ahead_db.max(axis=1)
        gains_db = np.full(len(ahead_db), self._gain_db)
        block = 0
        while self._is_automatic:
            too_loud = quietest_db[block:] + self._gain_db > TOO_LOUD_DBFS
            too_loud &= self._gain_db > self._least_gain_db
            too_quiet = loudest_db[block:] + self._gain_db < self._too_quiet_dbfs
            too_quiet &= quietest_db[block:] > -math.inf
            if not (jumps := np.flatnonzero(too_loud | too_quiet)).size:
                break
            target_dbfs = LOWERED_DBFS if too_loud[jumps[0]] else RAISED_DBFS
            block += int(jumps[0])
            self._gain_db = max(round(target_dbfs - float(loudest_db[block])), self._least_gain_db)
            gains_db[block:] = self._gain_db
            block += 1
        return gains_db

    def _keep(self, stretch: _Stretch) -> None:
        while self._kept:
            oldest_end = self._first_kept + len(self._kept[0].blocks)
            if self._blocks_out - oldest_end < _KEPT_BLOCKS:
                break
            self._kept.popleft()
            self._first_kept = oldest_end
        self._kept.append(stretch)
        self._blocks_out += len(stretch.blocks)

    def _recall(self, start: int, stop: int) -> list[_Stretch]:
        """The kept blocks that hold the samples from `start` to `stop`."""
        first, end = start // self._blocks.size, -(-stop // self._blocks.size)
        parts, place = [], self._first_kept
        for blocks, gains_db in self._kept:
            chosen = slice(max(first - place, 0), max(end - place, 0))
            if len(gains_db[chosen]):
                parts.append(_Stretch(blocks[chosen], gains_db[chosen]))
            place += len(blocks)
        return parts

    def gains_db(self, start: int, stop: int) -> set[float]:
        """The gains that some recent samples were given."""
        return {gain for part in self._recall(start, stop) for gain in part.gains_db.tolist()}

    def steady(self, start: int, stop: int) -> tuple[Samples, float]:
        """A recent packet's samples again at one gain, and that gain."""
        blocks = np.concatenate([part.blocks for part in self._recall(start, stop)])
        # The packet is in all of these blocks, so the quietest show it best. Anything louder is
        # interference, and gets as much room as can be spared.
        powers_db = _powers_db(blocks)
        own_db = float(np.quantile(powers_db[powers_db > -math.inf], 0.2))
        gain_db = max(self._too_quiet_dbfs - own_db, self._least_gain_db)
        words = _words(blocks, np.full(len(blocks), gain_db))
        return words[start % self._blocks.size :][: stop - start], gain_db
