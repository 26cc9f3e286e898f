"""What `ciftn ber` says and writes."""

import base64
import html
import math
from dataclasses import asdict
from os import PathLike
from typing import Any

from matplotlib.figure import Figure

from ciftn import Design, InputError
from ciftn.parts.pulse import efficiency_in_words
from ciftn.support.checks import number, path_of
from ciftn.support.output import claim_folder, json_text

from ..analysis.probe import probe
from ..analysis.sensitivity import Sensitivity
from ..ber.measure import usual_target
from ..ber.packets import IDEAL
from ..ber.result import BerResult, Point, frame_of
from ..ber.source import plugins_of
from .figures import ber_axes, draw_curve, figure_bytes, plain_legend, style, title
from .losses import add_probe, add_sensitivity
from .page import Page, replace_report

_CHANCE = 0.45


def _labels(result: BerResult) -> list[str]:
    return list(dict.fromkeys(point.arith for point in result.points))


def _of_packets(result: BerResult) -> bool:
    return result.spec.parts.framing.synchronises


def reference_of(result: BerResult) -> str:
    return IDEAL if _of_packets(result) else "float"


def findings(result: BerResult, at_ber: float) -> list[str]:
    """Each curve's gap, and its loss against floating point, in words."""
    runner = result._tally.runner
    lines = [f"{result.description}: {efficiency_in_words(runner.pulse, runner.bits_per_symbol)}"]
    packets = _of_packets(result)
    target = f"{result.spec.parts.framing.counts} {at_ber:g}"
    if result.burst_bits and result._sweep.method == "count":
        lines.append(f"Each burst has {result.burst_bits:,} bits.")
    lines += [
        f"The detector {plugin['name']} is a plug-in, from {plugin['source']}."
        for plugin in plugins_of(result._sweep)
    ]
    if result._tally.closed_by:
        lines.append(f"An earlier release counted this run, with {result._tally.closed_by}.")
    if added := result._sweep.added_db:
        lines.append(
            f"To read {target}, points were added at {', '.join(f'{x:g}' for x in added)} dB."
        )
    lines += [
        f"No figure for {p.arith} at {p.ebn0_db:g} dB, as it is {p.stop}."
        for p in result.points
        if not p.known
    ]
    for label in _labels(result):
        if not packets and all(p.ebn0_db > 0 and p.ber > _CHANCE for p in result.curve(label)):
            lines.append(
                f"The {label} curve is no better than chance. If the detector is your own, check "
                "its order, I, Q, I, Q, ..., and that it is negative for bit 1."
            )
        elif not (gap := result.gap_db(at_ber, label)):
            lines.append(
                f"The {label} curve has no two neighbouring points, with errors enough, on either "
                f"side of {target}: no gap or loss is given. Widen --ebn0, or run more bits."
            )
        elif packets:
            lines.append(f"Eb/N0 for {label} at {target}: {result.ebn0_db_at(at_ber, label)}")
        else:
            lines.append(f"Gap from {label} to the uncoded ISI-free curve at {target}: {gap}")
        if (reached := result.ebn0_db_at(at_ber, label)) and not packets:
            later = (p for p in result.curve(label) if p.ebn0_db > reached.high)
            if again := next((p for p in later if p.ber_low > at_ber), None):
                lines.append(f"The {label} curve is above {target} again at {again.ebn0_db:g} dB.")
    references = ("float", reference_of(result))
    pairs = [(label, "float") for label in _labels(result) if label not in references]
    pairs += [(label, IDEAL) for label in _labels(result) if packets and label != IDEAL]
    for label, versus in pairs:
        if versus in _labels(result) and (loss := result.loss_db(at_ber, label, versus)):
            lines.append(f"Loss of {label} against {versus} at {target}: {loss}")
    return lines


def figures_of(result: BerResult, at_ber: float) -> dict[str, Any]:
    """What `findings` says, and every point, as plain data."""

    def of_curve(label: str) -> dict[str, Any]:
        versus = reference_of(result) if label == "float" else "float"
        has_loss = label not in (versus, IDEAL) and versus in result.labels
        figures = {
            "ebn0_db": result.ebn0_db_at(at_ber, label),
            "gap_db": None if _of_packets(result) else result.gap_db(at_ber, label),
            "loss_db": result.loss_db(at_ber, label, versus) if has_loss else None,
        }
        return {key: each and asdict(each) for key, each in figures.items()} | {
            "loss_against": versus if has_loss else None
        }

    curves = {label: of_curve(label) for label in _labels(result)}
    return {
        "description": result.description,
        "spec": result.spec.model_dump(),
        "spectral_efficiency": result.spectral_efficiency,
        "occupied_efficiency": result.occupied_efficiency,
        "at_ber": at_ber,
        "loss_db": curves.get("fixed", {}).get("loss_db"),
        "curves": curves,
        "points": [asdict(point) for point in result.points],
    }


