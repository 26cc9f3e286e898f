"""How the loss of one design moves when one thing about it changes."""

from dataclasses import dataclass

from ciftn import Design, DetectorForms, Impairments, Spec

from ..ber.result import BerResult
from ..ber.statistics import Estimate
from ..ber.sweep import Curve
from ..ber.workers import workers
from .study import Progress, Study
from .words import with_keys, words_of

REACH_DB = 1.5
"""Losses beyond this are not measured."""

_ERRORS = 1000

Series = dict[float, Estimate | None]


@dataclass(frozen=True)
class Sensitivity:
    at_ber: float
    by_word: dict[str, Series]
    """Loss against floating point, by the length of each word."""
    by_gain_db: Series
    size_key: str | None
    by_size: Series
    """Loss against floating point at the detector's largest size: L, or the states."""


def sensitivity(study: Study, spec: Spec) -> Sensitivity:
    study, spec, detector = study.survey, spec.held(), Design(spec).detector
    words, gains = words_of(spec, study.chain), (-4, -3, -2, -1, 0, 1, 2, 3, 4, 6)
    curves = [Curve(f"gain {db}", spec, "fixed", Impairments(gain_db=db)) for db in gains]
    for word in words:
        curves += [
            Curve(f"{word.key} {n}", with_keys(spec, {word.key: n}), "fixed") for n in word.lengths
        ]
    if key := detector.size_key:
        curves += [Curve(f"size {n}", spec.replace(**{key: n}), "fixed") for n in detector.sizes]
        curves.append(Curve("largest", spec.replace(**{key: detector.sizes[-1]}), "float"))
    points = study.points(REACH_DB, gains=True)
    result = study.compare("Varying one thing at a time", curves, points, _ERRORS)

    def loss(label: str, versus: str = "float") -> Estimate | None:
        return result.loss_db(study.at_ber, label, versus)

    return Sensitivity(
        study.at_ber,
        {word.key: {n: loss(f"{word.key} {n}") for n in word.lengths} for word in words},
        {db: loss(f"gain {db}") for db in gains},
        key,
        {n: loss(f"size {n}", "largest") for n in detector.sizes},
    )


def is_quick(result: BerResult, at_ber: float) -> bool:
    """Whether a run compared fixed with float, and its sensitivity would take only seconds more."""
    sweep = result._sweep
    both = {"float", "fixed"} <= {curve.label for curve in sweep.curves}
    plain = (sweep.chain, sweep.spec.code, sweep.method) == ("detector", "none", "count")
    is_ours = not isinstance(sweep.spec.detector, DetectorForms)  # a plug-in may be of any speed
    return both and plain and is_ours and _ERRORS / at_ber <= min(sweep.max_bits, 10**7)


def sensitivity_of(
    result: BerResult, at_ber: float, jobs: int | None, scheduler: str | None, progress: Progress
) -> Sensitivity | None:
    """Of a run's spec. None for packets, impairments or another scheme, or with no crossing."""
    sweep = result._sweep
    crossing = result.ebn0_db_at(at_ber, sweep.curves[0].label)
    is_plain = not sweep.spec.parts.framing.synchronises and not sweep.curves[0].impairments.given()
    if not crossing or sweep.scheme != "ci-ftn" or not is_plain:
        return None
    with workers(jobs, scheduler) as pool:
        study = Study(sweep.spec, sweep.chain, at_ber, sweep.seed, pool, progress)
        study.ebn0_db = crossing.value
        return sensitivity(study, sweep.spec)
