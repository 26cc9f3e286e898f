"""The total loss: the impaired fixed-point chain, from bits to bits, against the clean float link.

    total = each word's share + each impairment's share + what they add together

A word's share is its loss while every other word is as long as it can be. An impairment's is what
it alone adds to the clean fixed-point chain. The curves of a run share their bits and noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ciftn import Design, Impairments
from ciftn.channel.impaired_packet import NONE_DRAWN
from ciftn.packet.format import USUAL_BYTES
from ciftn.support.checks import number

from ..analysis.study import MAX_BITS, RAREST_COUNTED, Progress
from ..analysis.words import with_keys
from ..ber.kept import run_kept
from ..ber.measure import Plan
from ..ber.points import points_around, points_to_add, usual_points
from ..ber.result import BerResult, amount_in_words
from ..ber.statistics import Estimate
from ..ber.sweep import Curve, Sweep
from ..ber.workers import Workers
from ..ranges.advice import keyed_words

CLEAN, FIXED, TOTAL = "float", "fixed", "impaired"
_SHARE_OF_THE_LIMIT = 0.2
"""The interval of the total is narrowed to this, as far as `_MOST_EFFORT` allows."""
_MOST_EFFORT = 16
_SPLIT_BER = 1e-4
"""Where the shares are counted if the total is estimated, as estimates are too coarse for them."""
_RAREST_IMPAIRED = 1e-8
_ERRORS_A_LOST_PACKET, _LEAST_LOST_PACKETS = 40, 25
"""These size a point of packets. With fewer lost at the target, a crossing may not be found."""

Shares = dict[str, Estimate | None]


@dataclass(frozen=True)
class TotalLoss:
    at_ber: float
    total: Estimate | None
    curves: BerResult
    shares_at_ber: float
    by_word: Shares
    by_impairment: Shares

    @property
    def together_db(self) -> float | None:
        """The total less all the shares."""
        shares = [*self.by_word.values(), *self.by_impairment.values()]
        if not self.total or not all(shares) or self.shares_at_ber != self.at_ber:
            return None
        return self.total.value - sum(share.value for share in shares if share)


def method_for(design: Design, impairments: Impairments, at_ber: float) -> str:
    """It refuses a BER that neither method can reach."""
    may_estimate = not design.code and not set(impairments.given()) - {"gain_db"}
    least = 1e-4 if design.modem else 1e-12 if may_estimate else _RAREST_IMPAIRED
    at_ber = number("at-ber", at_ber, least, 0.4 if design.modem else 0.05)
    return "rare" if may_estimate and at_ber < RAREST_COUNTED else "count"


@dataclass(frozen=True)
class LossStudy:
    design: Design
    impairments: Impairments
    seed: int
    errors: int
    pool: Workers
    folder: Path | None
    progress: Progress

    def _run(
        self,
        stage: str,
        curves: Sequence[Curve],
        points: Sequence[float],
        at_ber: float,
        effort: int = 1,
    ) -> BerResult:
        errors, method = self.errors * effort, method_for(self.design, self.impairments, at_ber)
        if self.design.modem:  # a lost packet costs far more bits than a wrong bit does
            lost = max(errors / _ERRORS_A_LOST_PACKET, _LEAST_LOST_PACKETS)
            packets = lost / min(at_ber, 0.1)
            max_bits = 8 * USUAL_BYTES * packets
        else:
            max_bits = max(round(4 * errors / at_ber, -6), 10**7)
        sweep = Sweep(
            tuple(curves),
            tuple(points),
            "waveform",
            errors=errors,
            max_bits=int(min(max_bits, MAX_BITS)),
            seed=self.seed,
            method=method,
            stop_below=at_ber / 2 if method == "count" else None,
        )
        plan = Plan(sweep, partial(points_to_add, target=at_ber, may_go_beyond=True))
        return run_kept(plan, self.pool, self.folder, lambda r: self.progress(stage, r.share_done))

    def _clean_but(self, **amounts: Any) -> Impairments:
        return Impairments(**(NONE_DRAWN if self.design.modem else {}) | amounts)

    def _total(self, at_ber: float, limit_db: float | None) -> tuple[BerResult, Estimate | None]:
        """It stops on the interval's width, and not on the verdict, which would bias that."""
        spec, clean = self.design.spec, self._clean_but()
        curves = [Curve(CLEAN, spec, "float", clean), Curve(FIXED, spec, "fixed", clean)]
        if self.impairments.given() or self.design.modem:
            curves.append(Curve(TOTAL, spec, "fixed", self.impairments))
        method = method_for(self.design, self.impairments, at_ber)
        points, effort = usual_points(self.design, method, Impairments()), 1
        while True:
            result = self._run("Measuring the total loss", curves, points, at_ber, effort)
            total = result.loss_db(at_ber, curves[-1].label, CLEAN)
            is_narrow = (
                not total or not limit_db or total.half_width <= _SHARE_OF_THE_LIMIT * limit_db
            )
            if is_narrow or effort >= _MOST_EFFORT or method == "rare":
                return result, total
            effort *= 4

    def _by_word(self, points: Sequence[float], at_ber: float) -> Shares:
        """Both of a packet's receivers get the fixed-point transmitter's signal."""
        spec, clean = self.design.spec, self._clean_but()
        of_transmitter = ("dac_bits", "pulse_bits") if self.design.modem else ()
        words = [word for word in keyed_words(self.design) if word.key not in of_transmitter]
        exact = {word.key: max(word.exact, getattr(spec, word.key)) for word in words}
        curves = [Curve(CLEAN, spec, "float", clean)]
        curves.append(Curve("exact", with_keys(spec, {**exact}), "fixed", clean))
        for word in words:
            alone = with_keys(spec, exact | {word.key: getattr(spec, word.key)})
            curves.append(Curve(f"{word.key} = {getattr(spec, word.key)}", alone, "fixed", clean))
        result = self._run("Splitting it by word", curves, points, at_ber)
        shares = {each.label: result.loss_db(at_ber, each.label, "exact") for each in curves[2:]}
        return shares | {"clipping, and words that have no key": result.loss_db(at_ber, "exact")}

    def _by_impairment(self, points: Sequence[float], at_ber: float) -> Shares:
        spec = self.design.spec
        curves = [
            Curve(amount_in_words(name, amounts[name]), spec, "fixed", self._clean_but(**amounts))
            for name, amounts in self.impairments.apart().items()
        ]
        if self.design.modem:
            stated = self.impairments.stated()
            fixed = {name: amount for name, amount in NONE_DRAWN.items() if name in stated}
            curves.append(
                Curve("each packet's random offsets", spec, "fixed", Impairments(**fixed))
            )
        if not curves:
            return {}
        clean = Curve(FIXED, spec, "fixed", self._clean_but())
        result = self._run("Splitting it by impairment", [clean, *curves], points, at_ber)
        return {each.label: result.loss_db(at_ber, each.label, FIXED) for each in curves}

    def measure(self, at_ber: float, limit_db: float | None) -> TotalLoss:
        curves, total = self._total(at_ber, limit_db)
        is_rare = curves._sweep.method == "rare"
        shares_at = _SPLIT_BER if is_rare else at_ber
        reached = curves.ebn0_db_at(shares_at, CLEAN)
        if not reached and not is_rare:
            return TotalLoss(at_ber, total, curves, shares_at, {}, {})
        points = points_around(self.design.spec, reached.value if reached else 8.5)
        shares = self._by_word(points, shares_at), self._by_impairment(points, shares_at)
        return TotalLoss(at_ber, total, curves, shares_at, *shares)
