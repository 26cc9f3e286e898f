"""From a detector's soft output to log-likelihood ratios."""

import numpy as np

from ..support.arrays import Array, Bits, Floats, SoftBits
from .layered import LLR_LIMIT, LLR_STEP


def soft_values(soft: SoftBits, bits: int) -> Floats:
    """What soft bytes of `bits` bits stand for, in steps of a byte: each was floored."""
    return np.asarray(soft + np.float32(128 / 2**bits))


def llr_gain(values: Floats, sent: Bits) -> float:
    """2 mean / variance of soft values with their signs undone: the gain that makes them LLRs."""
    folded = np.where(sent, -values, values).astype(float)
    mean = folded.mean()
    return float(2 * abs(mean) / max(folded.var(), 1e-6 * mean**2, 1e-300))


def llr_table(gain: float, bits: int) -> Array:
    """The fixed-point decoder's input for each soft byte, indexed by the byte as unsigned.

    In hardware this is a small table, loaded when the noise level is known.
    """
    llrs = gain * soft_values(np.arange(256).astype(np.int8), bits) / LLR_STEP
    return np.asarray(np.clip(np.round(llrs), -LLR_LIMIT, LLR_LIMIT), np.int16)
