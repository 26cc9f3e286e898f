"""How many errors come together in a fade. Intervals and the stop rule go by that.

A deep fade is rare, and brings many errors. A run that has met too few of them sees too little
spread between its groups, so that is worked out beforehand, for a link with no ISI. With p(h) for
the BER at a gain h, and N for the bits that share one gain, the count of errors has

    variance / mean = N Var[p(h)] / E[p(h)]
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ciftn import Design, Impairments
from ciftn.support.arrays import Floats

_AMPLITUDES = np.concatenate([np.geomspace(1e-6, 0.05, 400)[:-1], np.linspace(0.05, 5, 4000)])
_CYCLES_IN_A_FADE = 0.8
"""A fade to the depth a lasts for a / sqrt(2 pi) cycles on average, and long ones count more."""


class Clumps(NamedTuple):
    """The least that variance / mean can be taken for. It is 0 with no fading."""

    bits: float = 0.0
    frames: float = 0.0


def _chances(k: float) -> Floats:
    """Of each of `_AMPLITUDES`, by Rice's distribution."""
    a, direct, scattered = _AMPLITUDES, math.sqrt(k / (k + 1)), 1 / (k + 1)
    density = a * np.exp(-((a - direct) ** 2) / scattered) * special.i0e(2 * a * direct / scattered)
    weights = density * np.gradient(a)
    return np.asarray(weights / weights.sum())


def _ratio(rate: Floats, chances: Floats) -> float:
    mean = chances @ rate
    return float(chances @ (rate - mean) ** 2 / mean) if mean > 1e-300 else 0.0


def clumps(design: Design, impairments: Impairments, ebn0_db: float, burst_bits: int) -> Clumps:
    if not impairments.fading:
        return Clumps()
    code, chances = design.code, _chances(impairments.rician_k)
    ebn0 = 10 ** (ebn0_db / 10) * _AMPLITUDES**2
    fails = ebn0 < 10 ** (code.waterfall_db / 10) if code else np.ones_like(ebn0)
    ber = special.ndtr(-np.sqrt(2 * design.rate * ebn0)) * fails
    bits_in_a_fade: float = code.k if code else burst_bits
    if impairments.doppler:
        weights = chances * ber**2
        depth = math.sqrt(weights @ _AMPLITUDES**2 / max(weights.sum(), 1e-300))
        bits_a_sample = design.constellation.bits * design.rate / design.modulation.period
        lasting = _CYCLES_IN_A_FADE * depth / impairments.doppler * bits_a_sample
        bits_in_a_fade = min(lasting, burst_bits)
    frames_in_a_fade = bits_in_a_fade / code.k if code else 0
    return Clumps(
        bits_in_a_fade * _ratio(ber, chances), frames_in_a_fade * _ratio(1.0 * fails, chances)
    )
