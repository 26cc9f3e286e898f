"""One round of a sweep: the unit of work that goes to a thread or a cluster."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from ciftn import Design, InputError
from ciftn.ldpc.llr import llr_gain, llr_table, soft_values
from ciftn.link.floating import noise_sigma
from ciftn.support.arrays import Array, Bits, kernel
from ciftn.support.checks import whole_number

from .links import link_of, own_spec
from .sweep import Sweep

GROUPS = 20
"""Blocks in a round. Each adds to a count of its own, and the spread of those gives intervals."""
BITS, FRAMES = 0, 1
"""The two things whose errors are counted. Without a code there are no frames."""

_TRAINING_BITS = 200_000
_WIDEST_BEAT_BITS = 32


class Trial:
    """A sweep's link, code and receivers, ready to run. Each block is a burst of its own."""

    def __init__(self, sweep: Sweep) -> None:
        # glibc hands freed memory back to the system unless it has seen a larger block freed.
        # Showing it one saves faulting in every block's arrays afresh, a third of the run time.
        np.empty(24 << 20, np.uint8)
        design = Design(own_spec(sweep.spec, sweep.scheme))
        self._sweep, self.code = sweep, design.code
        self.link = link = link_of(design, sweep.scheme, sweep.chain)
        if self.code and not link.takes_a_code:
            raise InputError(f"the scheme {sweep.scheme} does not take a code; use code = none")
        self._receivers = [
            link.receiver(replace(curve, spec=own_spec(curve.spec, sweep.scheme)))
            for curve in sweep.curves
        ]
        self.rate = self.code.rate if self.code else 1.0
        self._sigmas = [noise_sigma(x + 10 * math.log10(self.rate)) for x in sweep.ebn0_db]
        # A cautious guess at how many errors come together, for points with too few to tell.
        self.burst_errors = 30.0 if self.code else 2.0

        granule = self.code.k if self.code else link.granule
        usual_bits = link.block_bits * self.rate
        if sweep.block_bits is not None:
            self.block_bits = whole_number("block_bits", sweep.block_bits, 1, int(usual_bits))
            if self.block_bits % granule:
                raise InputError(f"block_bits must be a multiple of {granule}")
        elif granule > 2 and sweep.max_bits >= GROUPS * usual_bits:
            # One size for all long runs, so that any of them can be taken further.
            self.block_bits = int(usual_bits) // granule * granule
        else:
            rounds = math.ceil(sweep.max_bits / (GROUPS * usual_bits))
            self.block_bits = max(sweep.max_bits // (GROUPS * rounds * granule), 1) * granule
        # A core's burst is whole beats, as a codeword is. Uncounted bits fill the last beat of the
        # widest core, so that neither `lanes` nor the arithmetic changes what is sent.
        spare_bits = 0 if self.code else -self.block_bits % _WIDEST_BEAT_BITS
        self._burst_bits = self.block_bits + spare_bits
        self.max_rounds = max(sweep.max_bits // (GROUPS * self.block_bits), 1)
        self._llr_gains = self._train() if self.code else []

    def no_errors(self) -> Array:
        """Counts by BITS or FRAMES, then by point, curve and group."""
        return np.zeros((2, len(self._sweep.ebn0_db), len(self._sweep.curves), GROUPS), np.int64)

    def run(self, index: int, points: tuple[int, ...]) -> Array:
        """The errors of one round; zero at the points that were not asked for."""
        errors = self.no_errors()
        for group in range(GROUPS):
            bits, rng = self._random_bits(self.block_bits, index, group)
            bits = bits[: self._burst_bits]
            draw = self.link.draw(self.code.encode(bits) if self.code else bits, rng)
            for point in points:
                for curve, receive in enumerate(self._receivers):
                    soft = receive(draw, self._sigmas[point])
                    if self.code:
                        errors[:, point, curve, group] = self._decode(soft, bits, point, curve)
                    else:
                        errors[BITS, point, curve, group] = _count_errors(
                            soft, bits[: self.block_bits]
                        )
        return errors

    def _random_bits(self, count: int, *block: int) -> tuple[Bits, np.random.Generator]:
        """More than `count` bits, in whole beats; and the generator, for the block's noise."""
        seed = np.random.SeedSequence(self._sweep.seed, spawn_key=block)
        rng = np.random.Generator(np.random.PCG64(seed))
        beats = count // _WIDEST_BEAT_BITS + 1
        return np.unpackbits(
            np.frombuffer(rng.bytes(beats * _WIDEST_BEAT_BITS // 8), np.uint8)
        ), rng

    def _train(self) -> list[list[float]]:
        """The gain from soft values to LLRs, by point and curve, from an uncounted burst."""
        bits, rng = self._random_bits(_TRAINING_BITS, 0, GROUPS)
        bits = bits[:_TRAINING_BITS]
        draw = self.link.draw(bits, rng)

        def gain(curve: int, sigma: float) -> float:
            soft, asked = self._receivers[curve](draw, sigma), self._sweep.curves[curve]
            return llr_gain(
                soft if asked.arith == "float" else soft_values(soft, asked.spec.soft_bits), bits
            )

        return [
            [gain(curve, sigma) for curve in range(len(self._receivers))] for sigma in self._sigmas
        ]

    def _decode(self, soft: Array, bits: Bits, point: int, curve: int) -> tuple[Any, Any]:
        assert self.code
        gain, asked = self._llr_gains[point][curve], self._sweep.curves[curve]
        if asked.arith == "float":
            decoded = self.code.decode(gain * soft)
        else:
            decoded = self.code.decode_fixed(
                llr_table(gain, asked.spec.soft_bits).take(soft.view(np.uint8))
            )
        wrong = decoded.codewords[:, : self.code.k] != bits.reshape(-1, self.code.k)
        return np.count_nonzero(wrong), np.count_nonzero(wrong.any(axis=1))


@lru_cache(maxsize=4)
def trial_of(sweep: Sweep) -> Trial:
    return Trial(sweep)


def run_round(sweep: Sweep, index: int, points: tuple[int, ...]) -> Array:
    return trial_of(sweep).run(index, points)


@kernel
def _count_errors(soft: Array, bits: Bits) -> int:
    errors = 0
    for n in range(len(bits)):
        errors += (soft[n] < 0) != (bits[n] != 0)
    return errors
