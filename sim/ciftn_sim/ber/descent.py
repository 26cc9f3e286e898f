"""One descent to a low BER: a population of errors, kept alive while the noise falls.

Let A be the errors at one Eb/N0, and B those at the next. Then

    P(B) = P(A) P(B | A) E[T]

P(B | A) is counted in a population that is drawn from A. Random moves of the noise and of the bits
then restore its variety, within B. So it finds the likely causes of errors for itself, at each
Eb/N0, and the detector is a black box. This is multilevel splitting, or subset simulation. It is
done for each stratum of `strata.py` apart.

Where a detector acts on its own decisions, some errors appear only as the noise falls, and B is not
inside A. T is the number of stirs after which a window is next in A. By Kac's lemma its mean is
1 / P(A | B), however slowly the moves mix, and the windows on the way are a fair sample of B.
"""

import math
from dataclasses import dataclass

import numpy as np

from ciftn.support.arrays import Array, Floats

from .population import Population, fresh_windows
from .strata import SHARES, STRATA
from .sweep import Sweep

LOWEST_BER = 1e-18
"""A descent stops here, and its last figure bounds the later points."""

_START_DB, _LONGEST_STEP_DB = 1.0, 1.5
_START_BATCHES, _FEW_BATCHES, _MANY_BATCHES = 32, 4, 128
"""Of fresh windows."""
_LEAST_WEIGHT = 1e-4
"""A stratum with less of the errors than this does not decide how much work a step gets."""
_SURVIVING = 0.3
"""The share of the errors that a step aims to keep."""


@dataclass(frozen=True)
class Descent:
    estimated: Floats
    """By point and stratum, the share of its windows that are errors; 0 where those died out."""
    counted: Floats
    """The same, among fresh windows."""
    fresh_windows: Array
    """By point: how many of those each stratum had."""
    bounded: Array
    """By point: whether `estimated` is that of a lower Eb/N0."""
    outside: Floats
    """By point: the share of errors that did not outlast a change of their window's neighbours."""
    bits: int


class _Walk:
    """A population on its way down."""

    def __init__(self, population: Population, ebn0_db: float) -> None:
        self._population, self.ebn0_db = population, ebn0_db
        self.rates = population.count(ebn0_db, _START_BATCHES, gather=True)
        """By stratum."""
        self.outside = 0.0
        self.new_errors = 0.0
        """1 - P(A | B) at the last step, in the stratum that had most."""
        self._step_db = _LONGEST_STEP_DB
        """It is chosen from the step before, so that its own count is not biased."""

    @property
    def ber(self) -> float:
        return float(SHARES @ self.rates)

    @property
    def is_near_a_floor(self) -> bool:
        return self.new_errors > 0.15

    def go_to(self, ebn0_db: float) -> None:
        while self.ebn0_db < ebn0_db and self.ber > LOWEST_BER:
            left_db = ebn0_db - self.ebn0_db
            steps = math.ceil(left_db / self._step_db - 0.2)
            self._step_to(ebn0_db if steps <= 1 else self.ebn0_db + left_db / steps)

    def _step_to(self, ebn0_db: float) -> None:
        population, ber_before = self._population, self.ber
        survivors = population.errors(ebn0_db)
        self.rates = self.rates * population.shares(survivors)
        if not self.ber:
            return
        fall_a_db = max(math.log(ber_before / self.ber), 0.05) / (ebn0_db - self.ebn0_db)
        weights = SHARES * self.rates / self.ber
        population.keep(survivors, weights)
        self.outside = float(weights @ population.shares(~population.errors(ebn0_db)))
        stirs_to_return = population.stir_until_back(self.ebn0_db, ebn0_db)
        self.new_errors = 1 - 1 / float(stirs_to_return[weights > _LEAST_WEIGHT].max(initial=1))
        self.rates = np.minimum(self.rates * stirs_to_return, 1)
        self._step_db = min(-math.log(_SURVIVING) / fall_a_db * 0.9, _LONGEST_STEP_DB)
        self.ebn0_db = ebn0_db


def descend(sweep: Sweep, curve: int, number: int) -> Descent:
    """One of the independent estimates of a curve's points."""
    population, points = Population(sweep, curve, number), sweep.ebn0_db
    walk = _Walk(population, min(_START_DB, points[0]))
    estimated, counted = np.zeros((2, len(points), STRATA))
    bounded, outside = np.zeros(len(points), bool), np.zeros(len(points))
    batches = np.full(len(points), _FEW_BATCHES)
    for n, point in enumerate(points):
        walk.go_to(point)
        if walk.is_near_a_floor or walk.ebn0_db < point:
            batches[n] = _MANY_BATCHES
        estimated[n], counted[n] = walk.rates, population.count(point, batches[n])
        bounded[n], outside[n] = walk.ebn0_db < point and walk.ber > 0, walk.outside
    return Descent(
        estimated, counted, fresh_windows(batches), bounded, outside, population.bits_run
    )
