"""The bundle's datasheet."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ciftn import Design
from ciftn.link.masks import Line
from ciftn.link.spectra import MaskCheck, Spectrum, response_of, transmitter_spectrum

from ..cores import TYPICAL_ITERATIONS, module_name
from ..render import render
from .diagram import ROW, Diagram
from .measure import tx_quality

# A spectrum's plot area, in the units of the template's SVG.
_WIDTH, _HEIGHT, _TOP_DB, _BOTTOM_DB = 320, 150, 5, -80
_BINS_A_POINT = 4


class _Axes:
    """From the carrier to half of the sample rate."""

    def __init__(self, design: Design) -> None:
        self._edge = edge = design.pulse.sps / design.pulse.tau / 2
        step = next(step for step in (0.1, 0.25, 0.5, 1, 2, 5, 10) if edge / step < 7)
        ticks = [step * n for n in range(int(edge / step) + 1)]
        self.x_ticks = [(self._x(tick), f"{tick:g}") for tick in ticks]
        self.y_ticks = [(self._y(db), db) for db in range(0, _BOTTOM_DB - 1, -20)]

    def _x(self, frequency: float) -> float:
        return round(_WIDTH * float(frequency) / self._edge, 1)

    def _y(self, level_db: float) -> float:
        shown_db = min(max(float(level_db), _BOTTOM_DB), _TOP_DB)
        return round(_HEIGHT * (_TOP_DB - shown_db) / (_TOP_DB - _BOTTOM_DB), 1)

    def _points(self, points: ArrayLike) -> str:
        return " ".join(f"{self._x(f)},{self._y(db)}" for f, db in np.asarray(points))

    def trace(self, spectrum: Spectrum) -> str:
        return self._points(
            np.column_stack([spectrum.frequency, spectrum.level_db])[::_BINS_A_POINT]
        )

    def limit(self, line: Line, *, goes_on: bool) -> str:
        at, level_db = np.transpose(line)
        stop = self._edge if goes_on else min(self._edge, at[-1])
        inside = [point for point in line if point[0] < stop]
        return self._points([*inside, (stop, np.interp(stop, at, level_db))])


def _spectra(design: Design, checked: MaskCheck | None) -> dict[str, Any]:
    axes, modulation = _Axes(design), design.modulation
    limits = []
    if checked:
        lines = (checked.mask.upper, True), (checked.mask.lower, False)
        limits = [axes.limit(line, goes_on=goes_on) for line, goes_on in lines if line]
    return {
        "axes": axes,
        "sent": axes.trace(transmitter_spectrum(design.tx, modulation)),
        "sent_ideal": axes.trace(response_of(modulation.pair, modulation)),
        "limits": limits,
        "filter": axes.trace(response_of(design.filter.taps, modulation)),
        "filter_ideal": axes.trace(response_of(design.exact_filter, modulation)),
    }


def datasheet(
    design: Design,
    manifest: dict[str, Any],
    diagrams: Mapping[str, Diagram | None],
    synthesis: Sequence[Any],
    checked: MaskCheck | None,
) -> str:
    """`diagrams` are by core."""
    return render(
        "datasheet.html",
        design=design,
        manifest=manifest,
        diagrams={module_name(design, core): each for core, each in diagrams.items()},
        row=ROW,
        typical=min(TYPICAL_ITERATIONS, design.spec.iterations),
        quality=tx_quality(design),
        synthesis=synthesis,
        checked=checked,
        **_spectra(design, checked),
    )
