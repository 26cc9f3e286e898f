"""Windows of bits, sorted by how long a run of alternating bits their middle lies in.

FTN sends little energy for such a run, so at a high Eb/N0 most errors may be in runs of 15 or 25
bits. Random bits hold those too rarely for a population to find them. So each range of lengths, a
*stratum*, has windows of its own, and its errors count by how often random bits fall in it.
"""

import numpy as np

from ciftn.support.arrays import Array, Bits, Floats, kernel

from .batches import RAILS

SHORTEST_RUNS = np.array([1, 5, 9, 13, 17, 21, 27, 35])
"""Of each stratum."""
STRATA = len(SHORTEST_RUNS)
REACH = 40
"""A run is followed for so many bits to either side of the middle."""


def _stratum_of(lengths: Array) -> Array:
    return np.searchsorted(SHORTEST_RUNS, lengths, side="right") - 1


def _chances_of_extents() -> Floats:
    """By stratum: that a run goes on for so many bits before the middle, and so many after."""
    extents = np.arange(REACH + 1)
    one_side = 0.5 ** np.minimum(extents + 1, REACH)
    strata = _stratum_of(extents[:, None] + 1 + extents)
    return np.array([np.outer(one_side, one_side) * (strata == n) for n in range(STRATA)])


_CHANCES = _chances_of_extents().reshape(STRATA, -1)
SHARES: Floats = _CHANCES.sum(axis=1)
"""Of random bits, by stratum. They add up to 1."""


def put_in_strata(bits: Bits, middles: Array, strata: Array, rng: np.random.Generator) -> None:
    """Make random windows into random members of these strata. `middles` are rows of the batch."""
    extents = np.empty(len(strata), np.int64)
    for stratum in range(STRATA):
        members, chances = strata == stratum, _CHANCES[stratum] / SHARES[stratum]
        extents[members] = rng.choice(len(chances), np.count_nonzero(members), p=chances)
    _plant_runs(bits, middles, *np.divmod(extents, REACH + 1))


def strata_of(bits: Bits, middles: Array) -> Array:
    return _stratum_of(_run_lengths(bits, middles))


@kernel
def _plant_runs(bits: Bits, middles: Array, before: Array, after: Array) -> None:
    for window in range(len(before)):
        middle, rail = middles[window // RAILS], window % RAILS
        for way, extent in ((-1, before[window]), (1, after[window])):
            for n in range(1, min(extent + 1, REACH) + 1):
                goes_on = n <= extent
                bits[middle + way * n, rail] = bits[middle + way * (n - 1), rail] ^ goes_on


@kernel
def _run_lengths(bits: Bits, middles: Array) -> Array:
    lengths = np.ones(len(middles) * RAILS, np.int64)
    for window in range(len(lengths)):
        middle, rail = middles[window // RAILS], window % RAILS
        for way in (-1, 1):
            for n in range(1, REACH + 1):
                if bits[middle + way * n, rail] == bits[middle + way * (n - 1), rail]:
                    break
                lengths[window] += 1
    return lengths
