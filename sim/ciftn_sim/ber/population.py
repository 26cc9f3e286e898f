"""A population of errors, and the random moves that keep it varied.

A *window* is a stretch of one rail, with its bits and its white noise, and it is an error if its
middle bit is decided wrongly. Windows are laid end to end in a batch, so each has random
neighbours, as in a long burst. Window w is at place w // RAILS along the batch, on rail w % RAILS.
"""

from typing import Any

import numpy as np

from ciftn import Design
from ciftn.channel.gaussian import gaussian
from ciftn.link.floating import noise_sigma
from ciftn.support.arrays import Array, Bits, Floats, kernel
from ciftn.support.lanes import lane_kernel, load, store, where

from .batches import RAILS, random_bits
from .bursts import BurstRounds, rounds_of
from .links import DetectorLink
from .strata import REACH, STRATA, put_in_strata, strata_of
from .sweep import Sweep

WINDOWS = 1024
_ROUNDS_OF_MOVES = 4
"""After each step. A round has six moves."""
_HISTORY, _FUTURE = REACH, 16
"""The pairs before the middle; and after it, beyond those that a detector looks ahead."""
_EVEN_SHARE = 0.5
"""Of the windows, this share is spread evenly over the strata. The rest go where the errors are."""
_MOST_STIRS, _FEW_WINDOWS = 12, 3
"""In a step. It stops sooner once so few windows are still away."""