def notebook_view(result: BerResult) -> str:
    """Its findings, plot and table, as a piece of HTML."""
    at_ber = usual_target(result.spec, result._sweep.method)
    lines = "<br>".join(map(html.escape, findings(result, at_ber)))
    if not result.points:
        return f"<p>{lines}</p>"
    png = base64.b64encode(figure_bytes(ber_figure(result, at_ber), "png")).decode()
    table = frame_of(*points_table(result)).to_html(index=False, na_rep="", max_rows=60)
    return f'<p>{lines}</p><img width="480" alt="BER" src="data:image/png;base64,{png}">{table}'


def ber_figure(result: BerResult, at_ber: float, versus: str | None = None) -> Figure:
    figure, axes = ber_axes(title(result), result.points)
    labels, versus = _labels(result), versus or reference_of(result)
    if _of_packets(result):
        axes.lines[0].remove()
        axes.set_ylabel("Share of packets lost")
    handles, texts = axes.get_legend_handles_labels()
    for n, label in enumerate(labels):
        text = label
        if label != versus and versus in labels and (loss := result.loss_db(at_ber, label, versus)):
            text += f": loses {loss.plus_minus(3)} dB at {at_ber:.0e}"
        handles.append(draw_curve(axes, result.curve(label), text, style(n)))
        texts.append(text)
    look = {"loc": "lower left", "fontsize": 8, "title": "bars: 95% intervals", "title_fontsize": 7}
    plain_legend(axes, handles, texts, **look)
    return figure


def _cells(result: BerResult, point: Point) -> dict[str, object]:
    """By heading."""
    below = "< " * point.upper_bound
    value, low, high = point.rate
    rate = f"{below}{value:.2e}" if point.known else ""
    reach = ""
    if point.known and not point.upper_bound:
        reach = f"±{(high - low) / (2 * value):.0%}"
    at = {"Eb/N0": f"{point.ebn0_db:g}", "Es/N0": f"{point.esn0_db:.2f}"}
    if _of_packets(result):
        lost = {"Packets": point.frames, "Lost": point.frame_errors, "Share": rate, "95%": reach}
        return {"Curve": point.arith, **at, **lost, "Stopped by": point.stop}
    errors = point.errors if result._sweep.method == "count" else ""
    bits: dict[str, object] = {
        "Bits": f"{point.bits:.3g}",
        "Errors": errors,
        "BER": rate,
        "95%": reach,
    }
    if result.spec.parts.code:
        bits |= {"Bad frames": point.frame_errors, "FER": f"{below}{point.fer:.1e}"}
    return {"Curve": point.arith, **at, **bits, "Stopped by": point.stop}


def points_table(result: BerResult) -> tuple[list[str], list[list[object]]]:
    rows = [_cells(result, point) for point in sorted(result.points, key=lambda p: p.ebn0_db)]
    return list(rows[0]) if rows else [], [list(row.values()) for row in rows]


def esn0_db(result: BerResult, ebn0_db: float) -> float:
    return ebn0_db + result.points[0].esn0_db - result.points[0].ebn0_db


def ber_files(
    result: BerResult, at_ber: float, varied: Sensitivity | None, command: str
) -> dict[str, str | bytes]:
    sweep, page = result._sweep, Page("BER, and what fixed point costs")
    page.text(*findings(result, at_ber))
    design = Design(sweep.spec)
    if sweep.scheme == "ci-ftn" and design.has_receiver and design.floor:
        page.text(design.floor_in_words)
    caption = "Bars are 95% intervals. A point with no errors is an arrow, at its upper bound."
    page.figure("ber", ber_figure(result, at_ber), caption)
    page.table(*points_table(result))
    ideal = not sweep.curves[0].impairments.given()
    if varied:
        add_sensitivity(page, varied)
    elif sweep.scheme == "ci-ftn" and ideal and not _of_packets(result):
        page.text(
            "For loss against word lengths, L and gain, run with --sensitivity, across the target "
            "BER."
        )
    known = [p for p in result.points if p.known]
    if (
        known
        and ideal
        and not _of_packets(result)
        and any(curve.arith != "float" for curve in sweep.curves)
    ):
        nearest = min(known, key=lambda point: abs(math.log(point.ber / at_ber)))
        add_probe(page, probe(design, sweep.chain, nearest.esn0_db, sweep.seed))
    page.provenance(command, sweep.seed, sweep.spec)
    figures = json_text(figures_of(result, at_ber))
    return {"ber.csv": result.to_csv(), "ber.json": figures, **page.files()}


def write_report(
    result: BerResult, folder: str | PathLike[str], *, at_ber: float | None = None
) -> None:
    """Write ber.csv, ber.json, the plot as PNG and PDF, and report.html, as `ciftn ber` does."""
    if not isinstance(result, BerResult):
        raise InputError("write_report takes one result of measure_ber; give each its own folder")
    if at_ber is None:
        at_ber = usual_target(result.spec, result._sweep.method)
    at_ber = number("at-ber", at_ber, 1e-15, 0.4)
    folder = path_of("folder", folder)
    claim_folder(folder, "ber.csv", "arith,ebn0_db,", {"report.html": None})
    replace_report(folder, ber_files(result, at_ber, None, "ciftn_sim.measure_ber"))
