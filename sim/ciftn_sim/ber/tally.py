"""The counts of a sweep, and its stop rule."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from ciftn import DetectorForms, Spec
from ciftn.support.arrays import Array

from .bursts import rounds_of
from .rounds import BITS, GROUPS
from .sweep import Sweep

_ERRORS_A_FADE = 5
"""Toward `errors`, all those of one fade count as this many."""


def _without_code(spec: Spec) -> Spec:
    if not isinstance(forms := spec.detector, DetectorForms):
        return spec
    return spec.model_copy(
        update={"detector": replace(forms.absent(forms.name), label=forms.label)}
    )


class Tally:
    """Rounds are added in order, so the counts do not depend on who ran them, or when."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep, self.runner = sweep, rounds_of(sweep)
        self.rounds: Array = np.zeros(len(sweep.ebn0_db), np.int64)
        """By point."""
        self.errors = self.runner.no_errors()
        self.clumps = [self.runner.clumps(point) for point in range(len(sweep.ebn0_db))]
        in_a_fade = np.array([clump.bits for clump in self.clumps])
        self._wanted_errors = sweep.errors * np.maximum(in_a_fade / _ERRORS_A_FADE, 1)
        self.closed_by = ""
        """Why nothing may be added to these counts, if an earlier release made them."""

    def __getstate__(self) -> dict[str, Any]:
        """The counts without the code that made them, so that a result can be pickled."""
        curves = (replace(c, spec=_without_code(c.spec)) for c in self.sweep.curves)
        return self.__dict__ | {"sweep": replace(self.sweep, curves=tuple(curves)), "runner": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state | {"runner": rounds_of(state["sweep"])}

    def with_points(self, added_db: Collection[float]) -> "Tally":
        """The same counts, among further points. A point's counts do not depend on the others."""
        wider = Tally(self.sweep.with_points(added_db))
        places = np.searchsorted(wider.sweep.ebn0_db, self.sweep.ebn0_db)
        wider.rounds[places], wider.errors[:, places] = self.rounds, self.errors
        return wider

    @property
    def bits(self) -> Array:
        return self.rounds * (GROUPS * self.runner.block_bits)

    def _fewest_errors(self) -> Array:
        """By point, of the curve that has fewest."""
        return np.asarray(self.errors[self.runner.stops_on].sum(axis=2).min(axis=1))

    def _has_enough_errors(self) -> Array:
        return np.asarray(self._fewest_errors() >= self._wanted_errors)

    def _is_running(self) -> Array:
        """By point. It is kept brief, as the workers wait for Python's lock meanwhile."""
        is_running = self._wants_more()
        if self.sweep.stop_below:
            is_running[self.wanted_points() :] = False
        return is_running

    def _wants_more(self) -> Array:
        return np.asarray(~self._has_enough_errors() & (self.rounds < self.runner.max_rounds))

    def wanted_points(self) -> int:
        """How many: all, or those up to the first that has ended below `stop_below`."""
        most_errors = self.errors[BITS].sum(axis=2).max(axis=1)
        is_below = most_errors < (self.sweep.stop_below or 0) * self.bits
        ends = np.flatnonzero(is_below & ~self._wants_more())
        return int(ends[0]) + 1 if len(ends) else len(self.rounds)

    def stop(self, point: int) -> str:
        if self._has_enough_errors()[point]:
            return "errors"
        return "running" if self._is_running()[point] else "max-bits"

    def running(self) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self._is_running()).tolist())

    def add(self, index: int, errors: Array) -> None:
        """Count a round, at the points that are waiting for that one."""
        running = self._is_running() & (self.rounds == index)
        counts = self.rounds + running, self.errors + errors * running[:, None, None]
        # One statement with no call in it, so that Ctrl-C cannot come between the two.
        self.rounds, self.errors = counts

    def rounds_left(self) -> Array:
        """A guess, by point, from the errors so far."""
        fewest = self._fewest_errors()
        needed = np.maximum(self.rounds, 1) * (self._wanted_errors / np.maximum(fewest, 0.5))
        left = np.maximum(np.minimum(needed, self.runner.max_rounds) - self.rounds, 0)
        return np.asarray(left * self._is_running())
