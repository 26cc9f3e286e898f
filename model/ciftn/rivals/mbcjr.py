"""Conventional FTN with the M-BCJR algorithm, on the whitened, minimum-phase channel."""

import numpy as np

from ..channel.noise import colouring_filter, levels
from ..design import Design
from ..errors import InputError
from ..fixed.fir import correlate
from ..support.arrays import Array, Bits, Floats, kernel
from .base import Scheme

SURVIVORS = 8
_MAX_MEMORY = 62


class MBcjr(Scheme):
    """A whitened matched filter gives z = f * a + white noise, where f is g's spectral factor.

    Nothing is lost in that filter, so z is drawn directly.
    """

    block_bits = 10_000

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._f = colouring_filter(self.pulse.g)
        if len(self._f) - 1 > _MAX_MEMORY:
            raise InputError(
                f"ftn-mbcjr takes ISI of at most {_MAX_MEMORY} symbols; use a shorter span"
            )
        self.settings = f"M = {SURVIVORS}, memory {len(self._f) - 1}"

    def draw(self, bits: Bits, rng: np.random.Generator) -> tuple[Floats, Floats]:
        z = correlate(
            np.pad(levels(bits), 2 * (len(self._f) - 1)), self._f[::-1].astype(np.float32), 1
        )
        return z, rng.standard_normal(len(z), np.float32)

    def detect(self, y: Floats, sigma: float) -> Array:
        rails = [m_bcjr(y[rail::2].astype(float), self._f, sigma, SURVIVORS) for rail in range(2)]
        return np.stack(rails, axis=1).ravel()


@kernel
def _isi(state: int, f: Array, step: int, count: int) -> float:
    """What the earlier symbols add at a step. Those outside the burst are silence."""
    total = 0.0
    for d in range(max(step - count + 1, 1), min(step + 1, len(f))):
        total += f[d] * (1 - 2 * (state >> (d - 1) & 1))
    return total


@kernel
def _backward(alpha: Array, gamma: Array, target: Array, count: int) -> Array:
    """The LLRs of `count` symbols, along the branches that the forward pass kept."""
    survivors = alpha.shape[1]
    llrs, beta, earlier = np.empty(count), np.ones(survivors), np.empty(survivors)
    for step in range(len(gamma) - 1, -1, -1):
        zero = one = largest = 0.0
        earlier[:] = 0
        for branch in range(2 * survivors):
            if target[step, branch] >= 0:
                onward = gamma[step, branch] * beta[target[step, branch]]
                earlier[branch >> 1] += onward
                largest = max(largest, earlier[branch >> 1])
                zero += alpha[step, branch >> 1] * onward * (1 - (branch & 1))
                one += alpha[step, branch >> 1] * onward * (branch & 1)
        for s in range(survivors):
            beta[s] = earlier[s] / largest
        if step < count:
            # One value may have no survivor at all, so the LLR is held within about 30.
            llrs[step] = np.log((zero + 1e-13 * one) / (one + 1e-13 * zero))
    return llrs


@kernel
def m_bcjr(z: Array, f: Array, sigma: float, survivors: int) -> Array:
    """The LLR of each symbol of a burst; z is len(f) - 1 samples longer than that.

    The forward pass keeps the likeliest `survivors` states, and the backward pass visits only
    those. With 2^(len(f) - 1) survivors this is the full BCJR algorithm.
    """
    count, mask = len(z) - len(f) + 1, (1 << (len(f) - 1)) - 1
    alpha = np.zeros((len(z) + 1, survivors))
    gamma = np.zeros((len(z), 2 * survivors))
    # Where each branch (2 x survivor + bit) leads among the next survivors; -1 if it was dropped.
    target = np.full((len(z), 2 * survivors), -1, np.int32)
    states, reached = np.zeros(survivors, np.int64), np.empty(2 * survivors, np.int64)
    weight, place = np.empty(2 * survivors), np.empty(2 * survivors, np.int32)
    alpha[0, 0], alive = 1, 1
    for step in range(len(z)):
        bits, level, nearest = (2, f[0], np.inf) if step < count else (1, 0.0, np.inf)
        for s in range(alive):
            rest = z[step] - _isi(states[s], f, step, count)
            for bit in range(bits):
                gamma[step, 2 * s + bit] = (rest - level * (1 - 2 * bit)) ** 2 / (2 * sigma**2)
                nearest = min(nearest, gamma[step, 2 * s + bit])
        found = 0
        for s in range(alive):
            for bit in range(bits):
                branch, state = 2 * s + bit, (2 * states[s] + bit) & mask
                gamma[step, branch] = np.exp(max(nearest - gamma[step, branch], -200))
                at = 0
                while at < found and reached[at] != state:
                    at += 1
                if at == found:
                    reached[at], weight[at], found = state, 0, found + 1
                weight[at] += alpha[step, s] * gamma[step, branch]
                target[step, branch] = at
        largest = weight[:found].max()
        for at in range(found):
            rank = 0
            for other in range(found):
                rank += weight[other] > weight[at] or (weight[other] == weight[at] and other < at)
            place[at] = rank if rank < survivors else -1
            if rank < survivors:
                states[rank], alpha[step + 1, rank] = reached[at], weight[at] / largest
        for branch in range(2 * alive):
            if target[step, branch] >= 0:
                target[step, branch] = place[target[step, branch]]
        alive = min(found, survivors)
    return _backward(alpha, gamma, target, count)
