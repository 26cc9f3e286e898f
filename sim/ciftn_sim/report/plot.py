"""`plot_results`: any runs and sweeps in one figure, with other people's curves."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ciftn import InputError, isi_free_ber
from ciftn.iq.pipes import writing
from ciftn.support.checks import choice, number, path_of

from ..ber import loading
from ..ber.grid import SweepResult
from ..ber.measure import usual_target
from ..ber.result import BerResult, Point
from ..options import FIGURE_FORMATS, PLOT_X, PLOT_Y
from .figures import COLOURS, MARKERS, draw_curve, figure_bytes, plain_legend
from .labels import labels_of
from .references import MOST_CURVES, read_references

Run = BerResult | SweepResult | str | PathLike[str]
_Curve = tuple[BerResult, str]

COLUMN_INCHES = 3.5
"""The width of a column in most journals."""
_FONT_POINTS, _LEGEND_POINTS = 8, 6.5
_DASHES = ("-", (0, (4, 1.5)), (0, (5, 1.2, 1, 1.2)), (0, (1.2, 1.2)), (0, (7, 2)))
_X_TITLES = {"ebn0": "$E_b/N_0$ (dB)", "esn0": "$E_s/N_0$ (dB)"}
_MOST_INSIDE = 5
"""A longer legend goes under the axes."""


def _look(n: int) -> dict[str, Any]:
    """No two of the first 40 have the same marker and dashes, so they can be told apart in grey."""
    return {
        "color": COLOURS[n % (len(COLOURS) - 1)],
        "marker": MARKERS[n % len(MARKERS)],
        "ls": _DASHES[n % len(_DASHES)],
        "ms": 3.5,
        "mfc": "none",
        "mew": 0.7,
        "lw": 0.9,
    }


def _results_of(run: Run) -> list[BerResult]:
    if isinstance(run, str | PathLike):
        run = SweepResult.load(run) if loading.is_grid(run) else BerResult.load(run)
    if isinstance(run, SweepResult):
        return run.results
    if not isinstance(run, BerResult):
        raise InputError(f"{run!r:.60} is no result, and no folder of one")
    return [run]


def _listed(given: Any) -> list[Any]:
    is_one = isinstance(given, str | PathLike) or not isinstance(given, Iterable)
    return [given] if is_one else list(given)


def _curves_of(runs: Run | Iterable[Run], arith: str | Sequence[str] | None) -> list[_Curve]:
    results = [result for run in _listed(runs) for result in _results_of(run)]
    curves = [(each, label) for each in results for label in each.labels if each.curve(label)]
    if arith is not None:
        names = list(dict.fromkeys(label for _, label in curves))
        wanted = [choice("curve", name, names) for name in _listed(arith)]
        curves = [curve for curve in curves if curve[1] in wanted]
    return curves


def _on_axes(curve: _Curve, x: str, y: str) -> list[Point]:
    """`draw_curve` plots each point's `rate` against its `ebn0_db`."""
    result, label = curve
    points = result.curve(label)
    if y == "fer":
        if points[0].fer is None:
            raise InputError(f"{result.description} has no code, and so no FER; plot its BER")
        points = [replace(point, errors=None) for point in points]
    elif points[0].errors is None:
        raise InputError(f"{result.description} counts lost packets, and not bits; plot the FER")
    return [replace(point, ebn0_db=point.esn0_db) for point in points] if x == "esn0" else points


def _draw_rates(axes: Axes, curves: list[_Curve], x: str, y: str) -> list[Any]:
    axes.set(yscale="log", xlabel=_X_TITLES[x])
    are_packets = curves and all(r.spec.parts.framing.synchronises for r, _ in curves)
    frames = "Packet error rate" if are_packets else "Frame error rate"
    axes.set_ylabel("Bit error rate" if y == "ber" else frames)
    return [draw_curve(axes, _on_axes(each, x, y), "", _look(n)) for n, each in enumerate(curves)]