class Population:
    def __init__(self, sweep: Sweep, curve: int, number: int) -> None:
        runner = rounds_of(sweep)
        assert isinstance(runner, BurstRounds) and isinstance(runner.link, DetectorLink)
        self._link, self._receive = runner.link, runner.receivers[curve]
        self._rng, self.bits_run = runner.generator(number, curve, 1), 0
        design = Design(sweep.curves[curve].spec)
        lanes, lookahead = design.spec.lanes, design.detector.lookahead
        # Descents take turns at the places in a beat, which a wide detector tells apart.
        self._middle = _HISTORY + number % lanes
        self._pairs = -(-(_HISTORY + lanes + max(lookahead + _FUTURE, REACH)) // 16) * 16
        self._middles = np.arange(WINDOWS // RAILS) * self._pairs + self._middle
        self._white_rows = self._pairs * self._link.white_per_pair
        self._even_strata = np.arange(WINDOWS) % STRATA
        self._strata = self._even_strata
        """Of each window."""
        self._weights: Floats = np.ones(WINDOWS)
        """How many windows of its stratum each stands for."""
        self._bits, self._white = self._random()
        self._strides = np.full(STRATA, 0.6)
        """How far a move takes the noise, by stratum. Each aims for 30% of moves to be kept."""

    def _random(self) -> tuple[Bits, Floats]:
        """Equally many windows of each stratum."""
        count, rng = WINDOWS // RAILS, self._rng
        bits = random_bits(rng, count * self._pairs)
        put_in_strata(bits, self._middles, self._even_strata, rng)
        return bits, gaussian(rng, (count * self._white_rows + self._link.white_spare, RAILS))

    def _errors(self, bits: Bits, white: Floats, ebn0_db: float) -> Array:
        soft = self._receive(self._link.through(bits, white, self._rng), noise_sigma(ebn0_db))
        self.bits_run += bits.size
        return np.asarray((soft[self._middles] < 0) != bits[self._middles]).ravel()

    def errors(self, ebn0_db: float) -> Array:
        """Whether each window is an error at this Eb/N0."""
        return self._errors(self._bits, self._white, ebn0_db)

    def shares(self, chosen: Array) -> Floats:
        """By stratum, of its windows; 0 if it has none."""
        sizes = np.bincount(self._strata, self._weights, STRATA)
        sums = np.bincount(self._strata, self._weights * chosen, STRATA)
        return np.asarray(sums / np.maximum(sizes, 1))

    def count(self, ebn0_db: float, batches: int, *, gather: bool = False) -> Floats:
        """By stratum, the share of errors among fresh windows. They may be gathered, to start."""
        errors, is_gathered = np.zeros(STRATA), np.zeros(WINDOWS, bool)
        for _ in range(batches):
            bits, white = self._random()
            wrong = self._errors(bits, white, ebn0_db)
            errors += np.bincount(self._even_strata, wrong, STRATA)
            if gather:
                self._copy(bits, white, np.flatnonzero(wrong), np.flatnonzero(wrong))
                is_gathered |= wrong
        if is_gathered.any():
            self.keep(is_gathered, errors)
        return np.asarray(errors / fresh_windows(batches))

    def _copy(self, bits: Bits, white: Floats, sources: Array, targets: Array) -> None:
        _copy_windows(self._bits, bits, self._pairs, sources, targets)
        _copy_windows(self._white, white, self._white_rows, sources, targets)

    def keep(self, chosen: Array, weights: Floats) -> None:
        """Replace every window by one of the chosen. A stratum with more weight gets more."""
        is_alive = self.shares(chosen) > 0
        weights = np.where(is_alive, weights, 0)
        portions = (
            _EVEN_SHARE * is_alive / is_alive.sum() + (1 - _EVEN_SHARE) * weights / weights.sum()
        )
        sizes = np.diff(np.round(WINDOWS * np.cumsum(portions)).astype(int), prepend=0)
        members = (np.flatnonzero(chosen & (self._strata == n)) for n in range(STRATA))
        copies = map(self._drawn_by_weight, members, sizes)
        sources = self._rng.permutation(np.concatenate(list(copies)))
        self._copy(self._bits.copy(), self._white.copy(), sources, np.arange(WINDOWS))
        self._strata, self._weights = self._strata[sources], np.ones(WINDOWS)

    def _drawn_by_weight(self, windows: Array, count: int) -> Array:
        """At even steps along their weights, which adds less variance than drawing each afresh."""
        if not count:
            return windows[:0]
        windows = self._rng.permutation(windows)
        edges = np.cumsum(self._weights[windows])
        marks = (np.arange(count) + self._rng.random()) / count * edges[-1]
        return np.asarray(windows[np.searchsorted(edges, marks)])

    def stir_until_back(self, earlier_db: float, ebn0_db: float) -> Floats:
        """Stir the errors at `ebn0_db` until each is one at `earlier_db` again.

        Each is then replaced by one of the states that it passed through, and weighs as much as all
        of them. Gives the mean weight, by stratum.
        """
        chosen_bits, chosen_white = self._bits.copy(), self._white.copy()
        is_away, weights, chances, returns = np.ones(WINDOWS, bool), np.zeros(WINDOWS), 1, 1
        for stirs in range(1, _MOST_STIRS + 1):
            self._stir(ebn0_db)
            was_away, is_away = is_away, is_away & ~self.errors(earlier_db)
            if stirs > 1:
                chances += int(was_away.sum())
                returns += int(was_away.sum() - is_away.sum())
            is_over = is_away.sum() <= _FEW_WINDOWS or stirs == _MOST_STIRS
            # Those that are still away would come back at about the pace that others have.
            added = was_away + is_away * is_over * chances / returns
            weights += added
            takes = np.flatnonzero(self._rng.random(WINDOWS) * weights < added)
            _copy_windows(chosen_bits, self._bits, self._pairs, takes, takes)
            _copy_windows(chosen_white, self._white, self._white_rows, takes, takes)
            if is_over:
                break
        self._bits, self._white = chosen_bits, chosen_white
        means, self._weights = self.shares(weights), weights
        return means

    def _stir(self, ebn0_db: float) -> None:
        """Metropolis moves. Each leaves the law of bits and noise as it is, and is kept only if
        the window is then still an error of its stratum. So the law of those stays too."""
        taken = []
        for _ in range(_ROUNDS_OF_MOVES):
            taken += [self._try(self._bits, self._blended_noise(), ebn0_db) for _ in range(2)]
            self._try(self._flipped_bits(), self._white, ebn0_db)
            taken += [self._try(self._bits, self._blended_noise(), ebn0_db)]
            self._try(self._flipped_bits(), self._white, ebn0_db)
            self._try(*self._shifted(), ebn0_db)
        self._strides = np.minimum(self._strides * np.exp(2 * (np.mean(taken, axis=0) - 0.3)), 1.5)

    def _try(self, bits: Bits, white: Floats, ebn0_db: float) -> Floats:
        """Gives the share of each stratum that took the move."""
        takes = self._errors(bits, white, ebn0_db)
        by_place = takes.view(np.uint8).reshape(-1, RAILS)
        if bits is not self._bits:
            takes &= strata_of(bits, self._middles) == self._strata
            _accept(self._bits, bits, by_place, self._pairs)
        if white is not self._white:
            _accept(self._white, white, by_place, self._white_rows)
        return self.shares(takes)

    def _blended_noise(self) -> Floats:
        """By short strides and long: some causes of errors leave the noise more room."""
        factors = self._rng.choice((0.5, 1, 2), (WINDOWS // RAILS, RAILS))
        stride = np.minimum(self._strides[self._strata].reshape(-1, RAILS) * factors, 1).astype(
            np.float32
        )
        white = gaussian(self._rng, self._white.shape)
        _blend(white, self._white, stride, np.sqrt(1 - stride**2), self._white_rows)
        return white

    def _flipped_bits(self) -> Bits:
        """One bit near the middle, and one from anywhere."""
        rng, shape = self._rng, (WINDOWS // RAILS, RAILS)
        bits, reach = self._bits.copy(), min(self._middle, self._pairs - self._middle - 1)
        near = rng.laplace(0, 7, shape).round().astype(int).clip(-reach, reach)
        far = rng.integers(-self._middle, self._pairs - self._middle, shape)
        for distance in (near, far):
            bits[self._middles[:, None] + distance, np.arange(RAILS)] ^= 1
        return bits

    def _shifted(self) -> tuple[Bits, Floats]:
        """Each window turned by a few pairs, so that another bit of an error is its middle."""
        pairs, places = self._rng.choice((-4, -2, -1, 1, 2, 4)), WINDOWS // RAILS
        bits = np.roll(self._bits.reshape(places, -1, RAILS), pairs, axis=1).reshape(-1, RAILS)
        white = self._white.copy()
        own = white[: places * self._white_rows].reshape(places, -1, RAILS)
        own[:] = np.roll(own, pairs * self._link.white_per_pair, axis=1)
        return bits, white


def fresh_windows(batches: Any) -> Any:
    """Of each stratum, in a count."""
    return batches * WINDOWS // STRATA


@kernel
def _copy_windows(out: Array, source: Array, rows: int, sources: Array, targets: Array) -> None:
    for n in range(len(sources)):
        theirs, their_rail = divmod(sources[n], RAILS)
        ours, our_rail = divmod(targets[n], RAILS)
        for row in range(rows):
            out[ours * rows + row, our_rail] = source[theirs * rows + row, their_rail]


@lane_kernel
def _blend(fresh: Array, old: Array, stride: Array, rest: Array, rows: int) -> None:
    for window in range(len(stride)):
        a, b = load(stride, window), load(rest, window)
        for row in range(window * rows, (window + 1) * rows):
            store(fresh, row, a * load(fresh, row) + b * load(old, row))


@lane_kernel
def _accept(kept: Array, proposed: Array, chosen: Array, rows: int) -> None:
    for window in range(len(chosen)):
        mask = load(chosen, window) != 0
        for row in range(window * rows, (window + 1) * rows):
            store(kept, row, where(mask, load(proposed, row), load(kept, row)))
