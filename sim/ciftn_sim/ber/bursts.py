"""Rounds of bursts that are aligned already."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ciftn import Design, Impairments, InputError, Ldpc
from ciftn.ldpc.decisions import Frames
from ciftn.ldpc.sum_product import sum_product
from ciftn.link.floating import noise_sigma
from ciftn.support.arrays import Array, Bits
from ciftn.support.checks import whole_number

from .batches import BURSTS, RAILS, batch_of, bursts_of, count_errors, random_bits, wrong_bits
from .fades import Clumps, clumps
from .links import DetectorLink, Receive, link_of, own_spec, rtl_block
from .packets import PacketRounds
from .rounds import BITS, GROUPS, Rounds, spread_over
from .sweep import Curve, Sweep

_BATCHES = 2 * GROUPS // BURSTS
_TRAINING_PAIRS = 12_512
_WIDEST_BEAT_BITS = 32
_QUIET_EBN0_DB = 15


def _frames_in_whole_beats(code: Ldpc) -> int:
    """The fewest whose information is whole pairs, and whose codewords fill the widest beats."""
    return math.lcm(_WIDEST_BEAT_BITS // math.gcd(code.n, _WIDEST_BEAT_BITS), 1 + code.k % 2)


class BurstRounds(Rounds):
    """A block is two bursts of a batch."""

    def __init__(self, sweep: Sweep) -> None:
        super().__init__(sweep, design := Design(own_spec(sweep.spec, sweep.scheme)))
        self.code = design.code
        self.link = link = link_of(design, sweep.scheme, sweep.chain)
        if self.code and not link.takes_a_code:
            raise InputError(f"the scheme {sweep.scheme} does not take a code; use code = none")
        self._curves = [replace(c, spec=own_spec(c.spec, sweep.scheme)) for c in sweep.curves]
        self._sigmas = [noise_sigma(x + 10 * math.log10(design.rate)) for x in sweep.ebn0_db]
        self.name, self.pulse = link.name, link.pulse
        self.bits_per_symbol = link.bits_per_symbol * design.rate
        self.frame_bits = self.code.k if self.code else 0
        self.burst_errors = max(30.0, self.code.k / 20) if self.code else 2.0

        self._granule = (
            _frames_in_whole_beats(self.code) * self.code.k if self.code else link.granule
        )
        self._size_blocks()

    @cached_property
    def receivers(self) -> list[Receive]:
        """They are made on first use, so that a run's counts can be read without its plug-in."""
        return [self.link.receiver(curve) for curve in self._curves]

    @cached_property
    def _sharing(self) -> list[list[int]]:
        return self.link.sharing(self._curves)

    @cached_property
    def _decoders(self) -> list[Callable[[Array, int], Bits]]:
        return [self._decoder(*each) for each in enumerate(self._curves)]

    def clumps(self, point: int) -> Clumps:
        share = self.block_bits / self.whole_block_bits  # so few of a fade's errors are counted
        ebn0_db = self._sweep.ebn0_db[point]
        of_curves = (
            clumps(self._design, c.impairments, ebn0_db, self.burst_bits) for c in self._curves
        )
        return Clumps(*(share * each for each in max(of_curves)))

    def _size_blocks(self) -> None:
        sweep, granule = self._sweep, self._granule
        if sweep.burst_bits is None:
            granules = max(int(self.link.block_bits * self._design.rate) // granule, 2)
        else:
            granules = 2 * -(-sweep.burst_bits // granule)
        self.whole_block_bits = whole = granules * granule
        self.burst_bits = -(-granules // 2) * granule
        if sweep.block_bits is not None:
            self.block_bits = whole_number("block_bits", sweep.block_bits, 1, whole)
            if self.block_bits % granule:
                raise InputError(f"block_bits must be a multiple of {granule}")
        elif granule > 2 and sweep.max_bits >= GROUPS * whole:
            self.block_bits = whole  # for all long runs, so that any of them can be taken further
        else:
            rounds = math.ceil(sweep.max_bits / (GROUPS * whole))
            self.block_bits = max(sweep.max_bits // (GROUPS * rounds * granule), 1) * granule
        # The information bits that count in each burst. The two of a block may differ by a granule.
        counted = self.block_bits // granule
        self._longer, self._shorter = granule * -(-counted // 2), granule * (counted // 2)
        # A core's burst is whole beats, as a code's granule is. Uncounted bits fill the last beat
        # of the widest core, so that neither `lanes` nor the arithmetic changes what is sent.
        filling = 0 if self.code else -self.burst_bits % _WIDEST_BEAT_BITS
        self._sent_bits = self.burst_bits + filling

    def run(self, index: int, points: tuple[int, ...]) -> Array:
        errors, rng = self.no_errors(), self.generator(index)
        for batch in range(_BATCHES):
            groups = slice(batch * BURSTS // 2, (batch + 1) * BURSTS // 2)
            bits = sent = random_bits(rng, self._sent_bits // 2)
            if self.code:
                bits = bits.reshape(BURSTS, -1)
                sent = batch_of(self.code.encode(bits.ravel()).reshape(BURSTS, -1))
            draw, counted = self.link.draw(sent, rng), self._counted(rng)
            softs = (
                (point, curve, self.receivers[curve](draw, self._sigmas[point]))
                for curves in self._sharing
                for point in points
                for curve in curves
            )
            if self.code:
                for point, curve, soft in softs:
                    decoded = self._decoders[curve](bursts_of(soft), point)
                    errors[:, point, curve, groups] = self._frame_errors(decoded, bits, counted)
            else:
                errors[BITS, :, :, groups] = self._bit_errors(softs, bits, counted)
        return errors

    def _counted(self, rng: np.random.Generator) -> Any:
        """An index of the pairs of a batch that count, or with a code, of each block's frames.

        A part of a burst is taken from all along it, as an impairment may build up on the way.
        """
        if self.block_bits == self.whole_block_bits:
            return np.s_[:, : self.block_bits // self.frame_bits] if self.code else np.s_[:]
        if not self.code:
            return rng.permutation(spread_over(self.burst_bits // 2, self._longer // 2, rng))
        sent, count = (n // self.frame_bits for n in (self.whole_block_bits, self.block_bits))
        blocks = np.arange(BURSTS // 2)
        return blocks[:, None], np.array([spread_over(sent, count, rng) for _ in blocks])

    def _bit_errors(
        self, softs: Iterable[tuple[int, int, Array]], bits: Bits, counted: Any
    ) -> Array:
        """By point, curve and block, from the soft values of each point and curve.

        Threads take turns at Python's lock, so all that can wait is done once, after the loop.
        """
        both, first, curves = self._shorter // 2, self._longer // 2, len(self._curves)
        in_both, in_first = np.zeros((2, len(self._sigmas) * curves, RAILS), np.int32)
        bits = bits[counted]
        for point, curve, soft in softs:
            row, sample = point * curves + curve, soft[counted]
            count_errors(in_both, row, sample, bits, 0, both)
            if first > both:
                count_errors(in_first, row, sample, bits, both, first)
        by_burst_and_rail = (len(self._sigmas), curves, BURSTS // 2, 2, 2)
        blocks = in_both.reshape(by_burst_and_rail).sum(axis=(-2, -1))
        return np.asarray(blocks + in_first.reshape(by_burst_and_rail)[..., 0, :].sum(axis=-1))

    def _decoder(self, number: int, curve: Curve) -> Callable[[Array, int], Bits]:
        """decode(bursts, point): a row of information for each frame."""
        design = Design(curve.spec)
        code = design.code
        assert code
        if curve.arith == "rtl":
            core = rtl_block(design, "decoder")
            return lambda bursts, point: np.concatenate(
                [core(soft, len(soft) // code.n * code.k) for soft in bursts]
            ).reshape(-1, code.k)
        decode = self._model_decoder(number, curve, design)
        return lambda bursts, point: np.ascontiguousarray(
            code.information(decode(bursts, point).codewords)
        )

    def _model_decoder(
        self, number: int, curve: Curve, design: Design
    ) -> Callable[[Array, int], Frames]:
        code, decoder = design.code, design.decoder
        assert code and decoder
        if curve.arith == "fixed":
            return lambda bursts, point: decoder.decode(bursts)
        if design.detector.leaves_isi and isinstance(self.link, DetectorLink):
            return lambda bursts, point: decoder.decode_float(bursts)
        if curve.impairments.fading:
            # Sum-product needs the noise's level, which now moves with the gain. Min-sum does not.
            scale = design.modulation.pair_isi[0] / self._noiseless_level(curve)
            return lambda bursts, point: decoder.decode_float(scale * bursts)
        gains = [1.0] * len(self._sigmas) if self.link.gives_llrs else self._train(number)
        return lambda bursts, point: sum_product(
            code.matrix, code.graph, gains[point] * bursts, code.iterations, posteriors=False
        )[0]

    def _noiseless_level(self, curve: Curve) -> float:
        rng, clean = self.generator(0, _BATCHES), replace(curve, impairments=Impairments())
        draw = self.link.draw(bits := random_bits(rng, _TRAINING_PAIRS), rng)
        soft = self.link.receiver(clean)(draw, noise_sigma(_QUIET_EBN0_DB))
        return max(float(abs(np.mean(soft * (1 - 2.0 * bits)))), 1e-30)

    def _train(self, curve: int) -> list[float]:
        """For each point, 2 mean / variance on an uncounted batch: what makes soft values LLRs."""
        rng, gains = self.generator(0, _BATCHES), []
        draw = self.link.draw(bits := random_bits(rng, _TRAINING_PAIRS), rng)
        for sigma in self._sigmas:
            folded = self.receivers[curve](draw, sigma) * (1 - 2.0 * bits)
            mean = folded.mean()
            gains.append(float(2 * abs(mean) / max(folded.var(), 1e-6 * mean**2, 1e-300)))
        return gains

    def _frame_errors(self, decoded: Bits, bits: Bits, counted: Any) -> tuple[Any, Any]:
        """The wrong bits and frames, by block."""
        wrong = wrong_bits(decoded, bits.reshape(-1, self.frame_bits)).reshape(BURSTS // 2, -1)
        return wrong[counted].sum(axis=1), (wrong[counted] != 0).sum(axis=1)


def rounds_of(sweep: Sweep) -> Rounds:
    """A stated 0 equals an amount that is left out, but packets draw only the second."""
    return _rounds_of(sweep, tuple(tuple(curve.impairments.stated()) for curve in sweep.curves))


@lru_cache(maxsize=16)
def _rounds_of(sweep: Sweep, stated: tuple[tuple[str, ...], ...]) -> Rounds:
    return PacketRounds(sweep) if sweep.spec.parts.framing.synchronises else BurstRounds(sweep)


def run_round(sweep: Sweep, index: int, points: tuple[int, ...]) -> Array:
    return rounds_of(sweep).run(index, points)
