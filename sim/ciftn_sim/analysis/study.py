"""Paired comparisons of many variants of one link, at one BER."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from ciftn import CheckError, InputError, Spec

from ..ber.kept import run_kept
from ..ber.measure import Plan
from ..ber.result import BerResult
from ..ber.sweep import Curve, Sweep
from ..ber.workers import Workers

Progress = Callable[[str, float], None]
"""Called with the name of a stage, and the share of it that is done."""

RAREST_COUNTED = 1e-6
"""Below this BER, a study of an uncoded link estimates where it would have counted."""
MAX_BITS = 10**11
_HIGHEST_DB = 20
_SURVEY_SEED_BIT, _STAGE_SEED_STEP = 1 << 39, 1 << 40
"""A survey, and each stage, gets a seed far from any that a user would give."""
# About one frame in twenty fails here, each with some 20 errors.
_CODED_SURVEY_BER, _CODED_SURVEY_EFFORT = 3e-3, 6
_RARE_SURVEY_BER = 1e-4


@dataclass
class Study:
    spec: Spec
    chain: str
    at_ber: float
    seed: int
    workers: Workers
    progress: Progress
    folder: Path | None = None
    """Where each stage's counts are kept, for the same study to go on from."""
    _effort: int = 1
    _stages: int = 0

    def __post_init__(self) -> None:
        if self.spec.parts.framing.synchronises:
            raise InputError("this works on aligned bursts; give framing = burst, detector = joint")

    @property
    def rare(self) -> bool:
        return not self.spec.parts.code and self.at_ber < RAREST_COUNTED

    @cached_property
    def survey(self) -> "Study":
        """The study in which to try many variants: this one, unless its BER is too low for that.

        With a code, too few frames fail there to tell variants apart; its curves are nearly
        parallel, so a loss measured higher up is a good guide. An estimate is not precise enough.
        """
        if self.rare:
            return replace(self, at_ber=_RARE_SURVEY_BER, seed=self.seed ^ _SURVEY_SEED_BIT)
        if not self.spec.parts.code or self.at_ber >= _CODED_SURVEY_BER:
            return self
        return replace(
            self,
            at_ber=_CODED_SURVEY_BER,
            seed=self.seed ^ _SURVEY_SEED_BIT,
            _effort=_CODED_SURVEY_EFFORT,
        )

    def points(self, reach_db: float, *, gains: bool = False) -> list[float]:
        """Points between which a loss up to `reach_db` falls, and with `gains` a large gain too."""
        if not self.spec.parts.code:
            offsets = [-0.3, 0.3 + min(reach_db, 0.2), *[0.5 + reach_db] * (reach_db > 0.2)]
        else:
            # A code's curve is so steep that a point much past the target has no errors at all.
            offsets = [-0.2 + 0.4 * n for n in range(2 + math.ceil((reach_db - 0.1) / 0.4))]
        return [self.ebn0_db + offset for offset in [-3, -1] * gains + offsets]

    def compare(
        self, stage: str, curves: Sequence[Curve], ebn0_db: Sequence[float], errors: float
    ) -> BerResult:
        """Run `curves` and "float" for the bits that give about `errors` errors at the target.

        If they are counted, they share their noise. No other stage has that noise.
        """
        self._stages += 1
        errors *= self._effort
        bits = min(max(round(errors / self.at_ber, -5), 10**5), MAX_BITS)
        sweep = Sweep(
            (Curve("float", self.spec, "float"), *curves),
            tuple(round(point, 2) for point in ebn0_db),
            self.chain,
            # A point far above the target may stop early.
            errors=max(round(4 * errors), 1),
            max_bits=int(bits),
            seed=(self.seed + self._stages * _STAGE_SEED_STEP) % 2**63,
        )
        plan = Plan(sweep)
        if self.rare:
            # Only a confirming stage asks for so many errors. It gets twice the descents.
            plan = Plan(replace(sweep, method="rare"), batches=1 + (errors > 5000))

        def show(result: BerResult) -> None:
            self.progress(stage, result.share_done)

        return run_kept(plan, self.workers, self.folder, show, may_extend=False)

    @cached_property
    def ebn0_db(self) -> float:
        """The Eb/N0 at which floating point has the target BER, to about 0.1 dB."""
        unreached = CheckError(
            f"even floating point does not reach BER {self.at_ber:g} by {_HIGHEST_DB} dB; "
            "choose another detector, a larger tau or a higher BER"
        )
        if self.rare:
            curve = self.compare("Finding the target BER", [], range(8, _HIGHEST_DB + 1), 0)
            if found := curve.ebn0_db_at(self.at_ber, "float"):
                return found.value
            raise unreached

        def above(ebn0_db: float) -> bool:
            (point,) = self.compare("Finding the target BER", [], [ebn0_db], 400).points
            return not point.upper_bound and point.ber > self.at_ber

        low = -6.0
        while above(low + 2):
            if (low := low + 2) >= _HIGHEST_DB:
                raise unreached
        for step in (1, 0.5, 0.25, 0.125):
            low += step * above(low + step)
        return low + 0.0625
