"""`find_tolerances`: how much of each impairment a loss budget allows."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ciftn import Design, Impairments, Spec
from ciftn.support.arrays import Floats
from ciftn.support.checks import number, whole_number

from ..ber.statistics import Estimate, jackknife
from ..ber.sweep import Curve
from ..ber.workers import workers
from .study import Progress, Study

_HALVINGS, _RUNG, _EXTENSIONS = 5, 1.35, 4
_ROUGH_ERRORS, _FINE_ERRORS = 200, 1500


@dataclass(frozen=True)
class _Knob:
    """An impairment, by a strength with whose square its loss grows while that is small."""

    key: str
    unit: str
    weakest: float
    strongest: float
    amount: Callable[[float], float] = lambda strength: strength


KNOBS = {
    "timing, late": _Knob("timing_offset", "T", 0.001, 0.5),
    "timing, early": _Knob("timing_offset", "T", 0.001, 0.5, lambda strength: -strength),
    "phase": _Knob("phase_deg", "degrees", 0.1, 45),
    "gain, high": _Knob("gain_db", "dB", 0.1, 24),
    "gain, low": _Knob("gain_db", "dB", 0.1, 24, lambda strength: -strength),
    "DC": _Knob("dc_db", "dB", 0.002, 1, lambda strength: 20 * math.log10(strength)),
    "IQ gain": _Knob("iq_gain_db", "dB", 0.05, 16),
    "IQ phase": _Knob("iq_phase_deg", "degrees", 0.1, 45),
    "back-off": _Knob("backoff_db", "dB", 0.01, 100, lambda strength: -5 * math.log10(strength)),
}


@dataclass(frozen=True)
class Tolerance:
    """One impairment, with the others off."""

    key: str
    """The field of `Impairments`."""
    unit: str
    amount: float | None
    """What costs the budget; None if `note` says why that was not found."""
    low: float | None
    high: float | None
    """The 95% interval of `amount`."""
    note: str
    losses: dict[float, Estimate | None]
    """In dB, by each amount that was tried; None where it was too large to measure."""


Losses = dict[float, Floats | None]
"""By strength: the loss from all groups of blocks, and then with each left out."""


def _losses(
    study: Study, stage: str, strengths: Mapping[str, Sequence[float]], reach_db: float, errors: int
) -> dict[str, Losses]:
    curves = [Curve("clean", study.spec, "fixed")]
    for name, tried in strengths.items():
        knob = KNOBS[name]
        for s in tried:
            curves.append(
                Curve(f"{name} {s}", study.spec, "fixed", Impairments(**{knob.key: knob.amount(s)}))
            )
    result = study.compare(stage, curves, study.points(reach_db), errors)
    clean = result._crossings(study.at_ber, "clean")

    def loss(label: str) -> Floats | None:
        found = result._crossings(study.at_ber, label)
        return None if found is None or clean is None else found - clean

    return {name: {s: loss(f"{name} {s}") for s in tried} for name, tried in strengths.items()}


def _over(loss: Floats | None, budget: float) -> bool:
    return loss is None or bool(loss[0] > budget)


def _further(knob: _Knob, losses: Losses, budget: float) -> list[float]:
    """More strengths to try, if the budget does not yet lie between two measured losses."""
    tried = sorted(losses)
    within = [s for s in tried if not _over(losses[s], budget)]
    if not within:
        return [s for n in (1, 2) if (s := tried[0] / _RUNG**n) >= knob.weakest]
    if within[-1] == tried[-1]:
        return [s for n in (1, 2) if (s := tried[-1] * _RUNG**n) <= knob.strongest]
    above = tried[tried.index(within[-1]) + 1]
    return [math.sqrt(within[-1] * above)] * (losses[above] is None)


def _tolerance(knob: _Knob, losses: Losses, budget: float) -> Tolerance:
    tried = sorted(losses)
    shown = {knob.amount(s): None if (x := losses[s]) is None else jackknife(x) for s in tried}

    def none(note: str) -> Tolerance:
        return Tolerance(knob.key, knob.unit, None, None, None, note, shown)

    within = [s for s in tried if not _over(losses[s], budget)]
    if not within:
        return none(f"even {knob.amount(tried[0]):.3g} {knob.unit} costs more")
    if (below := within[-1]) == tried[-1]:
        return none(f"even {knob.amount(below):.3g} {knob.unit} costs less")
    above = tried[tried.index(below) + 1]
    if (small := losses[below]) is None or (large := losses[above]) is None:
        return none(f"between {knob.amount(below):.3g} and {knob.amount(above):.3g} {knob.unit}")
    share = (budget - small) / np.maximum(large - small, 1e-9)
    square = jackknife(below**2 + share * (above**2 - below**2))
    amount, *ends = (
        knob.amount(math.sqrt(max(x, knob.weakest**2)))
        for x in (square.value, square.low, square.high)
    )
    return Tolerance(knob.key, knob.unit, amount, min(ends), max(ends), "", shown)


def find_tolerances(
    spec: Spec,
    max_loss_db: float = 0.1,
    *,
    at_ber: float = 1e-4,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda stage, share: None,
) -> dict[str, Tolerance]:
    """For each impairment alone, the amount that costs the fixed-point chain `max_loss_db`."""
    budget, at_ber = number("max-loss", max_loss_db, 0.02, 3), number("at-ber", at_ber, 1e-6, 0.05)
    seed, reach = whole_number("seed", seed, 0, 2**63), 2 * budget + 0.2
    with workers(jobs, scheduler) as pool:
        study = Study(Design(spec).spec, "waveform", at_ber, seed, pool, progress)
        ranges = {name: [knob.weakest, knob.strongest] for name, knob in KNOBS.items()}
        for _ in range(_HALVINGS):
            middles = {name: [math.sqrt(low * high)] for name, (low, high) in ranges.items()}
            for name, found in _losses(
                study.survey, "Closing in", middles, reach, _ROUGH_ERRORS
            ).items():
                ((middle, loss),) = found.items()
                ranges[name][_over(loss, budget)] = middle
        wanted = {
            name: sorted(
                {
                    min(math.sqrt(low * high) * _RUNG ** (n - 1.5), KNOBS[name].strongest)
                    for n in range(4)
                }
            )
            for name, (low, high) in ranges.items()
        }
        losses: dict[str, Losses] = {name: {} for name in KNOBS}
        for _ in range(1 + _EXTENSIONS):
            for name, found in _losses(study, "Measuring", wanted, reach, _FINE_ERRORS).items():
                losses[name] |= found
            wanted = {name: _further(KNOBS[name], losses[name], budget) for name in KNOBS}
            if not any(wanted.values()):
                break
    return {name: _tolerance(knob, losses[name], budget) for name, knob in KNOBS.items()}
