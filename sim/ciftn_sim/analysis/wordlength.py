"""`find_word_lengths`: the cheapest words within a loss budget."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from os import PathLike

from ciftn import Design, Spec
from ciftn.support.checks import choice, number, path_of, whole_number

from ..ber.result import BerResult
from ..ber.statistics import Estimate
from ..ber.sweep import Curve
from ..ber.workers import workers
from ..options import CHAINS
from . import cost
from .limits import Limits
from .progress import SYNTHESISING, Overall
from .search import Candidate, Search
from .sensitivity import Sensitivity, sensitivity
from .study import Progress, Study
from .words import words_of


@dataclass(frozen=True)
class WordLengths:
    """The result of `find_word_lengths`."""

    best: Candidate
    """The cheapest that meets the budget; if none does, the one that loses least."""
    met: bool
    short_list: list[Candidate]
    """By cost, each with its loss on fresh noise."""
    cost_unit: str
    sources: dict[str, Estimate | None]
    """The best one's loss, by cause."""
    _study: Study
    _max_loss_db: float
    _curves: BerResult
    _sensitivity: Sensitivity
    _limits: Limits


def _chosen_keys(spec: Spec, chain: str) -> set[str]:
    keys = {key for word in words_of(spec, chain) for key in (word.key, word.full_scale) if key}
    return keys | {"dac_full_scale"} if chain == "waveform" else keys


def _held_keys(spec: Spec, chain: str, hold: Collection[str]) -> set[str]:
    named = [hold] if isinstance(hold, str) else hold
    held = {*spec.asked, *(choice("key", key, Spec.model_fields) for key in named)}
    if "dac_full_scale" in held:  # the search moves the two together
        held.add("adc_full_scale")
    return held & _chosen_keys(spec, chain)


def _with_words_asked(found: Spec, spec: Spec, chain: str) -> Spec:
    """The words then stay when the user changes another key."""
    return Spec.from_stored(dict(found), {*spec.asked, *_chosen_keys(spec, chain)})


def _synthesised(
    listed: list[Candidate], chain: str, jobs: int | None, progress: Progress
) -> list[Candidate]:
    areas = cost.luts_and_rams(
        [c.spec for c in listed], chain, jobs, partial(progress, SYNTHESISING)
    )
    return [replace(c, cost=luts, rams=rams) for c, (luts, rams) in zip(listed, areas, strict=True)]


def find_word_lengths(
    spec: Spec | Design,
    max_loss_db: float,
    *,
    at_ber: float = 1e-4,
    chain: str = "detector",
    hold: Collection[str] = (),
    max_spectrum_rise_db: float = 3,
    synthesis: bool = True,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    folder: str | PathLike[str] | None = None,
    progress: Progress = lambda stage, share: None,
) -> WordLengths:
    """Choose word lengths and full scales, apart from those that `spec` asks for or `hold` names.

    With the waveform chain, neither the transmitter's spectrum nor the receive filter's may rise
    anywhere by over `max_spectrum_rise_db` above what the spec's own words give.

    A design meets the budget if the top of its loss's 95% interval does. The cost is LUTs if
    `synthesis` is set and the synthesis extra is installed, and otherwise an estimate.

    With a `folder`, the counts are kept there, and the same search goes on from them. `progress` is
    told each stage, and the share of the whole search that is done.
    """
    design = Design(spec)
    design.require_form("bit_true")
    spec = design.spec
    budget, at_ber = (
        number("max-loss", max_loss_db, 0, 3),
        number("at-ber", at_ber, 1e-12 if not spec.parts.code else 1e-7, 0.05),
    )
    chain, seed = choice("chain", chain, CHAINS), whole_number("seed", seed, 0, 2**63)
    max_rise_db = number("max-spectrum-rise", max_spectrum_rise_db, 0, math.inf)
    limits = Limits(spec, chain, _held_keys(spec, chain, hold), max_rise_db)
    has_core = design.has_form("core")
    synthesis = synthesis and has_core and cost.can_synthesise()
    unit = f"{'register bits' if has_core else 'bits in all its words'} (an estimate of cost)"
    progress = Overall(words_of(spec, chain), progress, synthesis=synthesis)
    folder = None if folder is None else path_of("folder", folder)
    with workers(jobs, scheduler) as pool:
        study = Study(spec, chain, at_ber, seed, pool, progress, folder)
        search = Search(study, budget, limits)
        listed = search.confirm(search.candidates())
        listed = [replace(c, spec=_with_words_asked(c.spec, spec, chain)) for c in listed]
        if synthesis:
            unit, listed = "LUT4 on ECP5", _synthesised(listed, chain, jobs, progress)
        listed.sort(key=lambda c: (c.cost, c.worst_db))
        best = next(
            (c for c in listed if c.worst_db <= budget), min(listed, key=lambda c: c.worst_db)
        )

        points = [study.ebn0_db - 2, *study.points(0.5, gains=True)]
        curves = study.compare(
            "Drawing the curves", [Curve("fixed", best.spec, "fixed")], points, 2000
        )
        sources, varied = search.attribute(best.spec), sensitivity(study, best.spec)
    return WordLengths(
        best, best.worst_db <= budget, listed, unit, sources, study, budget, curves, varied, limits
    )