def _draw_no_isi(axes: Axes) -> Any:
    """Within the limits that the curves have set."""
    limits = {"xlim": axes.get_xlim(), "ylim": axes.get_ylim()}
    ebn0_db = np.linspace(*limits["xlim"], 200)
    (line,) = axes.plot(ebn0_db, isi_free_ber(ebn0_db), color="0.55", lw=0.7, zorder=1)
    axes.set(**limits)
    return line


def _needed(curve: _Curve, at_ber: float | None, at_fer: float | None) -> Any:
    result, label = curve
    if at_fer is not None:
        return result.ebn0_db_at_fer(at_fer, label)
    return result.ebn0_db_at(at_ber or usual_target(result.spec, result._sweep.method), label)


def _draw_efficiencies(
    axes: Axes, curves: list[_Curve], at_ber: float | None, at_fer: float | None
) -> list[Any]:
    """Unless all have the root raised cosine, every one is taken in its 99% bandwidth."""
    targets = {at_fer or at_ber or usual_target(r.spec, r._sweep.method) for r, _ in curves}
    if len(targets) > 1:
        raise InputError("these runs have different usual targets; give --at-ber or --at-fer")
    kinds = {bool(at_fer) or r.spec.parts.framing.synchronises for r, _ in curves}
    if len(kinds) > 1:
        raise InputError("packets have no BER to compare with that of bursts; give --at-fer")
    are_all_rrc = all(result.spec.parts.pulse.rolloff for result, _ in curves)
    handles = []
    for n, curve in enumerate(curves):
        bits = curve[0].spectral_efficiency if are_all_rrc else curve[0].occupied_efficiency
        needed, look = _needed(curve, at_ber, at_fer), _look(n) | {"ls": "none"}
        handles.append(
            needed
            and axes.errorbar(needed.value, bits, xerr=needed.half_width, capsize=1.5, **look)
        )
    if curves and not any(handles):
        raise InputError(f"no curve crosses {min(targets):g}; measure further, or give --at-ber")
    at = f" for a {'FER' if True in kinds else 'BER'} of {min(targets):g}" if curves else ""
    axes.set_xlabel(f"$E_b/N_0${at} (dB)")
    axes.set_ylabel("Efficiency (bit/s/Hz)" if are_all_rrc else "Bit/s/Hz in the 99% bandwidth")
    return handles


def _draw_shannon(axes: Axes) -> Any:
    """Eb/N0 = (2^e - 1) / e, at the efficiency e."""
    low, high = axes.get_ylim()
    bits = np.linspace(max(low - 0.1, 0.02), high + 0.1, 100)
    (line,) = axes.plot(10 * np.log10((2**bits - 1) / bits), bits, color="0.3", lw=0.9, zorder=1)
    axes.set_ylim(bits[0], bits[-1])
    return line


def _new_axes(entries: int) -> Axes:
    below = 0.125 * entries if entries > _MOST_INSIDE else 0
    figure = Figure(figsize=(COLUMN_INCHES, 2.75 + below), layout="constrained")
    with matplotlib.rc_context({"font.size": _FONT_POINTS}):
        axes = figure.subplots()
    axes.tick_params(labelsize=_FONT_POINTS - 0.5)
    for title in (axes.xaxis.label, axes.yaxis.label):
        title.set_fontsize(_FONT_POINTS)
    axes.set_axisbelow(True)
    axes.grid(which="major", color="0.85", linewidth=0.5)
    axes.grid(which="minor", color="0.94", linewidth=0.3)
    return axes


def _add_legend(axes: Axes, entries: list[tuple[Any, str]], *, is_ours: bool) -> None:
    """On a user's axes, it keeps their own entries, and a later `legend()` finds ours."""
    entries = [(handle, text) for handle, text in entries if handle]
    theirs = list(zip(*axes.get_legend_handles_labels(), strict=True))
    for handle, text in entries:
        handle.set_label(text.replace("$", r"\$"))
    handles, texts = zip(*theirs, *entries, strict=True)
    look: dict[str, Any] = {"fontsize": _LEGEND_POINTS, "handlelength": 3} if is_ours else {}
    if is_ours and len(entries) > _MOST_INSIDE:
        look |= {"loc": "upper center", "bbox_to_anchor": (0.42, -0.2), "frameon": False}
    plain_legend(axes, handles, texts, **look)


