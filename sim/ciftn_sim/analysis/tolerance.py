"""`find_tolerances`: how much of each impairment a loss budget allows."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ciftn import Design, Spec
from ciftn.support.arrays import Floats
from ciftn.support.checks import number, whole_number

from ..ber.statistics import Estimate, jackknife
from ..ber.sweep import Curve
from ..ber.workers import workers
from .knobs import BURST_KNOBS, PACKET_KNOBS, Knob
from .packet_study import PacketStudy
from .study import Progress, Study

_HALVINGS = 5
_RUNG = 1.35
"""Between the strengths that are measured well."""
_EXTENSIONS = 4


class Aim(NamedTuple):
    budget_db: float
    at_ber: float
    """With packets, the share of them that is lost."""


def aim_for(spec: Spec, max_loss_db: float | None, at_ber: float | None) -> Aim:
    """What is left out gets its default."""
    if spec.parts.framing.synchronises:
        usual, rates = Aim(1.0, 0.1), (0.003, 0.4)
    else:
        usual, rates = Aim(0.1, 1e-4), (1e-6, 0.05)
    return Aim(
        usual.budget_db if max_loss_db is None else number("max-loss", max_loss_db, 0.02, 3),
        usual.at_ber if at_ber is None else number("at-ber", at_ber, *rates),
    )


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
Measure = Callable[[str, Sequence[Curve], bool], list[Floats | None]]
"""From a stage's name, some curves, and whether a rough answer will do, to each one's loss."""


def _of_bursts(
    study: Study, budget: float, stage: str, curves: Sequence[Curve], roughly: bool
) -> list[Floats | None]:
    study, errors = (study.survey, 200) if roughly else (study, 1500)
    every = [Curve("clean", study.spec, "fixed"), *curves]
    result = study.compare(stage, every, study.points(2 * budget + 0.2), errors)
    clean, *others = (result._crossing(study.at_ber, curve.label) for curve in every)
    return [found.ebn0_db - clean.ebn0_db if found and clean else None for found in others]


def _of_packets(
    study: PacketStudy, stage: str, curves: Sequence[Curve], roughly: bool
) -> list[Floats | None]:
    return study.losses(stage, curves, 16 if roughly else 64)


def _over(loss: Floats | None, budget: float) -> bool:
    return loss is None or bool(loss[0] > budget)


def _further(knob: Knob, losses: Losses, budget: float) -> list[float]:
    """More strengths to try, if the budget does not yet lie between two measured losses."""
    tried = sorted(losses)
    within = [s for s in tried if not _over(losses[s], budget)]
    if not within:
        return [s for n in (1, 2) if (s := tried[0] / _RUNG**n) >= knob.weakest]
    if within[-1] == tried[-1]:
        return [s for n in (1, 2) if (s := tried[-1] * _RUNG**n) <= knob.strongest]
    above = tried[tried.index(within[-1]) + 1]
    return [math.sqrt(within[-1] * above)] * (losses[above] is None)


def _tolerance(knob: Knob, losses: Losses, budget: float) -> Tolerance:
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
        knob.amount(math.sqrt(max(x, min(knob.weakest, tried[0]) ** 2)))
        for x in (square.value, square.low, square.high)
    )
    return Tolerance(knob.key, knob.unit, amount, min(ends), max(ends), "", shown)


def _search(
    spec: Spec, knobs: Mapping[str, Knob], measure: Measure, budget: float
) -> dict[str, Losses]:
    """Halve each knob's range on rough runs, and then measure well around where that ends."""

    def run(stage: str, wanted: Mapping[str, Sequence[float]], roughly: bool) -> dict[str, Losses]:
        tried = [(name, strength) for name in wanted for strength in wanted[name]]
        curves = [Curve(f"{name} {s}", spec, "fixed", knobs[name].at(s)) for name, s in tried]
        found = dict(zip(tried, measure(stage, curves, roughly), strict=True))
        return {name: {s: found[name, s] for s in wanted[name]} for name in wanted}

    ranges = {name: [knob.weakest, knob.strongest] for name, knob in knobs.items()}
    for _ in range(_HALVINGS):
        middles = {name: [math.sqrt(low * high)] for name, (low, high) in ranges.items()}
        for name, found in run("Closing in", middles, True).items():
            ((middle, loss),) = found.items()
            ranges[name][_over(loss, budget)] = middle

    wanted = {}
    for name, (low, high) in ranges.items():
        rungs = (math.sqrt(low * high) * _RUNG ** (n - 1.5) for n in range(4))
        wanted[name] = sorted({min(rung, knobs[name].strongest) for rung in rungs})
    losses: dict[str, Losses] = {name: {} for name in knobs}
    for _ in range(1 + _EXTENSIONS):
        for name, found in run("Measuring", wanted, False).items():
            losses[name] |= found
        wanted = {name: _further(knob, losses[name], budget) for name, knob in knobs.items()}
        if not any(wanted.values()):
            break
    return losses


def find_tolerances(
    spec: Spec | Design,
    max_loss_db: float | None = None,
    *,
    at_ber: float | None = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress = lambda stage, share: None,
) -> dict[str, Tolerance]:
    """For each impairment alone, the amount that costs the fixed-point chain `max_loss_db`.

    By default that is 0.1 dB at a BER of 1e-4. With packets it is 1 dB where a tenth of them are
    lost, and `at_ber` is that share.
    """
    design = Design(spec)
    design.require_receiver()
    spec = design.spec
    budget, at_ber = aim_for(spec, max_loss_db, at_ber)
    seed = whole_number("seed", seed, 0, 2**63)
    with workers(jobs, scheduler) as pool:
        measure: Measure
        if spec.parts.framing.synchronises:
            knobs = PACKET_KNOBS
            measure = partial(_of_packets, PacketStudy(spec, at_ber, budget, seed, pool, progress))
        else:
            knobs = BURST_KNOBS
            measure = partial(
                _of_bursts, Study(spec, "waveform", at_ber, seed, pool, progress), budget
            )
        losses = _search(spec, knobs, measure, budget)
    return {name: _tolerance(knob, losses[name], budget) for name, knob in knobs.items()}
