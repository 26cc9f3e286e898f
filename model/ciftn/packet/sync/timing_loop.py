"""The timing loop: it moves the interpolator's sampling time to the peak of each pulse.

Below Nyquist's spacing the signal has no spectral line at its symbol rate, so detectors such as
Gardner's see nothing. This one is the maximum-likelihood detector: the signal's slope, taken from
the two neighbouring pairs, times the reference r. It is positive when sampling is early.

    error[n] = Re(conj(r[n]) x (soft[n + 1] - soft[n - 1]))

A proportional-plus-integral loop filter steers the time. `rate` settles at the clock's offset.

    time[n + 1] = time[n] + step[n]
    step[n + 1] = rate[n] + gear.time x error[n - LOOP_DELAY]
    rate[n + 1] = rate[n] + gear.rate x error[n - LOOP_DELAY]

All three count in 2^-FRACTION_BITS of a tick, and `time` is how late the pair is against a clock
with no offset. The loop's noise bandwidth, as a share of the pair rate, and its damping are these
for CI-FTN at tau = 0.375. While the integrator is off, the loop is of first order.

    from pair    bandwidth    damping
           64    0.0025       -
           96    0.013        -
          160    0.005        0.82
          384    0.0034       1.06
          576    0.0035       1.6
         1024    0.0017       1.14
         2048    0.0016       1.6
         4096    0.00074      1.6
"""

from typing import Any, NamedTuple

import numpy as np

from ...support.arrays import inline
from . import interpolator
from .arithmetic import IQ, Number, wrap

FRACTION_BITS = 32
WHOLE_BITS = 8
"""The time wraps at 128 ticks either way. At 1000 ppm, the longest packet drifts by 66."""


class TimingLoop(NamedTuple):
    time: Number
    step: Number
    rate: Number


@inline
def whole_ticks(loop: TimingLoop) -> int:
    return int(wrap(np.int64(loop.time) >> FRACTION_BITS, WHOLE_BITS))


@inline
def interpolator_phase(loop: TimingLoop) -> int:
    steps = np.int64(loop.time) >> FRACTION_BITS - interpolator.FRACTION_BITS
    return int(steps & interpolator.PHASES - 1)


@inline
def timing_error(reference: IQ, earlier: IQ, later: IQ) -> Number:
    return reference.i * (later.i - earlier.i) + reference.q * (later.q - earlier.q)


@inline
def steer(loop: TimingLoop, error: Number, gear: Any) -> TimingLoop:
    return TimingLoop(
        time=loop.time + loop.step,
        step=loop.rate + gear.time * error,
        rate=loop.rate + gear.rate * error,
    )


def clock_ppm(loop: TimingLoop) -> float:
    """How fast the receiver's clock runs. A pair is two ticks."""
    return float(loop.rate / 2 ** (FRACTION_BITS + 1) * 1e6)
