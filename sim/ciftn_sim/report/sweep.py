"""What `ciftn sweep` says and writes."""

from typing import Any

from ciftn import InputError

from ..ber.grid import Combination, SweepResult
from ..ber.measure import usual_target
from ..ber.statistics import Estimate
from .ber import figures_of, reference_of
from .figures import draw_estimates, new_figure, plain_legend, style
from .page import Page
from .plot import plot_results
from .references import MOST_CURVES

TABLE = "sweep.csv"


def _target(each: Combination, at_ber: float | None) -> float:
    assert each.result
    return at_ber or usual_target(each.result.spec, each.result._sweep.method)


def _figures(each: Combination, label: str, at_ber: float | None) -> list[Estimate | None]:
    """The Eb/N0 that a curve needs, its gap, and its loss."""
    result, target = each.result, _target(each, at_ber)
    assert result
    versus = reference_of(result)
    has_loss = label != versus and versus in result.labels
    return [
        result.ebn0_db_at(target, label),
        None if result.spec.parts.framing.synchronises else result.gap_db(target, label),
        result.loss_db(target, label, versus) if has_loss else None,
    ]


def summary_table(found: SweepResult, at_ber: float | None) -> tuple[list[str], list[list[Any]]]:
    rows = []
    for each in found.combinations:
        values = list(each.keys.values())
        if not each.result:
            rows.append([*values, "", "", "", "", "", "", f"invalid: {each.reason}"])
            continue
        for label in each.result.labels:
            figures = _figures(each, label, at_ber)
            about = [label, f"{each.result.occupied_efficiency:.3f}", f"{_target(each, at_ber):g}"]
            cells = [figure.plus_minus(3) if figure else "" for figure in figures]
            rows.append(
                [*values, *about, *cells, "" if figures[0] else "does not cross the target"]
            )
    names = ["Curve", "Bit/s/Hz in 99%", "At", "Eb/N0, dB", "Gap, dB", "Loss, dB", "Note"]
    return [*found.combinations[0].keys, *names], rows


def sweep_data(found: SweepResult, at_ber: float | None) -> dict[str, Any]:
    return {
        "combinations": [
            {"keys": each.keys, "valid": bool(each.result), "reason": each.reason or None}
            | (figures_of(each.result, _target(each, at_ber)) if each.result else {})
            for each in found.combinations
        ]
    }


def _add_trend(page: Page, found: SweepResult, at_ber: float | None, place: int, name: str) -> None:
    """One of `_figures` against the first key, with a line for each value of the others."""
    first, *others = found.combinations[0].keys
    lines: dict[str, list[tuple[Any, Estimate | None]]] = {}
    for each in found.combinations:
        for label in each.result.labels if each.result else ():
            title = ", ".join([*(f"{key} = {each.keys[key]}" for key in others), label])
            lines.setdefault(title, []).append(
                (each.keys[first], _figures(each, label, at_ber)[place])
            )
    lines = {title: line for title, line in lines.items() if any(value for _, value in line)}
    if not 0 < len(lines) <= MOST_CURVES // 2:
        return
    are_numbers = all(isinstance(at, int | float) for line in lines.values() for at, _ in line)
    figure, axes = new_figure("", first, f"{name} (dB)")
    for n, line in enumerate(lines.values()):
        places = [at if are_numbers else str(at).replace("$", r"\$") for at, _ in line]
        draw_estimates(axes, places, [value for _, value in line], **style(n))  # type: ignore[arg-type]
    plain_legend(axes, axes.containers, list(lines), fontsize=8)
    page.figure(name.lower(), figure, f"{name} against {first}, with 95% intervals.")


def sweep_files(
    found: SweepResult, at_ber: float | None, command: str, seed: int
) -> dict[str, str | bytes]:
    page = Page("A sweep of " + ", ".join(found.combinations[0].keys))
    page.text(
        "Each row is a curve. Its gap is the Eb/N0 that it needs beyond an uncoded link with no "
        "ISI. Its loss is what it needs beyond floating point, or with packets beyond ideal "
        "synchronisation. The intervals are of 95%."
    )
    page.table(*summary_table(found, at_ber))
    try:
        figure: Any = plot_results(found).figure
        page.figure("curves", figure, "Every curve. A point with no errors is an arrow.")
    except InputError as error:
        page.text(f"There is no plot of all the curves, as {error} in `ciftn plot`.")
    _add_trend(page, found, at_ber, 1, "Gap")
    _add_trend(page, found, at_ber, 2, "Loss")
    page.provenance(command, seed)
    return {TABLE: found.to_csv(), **page.files()}
