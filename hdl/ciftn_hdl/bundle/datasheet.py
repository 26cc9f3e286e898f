"""The bundle's datasheet."""

from collections.abc import Mapping, Sequence
from typing import Any

from ciftn import Design
from ciftn.support.arrays import Floats

from ..cores import TYPICAL_ITERATIONS, module_name
from ..render import render
from .diagram import ROW, Diagram
from .measure import tx_quality

# The spectrum's plot area, in the units of the template's SVG.
_WIDTH, _HEIGHT, _RANGE_DB = 400, 160, 80


def datasheet(
    design: Design,
    manifest: dict[str, Any],
    diagrams: Mapping[str, Diagram | None],
    synthesis: Sequence[Any],
) -> str:
    """`diagrams` are by core."""
    quality = tx_quality(design)
    edge = -float(quality.frequency[0])

    def x(frequency: float) -> float:
        return round(_WIDTH * (frequency + edge) / (2 * edge), 1)

    def trace(spectrum_db: Floats) -> str:
        depths = (-spectrum_db).clip(0, _RANGE_DB) * _HEIGHT / _RANGE_DB
        return " ".join(f"{x(f)},{y:.1f}" for f, y in zip(quality.frequency, depths, strict=True))

    step = next(step for step in (0.25, 0.5, 1, 2, 5, 10) if edge / step < 5)
    ticks = range(-int(edge / step), int(edge / step) + 1)
    return render(
        "datasheet.html",
        design=design,
        manifest=manifest,
        diagrams={module_name(design, core): each for core, each in diagrams.items()},
        row=ROW,
        typical=min(TYPICAL_ITERATIONS, design.spec.iterations),
        quality=quality,
        synthesis=synthesis,
        fixed_trace=trace(quality.spectrum_db),
        ideal_trace=trace(quality.ideal_spectrum_db),
        x_ticks=[(x(n * step), f"{n * step:g}") for n in ticks],
        y_ticks=[(_HEIGHT * db // _RANGE_DB, -db) for db in range(0, _RANGE_DB + 1, 20)],
    )
