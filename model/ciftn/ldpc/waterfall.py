"""Where a code's waterfall is, from its base matrix and its length alone.

An endless code with this base matrix decodes above a *threshold*. That is found by following the
mutual information of each message through the layers, with every LLR taken as Gaussian (Liva and
Chiani's protograph EXIT analysis). An LLR of mean m then has the variance 2 m.

A frame of n bits sees the channel's information I only to within sqrt(V / n), where V is the
channel's dispersion. So the waterfall is where

    I - MARGIN sqrt(V / n) = the threshold's I
"""

import math
from functools import cache

import numpy as np

from ..parts.code import Code
from ..support.arrays import Array, Floats

_MARGIN = 3.65
"""An ideal code would lose three frames in 1000 at 2.75. This one figure serves every code. It was
fitted to those of 802.11ad, and a test holds it to others."""
_ITERATIONS = 20
_SURE_MEAN = 30.0
"""A bit whose LLR has this mean is wrong once in 20,000 times."""
_MEANS = np.concatenate([[0], np.geomspace(1e-4, 80, 400)])
_HALVINGS = 14


@cache
def _channel() -> tuple[Floats, Floats]:
    """For each of `_MEANS`, the information in bits, and its variance."""
    points, weights = np.polynomial.hermite_e.hermegauss(60)
    llrs = _MEANS[:, None] + np.sqrt(2 * _MEANS[:, None]) * points
    density = 1 - np.logaddexp(0, -llrs) / math.log(2)
    information = np.average(density, axis=1, weights=weights)
    dispersion = np.average((density - information[:, None]) ** 2, axis=1, weights=weights)
    return np.maximum.accumulate(information), dispersion


def _dual(means: Array) -> Floats:
    """The means of LLRs that hold the information that these lack. At a check, those add up."""
    information, _ = _channel()
    return np.asarray(np.interp(1 - np.interp(means, _MEANS, information), information, _MEANS))


def _decodes(code: Code, channel_mean: float) -> bool:
    posteriors = np.zeros(code.columns)
    posteriors[list(code.sent)] = channel_mean
    layers = [np.array([column for column, _ in layer]) for layer in code.layers]
    messages = [np.zeros(len(columns)) for columns in layers]
    for _ in range(_ITERATIONS):
        for columns, message in zip(layers, messages, strict=True):
            extrinsics = posteriors[columns] - message
            doubts = _dual(extrinsics)
            message[:] = _dual(doubts.sum() - doubts)
            posteriors[columns] = extrinsics + message
        if posteriors[: code.information_columns].min() > _SURE_MEAN:
            return True
    return False


@cache
def waterfall_db(code: Code) -> float:
    """The Eb/N0 at which, with no ISI, a few frames in a thousand fail; to a tenth of a dB."""
    too_low, enough = 0.01, _SURE_MEAN
    for _ in range(_HALVINGS):
        middle = math.sqrt(too_low * enough)
        too_low, enough = (too_low, middle) if _decodes(code, middle) else (middle, enough)
    information, dispersion = _channel()
    dependable = np.maximum.accumulate(information - _MARGIN * np.sqrt(dispersion / code.n))
    mean = np.interp(np.interp(enough, _MEANS, information), dependable, _MEANS)
    return round(10 * math.log10(mean / (4 * code.rate)), 1)
