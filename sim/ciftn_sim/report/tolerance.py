"""What `ciftn tolerance` says and writes."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from ciftn import Design
from ciftn.support.output import csv_text

from ..analysis.tolerance import Tolerance
from .figures import draw_estimates, style
from .page import Page

TABLE = "tolerance.csv"
HEADER = "impairment,key,unit,amount,amount_low,amount_high,note"


def _where(design: Design, at_ber: float) -> str:
    return f"where {at_ber * 100:g}% of packets are lost" if design.modem else f"at BER {at_ber:g}"


def summary(design: Design, budget: float, at_ber: float) -> str:
    spec = design.spec
    code = f", {spec.code}" * bool(design.code)
    return (
        f"What costs {budget:g} dB {_where(design, at_ber)}, each alone: {design.title} at "
        f"tau = {spec.tau:g}, {spec.detector} detector{code}, all in fixed point"
    )


def tolerance_table(found: Mapping[str, Tolerance]) -> tuple[list[str], list[list[object]]]:
    rows: list[list[object]] = []
    for name, t in found.items():
        figures = (
            (t.note, "") if t.note else (f"{t.amount:.3g} {t.unit}", f"{t.low:.3g} to {t.high:.3g}")
        )
        rows.append([name, f"--{t.key.replace('_', '-')}", *figures])
    return ["Impairment", "Flag", "Amount", "95%"], rows


def _figure(found: Mapping[str, Tolerance], budget: float, where: str) -> Figure:
    rows = -(-len(found) // 3)
    figure = Figure(figsize=(7.5, 2.07 * rows), layout="constrained")
    for place, (name, t) in enumerate(found.items(), start=1):
        axes = figure.add_subplot(rows, 3, place)
        draw_estimates(axes, list(t.losses), list(t.losses.values()), **style(0))
        axes.axhline(budget, color="0.35", ls="--", lw=1)
        if t.amount is not None:
            axes.axvline(t.amount, color=style(1)["color"], lw=1)
        axes.set_xlabel(f"{name[0].upper()}{name[1:]} ({t.unit})", fontsize=9)
        axes.tick_params(labelsize=8)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.locator_params(nbins=3)
        axes.grid(color="0.9", linewidth=0.6)
    figure.supylabel(f"Loss {where} (dB)", fontsize=10)
    return figure


def tolerance_files(
    found: Mapping[str, Tolerance],
    design: Design,
    budget: float,
    at_ber: float,
    seed: int,
    command: str,
) -> dict[str, str | bytes]:
    subject = "the radios and the channel" if design.modem else "the synchroniser and the radios"
    page = Page(f"How good must {subject} be?")
    page.text(summary(design, budget, at_ber) + ". Losses of different causes roughly add up.")
    page.table(*tolerance_table(found))
    caption = "Loss against the same link with no impairment, with 95% intervals; and the budget."
    if design.modem:
        caption = (
            "Loss against the same packets with their usual offsets alone, with 95% intervals; and "
            "the budget. Each point is read from one Eb/N0, so it is exact only near the budget."
        )
    page.figure("tolerance", _figure(found, budget, _where(design, at_ber)), caption)
    page.provenance(command, seed, design.spec)
    rows = ([name, t.key, t.unit, t.amount, t.low, t.high, t.note] for name, t in found.items())
    return {TABLE: csv_text([HEADER.split(","), *rows]), **page.files()}


def tolerance_data(
    found: Mapping[str, Tolerance], budget: float, at_ber: float
) -> dict[str, object]:
    keys = "key", "unit", "amount", "low", "high", "note"
    each = {name: {key: getattr(t, key) for key in keys} for name, t in found.items()}
    return {"max_loss_db": budget, "at_ber": at_ber, "impairments": each}
