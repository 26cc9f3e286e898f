"""Conventional FTN with SVD precoding: each bit rides on one eigenvector of G."""

from typing import ClassVar

import numpy as np
import scipy.linalg

from ..channel.noise import levels
from ..design import Design
from ..support.arrays import Array, Bits, Floats
from .base import Scheme

BLOCK = 512


class Svd(Scheme):
    """Every eigenvector gets the same amplitude, so a bit's energy goes with its eigenvalue.

    A silent guard as long as g keeps the blocks apart. It costs rate, and no energy.
    """

    granule = 2 * BLOCK
    takes_a_code = False
    _flat: ClassVar[bool] = False

    def __init__(self, design: Design) -> None:
        super().__init__(design)
        self._guard = len(self.pulse.g) - 1
        self.bits_per_symbol = 2 * BLOCK / (BLOCK + self._guard)
        power = "equal energy a bit" if self._flat else "no power allocation"
        self.settings = f"blocks of {BLOCK} symbols, a guard of {self._guard}, {power}"
        values, vectors = np.linalg.eigh(scipy.linalg.toeplitz(self.pulse.isi(BLOCK)))
        # Below tau = 1 / (1 + rolloff) some eigenvalues all but vanish. Lifting those would only
        # send energy out of band, so the lift is limited to 20 dB.
        powers = 1 / np.maximum(values, 0.01) if self._flat else np.ones(BLOCK)
        amplitudes = np.sqrt(powers / np.mean(powers * values))
        self._precoder = (vectors * amplitudes).astype(np.float32)
        self._decoder = vectors.T.astype(np.float32)

    def draw(self, bits: Bits, rng: np.random.Generator) -> tuple[Floats, Floats]:
        def transform(matrix: Array, blocks: Array) -> Array:
            return np.asarray(np.tensordot(matrix, blocks, (1, 1)).transpose(1, 0, 2))

        blocks = transform(self._precoder, levels(bits).reshape(-1, BLOCK, 2))
        blocks = np.pad(blocks, ((0, 0), (0, self._guard), (0, 0)))
        signal, noise = (
            transform(self._decoder, part.reshape(blocks.shape)[:, :BLOCK]).ravel()
            for part in self.through_channel(blocks.ravel(), rng)
        )
        return signal, noise

    def detect(self, y: Floats, sigma: float) -> Array:
        return y


class FlatSvd(Svd):
    """Weak eigenvectors get more amplitude, so that every bit arrives with the same energy."""

    _flat = True
