"""Nyquist QPSK, and conventional FTN with plain successive cancellation."""

import numpy as np

from ..channel.noise import levels
from ..design import Design
from ..spec import Spec
from ..support.arrays import Array, Bits, Floats, kernel
from .base import Scheme


class Cancelling(Scheme):
    """Equation (13)'s rule on single symbols: past decisions and upcoming signs, L each way."""

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self.settings = f"L = {design.spec.taps}"
        self._isi = self.pulse.g[1 : design.spec.taps + 1].astype(np.float32)

    def draw(self, bits: Bits, rng: np.random.Generator) -> tuple[Floats, Floats]:
        return self.through_channel(levels(bits, 0), rng)

    def detect(self, y: Floats, sigma: float) -> Array:
        return _cancel(y, self._isi)


class Nyquist(Cancelling):
    """The same pulse at tau = 1, whatever the spec's tau, and a slicer."""

    def __init__(self, design: Design) -> None:
        spec = design.spec
        super().__init__(
            Design(Spec(tau=1, rolloff=spec.rolloff, span=spec.span, sps=max(spec.sps, 2)))
        )
        self.settings = "no equaliser"

    def detect(self, y: Floats, sigma: float) -> Array:
        return y


@kernel
def _cancel(y: Array, isi: Array) -> Array:
    edge, soft = 2 * len(isi), np.empty_like(y)
    # Starts as the signs of the samples; each is replaced by its decision as that is made.
    guess = np.zeros(len(y) + 2 * edge, y.dtype)
    guess[edge : edge + len(y)] = np.where(y < 0, -1, 1)
    for n in range(len(y)):
        value = y[n]
        for d in range(len(isi), 0, -1):
            value -= isi[d - 1] * (guess[edge + n - 2 * d] + guess[edge + n + 2 * d])
        soft[n], guess[edge + n] = value, -1 if value < 0 else 1
    return soft
