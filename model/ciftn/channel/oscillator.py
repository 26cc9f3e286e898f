"""An oscillator that turns a stream, as a carrier's offset does.

    out[n]       = in[n] x exp(j phase[n])
    phase[n + 1] = phase[n] + step[n] + walk[n]
    step[n + 1]  = step[n] + chirp

Even a fixed phase comes here, as NumPy's own complex product differs between processors.
"""

import math

import numpy as np

from ..support.arrays import Array, Complexes, Floats, kernel

_NO_WALK = np.empty(0, np.float32)
_EXACT_EVERY = 64
"""In between, each phasor is made from the one before it."""
_SMALL_ANGLE = 0.02
"""Up to this many radians, a short series stands for the sine and the cosine."""


class Oscillator:
    def __init__(self, frequency: float, *, phase: float = 0.0, drift: float = 0.0) -> None:
        """In cycles a sample, in radians, and in cycles a sample²."""
        self._phase = phase
        self._step = 2 * math.pi * frequency
        self._chirp = 2 * math.pi * drift

    def turn(self, signal: Complexes, walk: Floats = _NO_WALK) -> Complexes:
        """`walk` has a random step of the phase for each sample."""
        out, self._phase = _turned(signal, self._phase, self._step, self._chirp, walk)
        self._step = math.remainder(self._step + self._chirp * len(signal), 2 * math.pi)
        return out


@kernel
def _turned(
    signal: Array, phase: float, step: float, chirp: float, walk: Array
) -> tuple[Array, float]:
    out = np.empty_like(signal)
    phasor = 1 + 0j
    phasor_step = np.exp(1j * step)
    phasor_chirp = np.exp(1j * chirp)
    for n in range(len(signal)):
        if n % _EXACT_EVERY == 0 or (len(walk) and abs(walk[n - 1]) > _SMALL_ANGLE):
            phasor = np.exp(1j * phase)
        out[n] = signal[n] * phasor
        phasor *= phasor_step
        phase += step + chirp * n
        if chirp:
            phasor_step *= phasor_chirp
        if len(walk):
            x = walk[n]
            phasor *= complex(1 - x * x / 2, x - x * x * x / 6)
            phase += x
    return out, phase % (2 * np.pi)
