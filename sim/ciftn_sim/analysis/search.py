"""The steps of the search for word lengths. docs/wordlength.md describes them."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ciftn import Design, Spec

from ..ber.statistics import Estimate
from ..ber.sweep import Curve
from . import cost
from .limits import Limits
from .study import Study
from .words import DETECTOR_WORDS, Word, with_keys, words_of

# Full scales to try, as multiples of the spec's.
_SCALES = (0.55, 0.7, 0.85, 1.0, 1.2)
_FINE_SCALES = tuple(0.55 * 1.07**n for n in range(14))
_DESCENTS = 3
_FAR_CHEAPER = 0.75
# About how many errors each stage sees at the target BER.
_SCAN_ERRORS, _JOINT_ERRORS, _CONFIRM_ERRORS = 1500, 3000, 10_000


@dataclass(frozen=True)
class Candidate:
    spec: Spec
    loss_db: Estimate | None
    """None if it is too large to have been measured."""
    cost: int
    rams: int | None = None
    """Block RAMs, if it was synthesised."""

    @property
    def worst_db(self) -> float:
        return self.loss_db.high if self.loss_db else math.inf


def _by_loss(candidate: Candidate) -> float:
    return candidate.worst_db


@dataclass(frozen=True)
class _Option:
    """One length of one word, with the best full scale for it, when the other words are exact."""

    keys: dict[str, float]
    loss_db: float
    cost: int


class Search:
    def __init__(self, study: Study, max_loss_db: float, limits: Limits) -> None:
        self.study, self.spec, self.budget = study, study.spec, max_loss_db
        self.limits, self.hold = limits, limits.hold
        if study.rare:
            # Rounding errors stay as the noise falls, so the survey must leave them that room.
            self.budget *= 10 ** ((study.survey.ebn0_db - study.ebn0_db) / 10)
        self.words = words_of(study.spec, study.chain)
        self.exact: dict[str, float] = {word.key: word.exact for word in self.words}
        # With keys held, even the closest design may be far outside the budget.
        self._reach_db = max_loss_db + bool(self.hold)

    def losses(
        self, study: Study, stage: str, specs: Sequence[Spec], errors: float
    ) -> list[Estimate | None]:
        curves = [Curve(str(n), spec, "fixed") for n, spec in enumerate(specs)]
        result = study.compare(stage, curves, study.points(self._reach_db), errors)
        return [result.loss_db(study.at_ber, curve.label) for curve in curves]

    def _scaled(
        self, key: str | None, keys: dict[str, float], factors: Sequence[float]
    ) -> list[dict[str, float]]:
        if key is None or key in self.hold:
            return [keys]
        centre = keys.get(key, getattr(self.spec, key))
        return [keys | {key: min(max(round(centre * f, 2), 0.25), 8)} for f in factors]

    def scan(self, word: Word) -> list[_Option]:
        lengths = [getattr(self.spec, word.key)] if word.key in self.hold else word.lengths
        trials = [
            keys for n in lengths for keys in self._scaled(word.full_scale, {word.key: n}, _SCALES)
        ]
        specs = [with_keys(self.spec, self.exact | keys) for keys in trials]
        found = self.losses(self.study.survey, f"Scanning {word.key}", specs, _SCAN_ERRORS)
        losses = [loss.value if loss else math.inf for loss in found]
        options = []
        for n in lengths:
            best = min(
                (k for k, keys in enumerate(trials) if keys[word.key] == n), key=losses.__getitem__
            )
            size = cost.register_bits(with_keys(self.spec, {word.key: n}), self.study.chain)
            options.append(_Option(trials[best], losses[best], size))
        return options

    def combine(self, scans: Sequence[list[_Option]]) -> list[dict[str, float]]:
        """The combinations worth running, if losses and costs simply added up."""
        every = (
            (sum(o.cost for o in options), sum(max(o.loss_db, 0) for o in options), n, options)
            for n, options in enumerate(itertools.product(*scans))
        )
        combinations = sorted(c for c in every if c[1] <= 4 * self.budget + 0.005)
        chosen: dict[int, tuple[_Option, ...]] = {}
        # Some that should just miss the budget, and ever safer ones in case the likely ones do.
        for share, count in ((4, 1), (2, 2), (1.3, 4), (1, 4), (0.7, 3), (0.45, 2), (0.25, 1)):
            within = (c for c in combinations if c[1] <= share * self.budget + 0.005)
            chosen |= {n: options for _, _, n, options in itertools.islice(within, count)}
        longest = tuple(scan[-1] for scan in scans)
        merged = [
            {k: v for o in options for k, v in o.keys.items()}
            for options in (*chosen.values(), longest)
        ]
        return [*merged, merged[-1] | {k: n for k, n in self.exact.items() if k not in self.hold}]

    def run_jointly(
        self, stage: str, groups: Sequence[list[dict[str, float]]], base: Spec
    ) -> list[Candidate]:
        """The best of each group, whose members differ in their full scale alone."""
        allowed = [self._allowed(base, group) for group in groups]
        specs = list(dict.fromkeys(itertools.chain(*allowed)))
        losses = self.losses(self.study.survey, stage, specs, _JOINT_ERRORS) if specs else []
        tried = {spec: Candidate(spec, loss, 0) for spec, loss in zip(specs, losses, strict=True)}
        best = (min(map(tried.__getitem__, each), key=_by_loss) for each in allowed if each)
        return [replace(c, cost=cost.register_bits(c.spec, self.study.chain)) for c in best]

    def _allowed(self, base: Spec, changes: Iterable[dict[str, float]]) -> list[Spec]:
        """`base` with each of the changes that the limits allow."""
        kept = (self.limits.kept_by(with_keys(base, keys)) for keys in changes)
        return [spec for spec in kept if spec]

    def candidates(self) -> list[Candidate]:
        """Scan, combine, and then shorten words for as long as the budget allows. By cost."""
        combinations = self.combine([self.scan(word) for word in self.words])
        groups = [self._scaled("full_scale", keys, (0.93, 1, 1.08)) for keys in combinations]
        groups.append([{}])  # the spec's own words keep to the limits, if no others do
        found, start = self.run_jointly("Trying combinations", groups, self.spec), None
        found += self._lengthen_a_near_miss(found)
        for _ in range(_DESCENTS):
            within = (c for c in found if c.worst_db <= self.budget)
            cheapest = min(within, key=lambda c: c.cost, default=None)
            if cheapest is None or cheapest is start:
                break
            start = cheapest
            # How the coefficients round is erratic in the full scale, so this grid is fine.
            groups = [
                self._scaled(
                    "full_scale" if word in DETECTOR_WORDS else None, {word.key: n}, _FINE_SCALES
                )
                for word in self.words
                if word.key not in self.hold
                and (n := getattr(start.spec, word.key) - 1) in word.lengths
            ]
            if groups:
                found += self.run_jointly("Shortening further", groups, start.spec)
        return sorted({c.spec: c for c in found}.values(), key=lambda c: (c.cost, c.worst_db))

    def _lengthen_a_near_miss(self, found: Sequence[Candidate]) -> list[Candidate]:
        """Losses may not add up. If all the cheap combinations missed, one of them is mended."""
        passing = min((c.cost for c in found if c.worst_db <= self.budget), default=0)
        missed = [c for c in found if c.cost < _FAR_CHEAPER * passing]
        near = (c for c in missed if c.worst_db <= 2 * self.budget)
        if not (start := min(near, key=lambda c: c.cost, default=None)):
            return []
        free = [word for word in self.words if word.key not in self.hold]
        longer = [{w.key: min(getattr(start.spec, w.key) + 1, w.exact)} for w in free]
        all_longer = {key: bits for keys in longer for key, bits in keys.items()}
        groups: list[list[dict[str, float]]] = [[{**keys}] for keys in (*longer, all_longer)]
        return self.run_jointly("Lengthening a near miss", groups, start.spec)

    def confirm(self, candidates: Sequence[Candidate]) -> list[Candidate]:
        """The short list, with its losses measured again on noise that played no part so far."""
        likely = [c for c in candidates if c.loss_db and c.loss_db.value <= self.budget][:5]
        front, least = [], math.inf
        for candidate in candidates:
            if candidate.worst_db < 0.75 * least:
                front.append(candidate)
                least = candidate.worst_db
        listed = list(dict.fromkeys([*likely, *front[:6], min(candidates, key=_by_loss)]))
        if self.study.rare:
            listed = self._against_floors(likely[:3] or listed[-1:])
        specs = [c.spec for c in listed]
        losses = self.losses(self.study, "Confirming on fresh noise", specs, _CONFIRM_ERRORS)
        return [replace(c, loss_db=loss) for c, loss in zip(listed, losses, strict=True)]

    def _against_floors(self, cheapest: Sequence[Candidate]) -> list[Candidate]:
        """The survey cannot see a low floor, so longer words stand behind its favourites."""
        spec, free = cheapest[0].spec, [word for word in self.words if word.key not in self.hold]
        usual = {} if "full_scale" in self.hold else {"full_scale": self.spec.full_scale or 0}
        changes = (
            {w.key: min(getattr(spec, w.key) + more, w.exact) for w in free} | keys
            for more, keys in ((1, {}), (1, usual), (3, usual))
        )
        longer = self._allowed(spec, changes)
        added = (Candidate(s, None, cost.register_bits(s, self.study.chain)) for s in longer)
        return list({c.spec: c for c in (*added, *cheapest)}.values())

    def attribute(self, best: Spec) -> dict[str, Estimate | None]:
        """Shorten one word after another: each step's loss is that word's share."""
        keys = dict(self.exact)
        curves = [
            Curve(
                "clipping" + " and rounding the decoder's constants" * (best.code != "none"),
                with_keys(best, keys),
                "fixed",
            )
        ]
        for word in self.words:
            del keys[word.key]
            curves.append(Curve(word.source, with_keys(best, keys), "fixed"))
        steps = list(itertools.pairwise(["float", *(curve.label for curve in curves)]))
        detector = Design(best).detector
        if detector.size_key:
            largest = best.held().replace(**{detector.size_key: detector.sizes[-1]})
            curves.append(Curve("largest", largest, "float"))
        study = self.study.survey if self.study.rare else self.study
        points = study.points(self._reach_db, gains=True)
        result = study.compare("Splitting the loss", curves, points, _CONFIRM_ERRORS / 2)
        sources = {label: result.loss_db(study.at_ber, label, before) for before, label in steps}
        if detector.size_key:
            name = f"too few {detector.size_key} (also in floating point, so outside the budget)"
            sources[name] = result.loss_db(study.at_ber, "float", "largest")
        return sources
