"""What `ciftn review` says and writes."""

import numpy as np
from matplotlib.figure import Figure

from ciftn import Design
from ciftn.link.spectra import MaskCheck, response_of, transmitter_spectrum
from ciftn.support.output import json_text

from ..ber.result import amount_in_words
from ..junit import junit_xml
from ..report.ber import ber_figure
from ..report.figures import COLOURS, new_figure
from ..report.page import Page
from ..report.ranges import add_ranges
from .loss import TotalLoss
from .result import Review

PAGE, DATA, TESTS = "review.html", "review.json", "junit.xml"


def conclusion(review: Review) -> str:
    if bad := [check.subject for check in review.checks if check.is_bad]:
        return f"FAIL: {'; '.join(bad)}."
    unlimited = sum(not check.limit for check in review.checks)
    return f"PASS: every limit is met. {unlimited} of the {len(review.checks)} figures have none."


def shares_table(loss: TotalLoss) -> tuple[list[str], list[list[str]]]:
    rows = [
        [name, share.plus_minus(3) if share else "too large to measure"]
        for name, share in (loss.by_word | loss.by_impairment).items()
    ]
    if loss.together_db is not None:
        rows.append(
            ["the rest: what they add together, and the shares' noise", f"{loss.together_db:z.3f}"]
        )
    return [f"Share of the loss at {loss.shares_at_ber:g}", "dB"], rows


def _about(review: Review) -> list[str]:
    design = review.design
    code = f", {design.spec.code}" * bool(design.code)
    amounts = [amount_in_words(*each) for each in review.impairments.given().items()]
    amounts += ["each packet's random offsets"] * bool(design.modem)
    devices = {each.synthesis.device for each in review.placed.values() if each.synthesis}
    placed = f"The cores are placed on {', '.join(devices)}, with one seed."
    return [
        f"{design.title} at tau = {design.spec.tau:g}, {design.pulse.title}, "
        f"{design.spec.detector} detector{code}. Impairments: {', '.join(amounts) or 'none'}.",
        (placed if devices else "No core was placed, so area and clock are not reviewed.")
        + " No figure here is from a board or a vendor's tool.",
    ]


def _add_loss(page: Page, review: Review) -> None:
    loss = review.loss
    page.heading("Loss")
    page.text(
        "The total is the Eb/N0 that the impaired fixed-point chain needs, from bits to bits, "
        "beyond the floating-point link with no impairment. A word's share is its loss while every "
        "other word is as long as it can be. An impairment's is what it alone adds to the "
        "fixed-point chain. The top of the total's 95% interval must be within the limit."
    )
    page.table(*shares_table(loss))
    caption = "The curves float and fixed have no impairment. Their points are in ber.csv."
    figure = ber_figure(loss.curves, loss.at_ber, versus="float")
    figure.axes[0].set_title("")  # it would describe only the first curve
    page.figure("ber", figure, caption)


def _spectrum(heading: str, design: Design, *, sent: bool, checked: MaskCheck | None) -> Figure:
    modulation = design.modulation
    if sent:
        fixed, exact = transmitter_spectrum(design.tx, modulation), modulation.pair
    else:
        matched = design.modem.filter if design.modem else design.filter
        fixed = response_of(matched.taps, modulation)
        exact = modulation.pair if design.modem else design.exact_filter
    figure, axes = new_figure(heading, "Frequency (1 / T)", "Level (dB)", 3.3)
    ideal = response_of(exact, modulation)
    axes.plot(ideal.frequency, ideal.level_db, color="0.6", lw=1, label="floating point")
    axes.plot(fixed.frequency, fixed.level_db, color=COLOURS[0], lw=1, label="fixed point")
    axes.set(xlim=(0, fixed.frequency[-1]), ylim=(-80, 5))
    if checked:
        upper = [*checked.mask.upper, (1e3, checked.mask.upper[-1][1])]
        axes.plot(*np.transpose(upper), color=COLOURS[1], ls="--", lw=1, label="mask")
        if checked.mask.lower:
            axes.plot(*np.transpose(checked.mask.lower), color=COLOURS[1], ls="--", lw=1)
    axes.legend(fontsize=8, loc="upper right")
    return figure


def _add_cores(page: Page, review: Review) -> None:
    page.heading("What was compared")
    page.text(
        "Each Verilog file in the folder bundle ran against the bit-true model: directed cases "
        "with stalls, resets and extreme values, and then random ones. junit.xml lists every case."
    )
    rows = []
    for core, entry in review.cores.items():
        found = review.cosimulated[core].checked
        counts = [found.cases, found.bursts, found.bits] if found else []
        cells = [f"{n:,}" for n in counts] or ["FAIL", "", ""]
        rows.append([entry["file"], *cells, entry["sha256"]])
    page.table(["File", "Cases", "Bursts", "Bits", "SHA-256"], rows)
    for core, placed in review.placed.items():
        if placed.synthesis and placed.synthesis.critical_path:
            page.text(f"Critical path of {core}: {placed.synthesis.critical_path}.")


def review_files(review: Review, command: str, seed: int) -> dict[str, str | bytes]:
    design, page = review.design, Page(f"Design review of {review.design.spec.name}")
    page.text(*_about(review))
    page.heading(conclusion(review))
    page.table(*review.table)
    page.code(
        "\nReviewed by ____________________   Date __________   Signature ____________________\n"
    )
    _add_loss(page, review)
    page.heading("Formats")
    page.table(
        ["Word", "Format", "Step"], ((n, f, f"{f.lsb:.4g}") for n, f in design.formats.items())
    )
    add_ranges(page, review.ranges)
    page.heading("Spectra")
    sent = _spectrum("Transmitter", design, sent=True, checked=review.mask)
    page.figure("transmitter", sent, str(review.mask or "For random bits, against the passband."))
    matched = _spectrum("Receive filter", design, sent=False, checked=None)
    page.figure("filter", matched, "Its response, against the passband.")
    _add_cores(page, review)
    page.provenance(command, seed, design.spec)
    return {
        DATA: json_text(review.to_data()),
        TESTS: junit_xml(review.verdicts),
        "ber.csv": review.loss.curves.to_csv(),
        **page.files(PAGE),
    }
