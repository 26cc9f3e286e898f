"""The look of every figure, and the BER plot."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ciftn import isi_free_ber

from ..ber.result import BerResult, Point
from ..ber.statistics import Estimate

# Okabe and Ito's colours, which readers with a colour-vision deficiency can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
MARKERS = "os^Dvp<>"


def new_figure(heading: str, x: str, y: str, height: float = 3.9) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(5.2, height), layout="constrained")
    axes = figure.subplots()
    axes.set_title(heading, fontsize=10)
    axes.set(xlabel=x, ylabel=y, axisbelow=True)
    axes.grid(which="major", color="0.85", linewidth=0.6)
    axes.grid(which="minor", color="0.94", linewidth=0.4)
    return figure, axes


def style(n: int) -> dict[str, Any]:
    """The nth series. Hollow markers of different shapes stay legible on top of each other."""
    n %= len(COLOURS)
    return {"color": COLOURS[n], "marker": MARKERS[n], "ms": 4.5, "mfc": "none", "lw": 1.1}


def draw_curve(axes: Axes, points: Sequence[Point], label: str, look: dict[str, Any]) -> Any:
    """Points with their 95% intervals. One with no errors is an arrow down from its bound.

    Gives the curve's handle, for a legend.
    """
    for p in points:
        if p.upper_bound:
            bound = p.rate[0]
            axes.errorbar(p.ebn0_db, bound, bound / 2, uplims=True, marker="_", color=look["color"])
    seen = [p for p in points if p.known and not p.upper_bound]
    rates, lows, highs = np.reshape([p.rate for p in seen], (-1, 3)).T
    reach = [rates - lows, highs - rates]
    return axes.errorbar([p.ebn0_db for p in seen], rates, reach, capsize=2, label=label, **look)


def plain_legend(axes: Axes, handles: Sequence[Any], texts: Sequence[str], **look: Any) -> None:
    """Users name curves. Matplotlib would hide a name that starts with _, and take $ for maths."""
    legend = axes.legend(handles, ["-"] * len(texts), **look)
    for entry, text in zip(legend.get_texts(), texts, strict=True):
        entry.set(text=text, parse_math=False)


def draw_estimates(
    axes: Axes, x: Sequence[float], estimates: Sequence[Estimate | None], **look: Any
) -> None:
    """Figures in dB with their 95% intervals, leaving out those that could not be measured."""
    known = [(at, e) for at, e in zip(x, estimates, strict=True) if e]
    reach = [e.half_width for _, e in known]
    axes.errorbar([at for at, _ in known], [e.value for _, e in known], reach, capsize=2, **look)


def ber_axes(heading: str, points: Sequence[Point], height: float = 3.9) -> tuple[Figure, Axes]:
    """Axes that fit these points, with the ISI-free curve drawn."""
    figure, axes = new_figure(heading, "$E_b/N_0$ (dB)", "Bit error rate", height)
    x = np.linspace(min(p.ebn0_db for p in points) - 0.3, max(p.ebn0_db for p in points) + 0.3, 200)
    free = isi_free_ber(x)
    points = [p for p in points if p.known]
    top = max([free[0], *(p.rate[2] for p in points)]) * 1.5
    bottom = min((p.rate[0] for p in points), default=max(free[-1], 1e-18)) / 4
    axes.set(yscale="log", xlim=(x[0], x[-1]), ylim=(bottom, min(top, 1)))
    axes.plot(x, free, color="0.35", ls="--", lw=1, label="no ISI, uncoded")
    return figure, axes


def title(result: BerResult) -> str:
    return result.description.replace("tau", r"$\tau$").replace(" (", "\n(")


def figure_bytes(figure: Figure, kind: str, dots_an_inch: int = 220) -> bytes:
    """As PNG, SVG, or PDF with embedded TrueType fonts, as publishers ask. None has a date."""
    buffer = io.BytesIO()
    metadata = {{"png": "Software", "pdf": "CreationDate", "svg": "Date"}[kind]: None}
    with matplotlib.rc_context({"pdf.fonttype": 42, "svg.hashsalt": "ciftn"}):
        figure.savefig(buffer, format=kind, dpi=dots_an_inch, metadata=metadata)
    return buffer.getvalue()


def figure_files(name: str, figure: Figure) -> dict[str, bytes]:
    return {f"{name}.{kind}": figure_bytes(figure, kind) for kind in ("png", "pdf")}
