"""What `ciftn ranges` says and writes."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..ranges.measure import Ranges
from .figures import COLOURS
from .page import Page

TABLE = "ranges.csv"
_ACROSS = 4


def ranges_table(found: Ranges) -> tuple[list[str], list[list[object]]]:
    header = ["Word", "Bits", "Saturated", "Spare bits", "SQNR, dB", "In the Verilog"]
    rows: list[list[object]] = [
        [
            each.word,
            each.bits,
            f"{100 * each.saturated:.3g}%",
            each.spare_bits,
            "" if each.sqnr_db is None else f"{each.sqnr_db:.1f}",
            each.verilog,
        ]
        for each in found.words.values()
    ]
    return header, rows


def advice(found: Ranges) -> list[str]:
    if found.cost_db is None:
        return ["No bit could be decided from this signal, so later words are missing."]
    lines = [f"{each.word}: {each.advice}." for each in found.words.values() if each.advice]
    closing = "Each change is judged alone. `ciftn wordlength` measures them together, by the BER."
    return [
        f"The receiver's words cost about {found.cost_db:.2f} dB on this signal.",
        *([*lines, closing] if lines else ["No word is worth widening, and none can be cut."]),
    ]


def ranges_data(found: Ranges) -> dict[str, Any]:
    words = [each.row | {"histogram": each.histogram} for each in found.words.values()]
    return {"signal": found.signal, "cost_db": found.cost_db, "words": words}


def histograms(found: Ranges) -> Figure:
    rows = -(-len(found.words) // _ACROSS)
    figure = Figure(figsize=(8.5, 1.35 * rows), layout="constrained")
    for place, each in enumerate(found.words.values(), start=1):
        axes = figure.add_subplot(rows, _ACROSS, place)
        shares = np.array(each.histogram) / sum(each.histogram)
        edges = np.linspace(-1 if each.is_signed else 0, 1, len(shares) + 1)
        axes.stairs(shares, edges, fill=True, color=COLOURS[0])
        axes.set(yscale="log", ylim=(1e-6, 1), yticks=[1e-6, 1e-3, 1], xlim=edges[[0, -1]])
        axes.set_title(f"{each.word}, {each.bits} bits", fontsize=8, pad=2)
        axes.tick_params(labelsize=7)
        axes.minorticks_off()
    return figure


def add_ranges(page: Page, found: Ranges) -> None:
    page.text(
        f"The signal is {found.signal}. A value is saturated if it is at an end of its word's "
        "range. It keeps its sign, so that need not cost anything. Spare bits are top bits that no "
        "value needed. SQNR is the power of the floating-point model's value, against that of the "
        "difference from it."
    )
    page.table(*ranges_table(found))
    caption = "The share of each word's values in each bin, from its lowest code to its highest."
    page.figure("ranges", histograms(found), caption, is_wide=True)


def ranges_files(found: Ranges, command: str, seed: int) -> dict[str, str | bytes]:
    page = Page("How each word uses its range")
    page.text(*advice(found))
    add_ranges(page, found)
    page.provenance(command, seed, found.spec)
    return {TABLE: found.to_csv(), **page.files()}
