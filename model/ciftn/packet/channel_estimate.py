"""The channel that a packet met, from the equaliser's taps. The cores do not have this.

Training takes the equaliser's response W from 1 toward the inverse of the channel's, H. It ends
after G time constants, which pass faster where the link's own spectrum S is strong:

    W(f) = 1 + (1 / H(f) - 1) (1 - exp(-G S(f) H(f)))

That is solved for H. The strongest echo is the gain g and the delay d with which one echo best
explains it:

    H(f) = (c + b f) + c g exp(-j 2 pi f d)

c and b take up the gain, phase and timing, which the loops settle as they like. The fit is by least
squares, weighted by the signal's spectrum, for each d on a grid.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..link.modulation import Modulation
from ..support.arrays import Array, Complexes, Floats
from .sync.equaliser import DELAYS, POSTCURSORS, PRECURSORS, TAP_FRACTION_BITS

FREQUENCIES = (np.arange(48) + 0.5) / 48 - 0.5
"""In cycles a pair."""
_DELAYS_TRIED = np.r_[np.arange(-PRECURSORS, -0.7, 0.05), np.arange(0.75, POSTCURSORS, 0.05)]
"""In pairs. A shorter echo cannot be told from an error of timing, and reads as 0.75."""
_TURNS = np.exp(-2j * np.pi * FREQUENCIES[:, None] * np.array(DELAYS))
_DEEPEST_NOTCH = 0.1
"""The equaliser's response counts as no less than this, so that its inverse is finite."""
_LEAST_TRAINING = 0.7
"""In time constants. Where the signal is weaker, more of a correction would only lift the noise."""


class Echo(NamedTuple):
    level_db: float
    """Against the strongest path."""
    delay: float
    """In Nyquist periods. It is negative if the echo comes before the strongest path."""


def complex_taps(taps: Array) -> Complexes:
    """From the tracker's rows of I and Q."""
    return np.asarray((taps[:, 0] + 1j * taps[:, 1]) / (1 << TAP_FRACTION_BITS))


def response(taps: Complexes, modulation: Modulation, training: float) -> Complexes:
    """The channel's, at `FREQUENCIES`. `training` is G."""
    learnt, channel = _TURNS @ taps, np.ones(len(FREQUENCIES), complex)
    pace = np.maximum(
        training * spectrum(modulation) / spectrum(modulation).mean(), _LEAST_TRAINING
    )
    for _ in range(3):
        converging = np.where(channel.real > 0, channel, abs(channel))
        inverse = 1 + learnt / (1 - np.exp(-pace * converging))
        channel = inverse.conj() / np.maximum(abs(inverse) ** 2, _DEEPEST_NOTCH**2)
    return channel


@lru_cache(maxsize=8)
def spectrum(modulation: Modulation) -> Floats:
    """What the matched filter makes of one bit, at `FREQUENCIES`, with a peak of 1."""
    lags = np.arange(len(modulation.pair_isi))
    both_sides = np.cos(2 * np.pi * FREQUENCIES[:, None] * lags) @ (
        modulation.pair_isi * (2 - (lags == 0))
    )
    return np.asarray(both_sides / both_sides.max())


class _Fits(NamedTuple):
    """For each delay, matrices that take a response to what they name."""

    coefficients: Array
    """c, b and c g."""
    explained: Array
    """The part that the echo explains, beyond what c and b do."""


@lru_cache(maxsize=8)
def _fits(modulation: Modulation) -> _Fits:
    weights = spectrum(modulation)
    echoes = np.exp(-2j * np.pi * _DELAYS_TRIED[:, None] * FREQUENCIES)
    columns = np.stack(np.broadcast_arrays(1, FREQUENCIES, echoes), axis=-1) * weights[:, None]
    orthonormal, _ = np.linalg.qr(columns)
    return _Fits(np.linalg.pinv(columns) * weights, orthonormal[:, :, -1].conj() * weights)


def strongest_echo(taps: Complexes, modulation: Modulation, training: float) -> Echo | None:
    """None if the equaliser found none, and was cleared."""
    if not taps.any():
        return None
    fits, channel = _fits(modulation), response(taps, modulation, training)
    best = int(np.argmax(abs(np.einsum("df,f", fits.explained, channel))))
    direct, _, echo = fits.coefficients[best] @ channel
    delay = float(_DELAYS_TRIED[best]) * modulation.symbols * modulation.pulse.tau
    return Echo(20 * math.log10(abs(echo / direct)), delay)
