"""Intervals from the spread between independent groups of blocks. docs/ber.md has the method."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ciftn.support.arrays import Array, Floats

_UPPER = 0.975


@dataclass(frozen=True)
class Estimate:
    """A figure in dB, with its 95% interval."""

    value: float
    low: float
    high: float

    @property
    def half_width(self) -> float:
        return self.high - self.value

    def plus_minus(self, digits: int = 2) -> str:
        return f"{self.value:z.{digits}f} ± {self.half_width:.{digits}f}"

    def __str__(self) -> str:
        return f"{self.value:z.3f} dB (95%: {self.low:z.3f} to {self.high:z.3f})"


def rate_interval(
    counts: Array, trials: int, burst: float, least: float = 0.0
) -> tuple[float, float]:
    """The 95% interval of a rate, from its counts in equal, independent groups.

    Errors that come together count as fewer events: the exact Poisson interval is taken on the
    count divided by its variance-to-mean ratio. `burst` stands in for that ratio with the weight
    of one group, which matters only while few groups have any errors. The ratio is never taken
    for less than `least`.
    """
    total, seen = counts.sum(), np.count_nonzero(counts)
    ratio = burst
    if total:
        widening = special.stdtrit(len(counts) - 1, _UPPER) / special.ndtri(_UPPER)
        measured = counts.var(ddof=1) / counts.mean() * widening**2
        ratio = (seen * measured + burst) / (seen + 1)
    ratio = max(ratio, least)
    low = special.gammaincinv(total / ratio, 1 - _UPPER) if total else 0.0
    high = special.gammaincinv(total / ratio + 1, _UPPER)
    return float(low * ratio / trials), min(float(high * ratio / trials), 1.0)


def isi_free_ebn0_db(ber: Floats | float) -> Floats:
    """The Eb/N0 at which a link with no ISI has this BER."""
    with np.errstate(divide="ignore"):
        return np.asarray(10 * np.log10(special.ndtri(np.minimum(ber, 0.5)) ** 2 / 2))


def with_each_left_out(counts: Array) -> Floats:
    """Along the last axis, which is of groups: the total, then that scaled up from all but each."""
    groups, total = counts.shape[-1], counts.sum(axis=-1, keepdims=True)
    return np.concatenate([total, (total - counts) * groups / (groups - 1)], axis=-1)


def jackknife(values: Floats, bias: float = 0.0) -> Estimate:
    """The interval of values[0], from its leave-one-group-out versions in values[1:].

    It also allows for a `bias` of up to that much, which all of them would share.
    """
    groups = len(values) - 1
    chance = special.stdtrit(groups - 1, _UPPER) * np.sqrt((groups - 1) * values[1:].var())
    reach = np.hypot(chance, bias)
    return Estimate(float(values[0]), float(values[0] - reach), float(values[0] + reach))