def plot_results(
    runs: Run | Iterable[Run] = (),
    file: str | PathLike[str] | None = None,
    *,
    ax: Axes | None = None,
    references: str | PathLike[str] | Iterable[str | PathLike[str]] = (),
    x: str = "ebn0",
    y: str | None = None,
    arith: str | Sequence[str] | None = None,
    labels: Sequence[str] | None = None,
    at_ber: float | None = None,
    at_fer: float | None = None,
) -> Axes:
    """Draw results, sweeps or their folders on `ax`, or else on a new figure a column wide.

    `x` is "ebn0" or "esn0". `y` is "ber", "fer" (the default for packets), or "efficiency", which
    is drawn against the Eb/N0 that `at_ber` or `at_fer` needs. `arith` keeps only the curves so
    named. `labels` replace the automatic ones. `references` are CSV files of other curves. With a
    `file`, the figure is saved as PDF, SVG or PNG.
    """
    path = None if file is None else path_of("file", file)
    kind = path and choice("format", path.suffix.lower().lstrip("."), FIGURE_FORMATS)
    curves = _curves_of(runs, arith)
    has_packets = any(result.spec.parts.framing.synchronises for result, _ in curves)
    x, y = choice("x", x, PLOT_X), choice("y", y or ("fer" if has_packets else "ber"), PLOT_Y)
    if y == "efficiency" and x != "ebn0":
        raise InputError("efficiency is drawn against Eb/N0 alone")
    at_ber, at_fer = (rate and number("the rate", rate, 1e-15, 0.4) for rate in (at_ber, at_fer))
    rolloffs = {result.spec.parts.pulse.rolloff for result, _ in curves}
    rolloff = rolloffs.pop() if len(rolloffs) == 1 else None
    others = [each for f in _listed(references) for each in read_references(f, x, y, rolloff)]
    texts = _texts(curves, [each.label for each in others], labels)

    axes = ax or _new_axes(len(texts) + 1)
    if y == "efficiency":
        handles = _draw_efficiencies(axes, curves, at_ber, at_fer)
    else:
        handles = _draw_rates(axes, curves, x, y)
    for n, other in enumerate(others, start=len(curves)):
        handles += axes.plot(other.x, other.y, **_look(n) | {"mfc": _look(n)["color"], "ms": 2.5})
    entries = list(zip(handles, texts, strict=True))
    if y == "efficiency":
        entries.append((_draw_shannon(axes), "Shannon limit"))
    elif (x, y) == ("ebn0", "ber") and not ax:
        entries.append((_draw_no_isi(axes), "no ISI, uncoded"))
    _add_legend(axes, entries, is_ours=ax is None)
    if path and kind:
        _save(axes, path, kind)
    return axes


def _texts(curves: list[_Curve], of_others: list[str], given: Sequence[str] | None) -> list[str]:
    texts = [*labels_of(curves), *of_others]
    if not 1 <= len(texts) <= MOST_CURVES:
        raise InputError(
            f"that is {len(texts)} curves, and a plot takes 1 to {MOST_CURVES}; choose with --arith"
        )
    names = [str(name) for name in _listed(given)] if given else []
    if names and len(names) not in (len(curves), len(texts)):
        raise InputError(f"give a label for each of these {len(texts)} curves: {'; '.join(texts)}")
    return [*names, *itertools.islice(texts, len(names), None)]


def _save(axes: Axes, path: Path, kind: str) -> None:
    figure = axes.get_figure()
    assert isinstance(figure, Figure)
    content = figure_bytes(figure, kind, dots_an_inch=math.ceil(2100 / figure.get_figwidth()))
    with writing(path) as outlet:
        outlet.write(content)
