"""What `ciftn wordlength` says and writes."""

from collections.abc import Sequence
from dataclasses import asdict, astuple

from matplotlib.figure import Figure

from ciftn import Design
from ciftn.support.output import csv_text
from ciftn_hdl.bundle.measure import tx_quality

from ..analysis.probe import probe
from ..analysis.search import Candidate
from ..analysis.wordlength import WordLengths
from ..analysis.words import words_of
from .ber import ber_figure, esn0_db
from .figures import COLOURS, draw_estimates, new_figure, style, title
from .losses import add_probe, add_sensitivity
from .page import Page

TABLE = "candidates.csv"
Table = tuple[list[str], list[list[object]]]


def _keys(found: WordLengths) -> list[str]:
    words = words_of(found.best.spec, found._study.chain)
    return [word.key for word in words] + [word.full_scale for word in words if word.full_scale]


def summary(found: WordLengths) -> list[str]:
    best, study, design = found.best, found._study, Design(found.best.spec)
    verdict = "The cheapest found within" if found.met else "The closest found, which misses"
    lines = [
        f"{verdict} {found._max_loss_db:g} dB at BER {study.at_ber:g}: "
        + ", ".join(f"{key} = {getattr(best.spec, key)}" for key in _keys(found)),
        f"Loss on fresh noise: {best.loss_db or 'too large to measure'}. Cost: {best.cost} "
        f"{found.cost_unit}" + f", and {best.rams} block RAMs" * bool(best.rams) + ".",
    ]
    if held := sorted(found._limits.hold):
        lines.append(f"Held as given: {', '.join(held)}.")
    if spectra := found._limits.spectra:
        sent_db = max(spectra.transmitter_rise_db(best.spec), 0)
        filter_db, allowed_db = spectra.filter_rise_db(best.spec), found._limits.max_rise_db
        lines.append(
            "Against the spec's own words, the transmitter's spectrum rises by at most "
            f"{sent_db:.1f} dB, and the receive filter's stop band by {filter_db:.1f} dB; "
            f"{allowed_db:g} dB is allowed. The EVM is {tx_quality(design).evm_db} dB."
        )
    return [*lines, design.floor_in_words]


def _lengths(found: WordLengths) -> list[str]:
    return [key for key in _keys(found) if key.endswith("_bits")]


def _lengths_in_words(found: WordLengths) -> str:
    return "Bits: " + "/".join(key.removesuffix("_bits") for key in _lengths(found))


def _label(candidate: Candidate, keys: Sequence[str]) -> str:
    return "/".join(str(getattr(candidate.spec, key)) for key in keys)


def short_list(found: WordLengths) -> Table:
    """It is narrow enough for a terminal. A star marks the chosen design."""
    rams = any(c.rams for c in found.short_list)
    scales = [key for key in _keys(found) if key.endswith("_scale")]
    rows: list[list[object]] = [
        [
            _label(c, _lengths(found)) + " *" * (c is found.best),
            _label(c, scales),
            c.cost,
            *[c.rams] * rams,
            c.loss_db.plus_minus(3) if c.loss_db else "too large",
        ]
        for c in found.short_list
    ]
    unit = {"LUT4": "LUT4", "register": "Registers", "bits": "Bits"}[found.cost_unit.split()[0]]
    return [_lengths_in_words(found), "Full scale", unit, *["RAMs"] * rams, "Loss, dB"], rows


def sources(found: WordLengths) -> Table:
    return ["Cause", "Loss"], [
        [cause, loss or "too large"] for cause, loss in found.sources.items()
    ]


def _cost_figure(found: WordLengths) -> Figure:
    """Each design has a marker of its own, as labels beside the points would overprint."""
    loss = f"Loss at BER {found._study.at_ber:.0e} (dB)"
    figure, axes = new_figure(title(found._curves), found.cost_unit, loss, 4.6)
    for n, c in enumerate(each for each in found.short_list if each.loss_db):
        look = style(n) | {"ls": "none", "label": _label(c, _lengths(found))}
        if n >= len(COLOURS):
            look["mfc"] = look["color"]
        if c is found.best:
            look |= {"ms": 10, "mew": 1.8, "label": f"{look['label']}, chosen"}
        draw_estimates(axes, [c.cost], [c.loss_db], **look)
    axes.axhline(found._max_loss_db, color="0.35", ls="--", lw=1, label="budget")
    axes.margins(x=0.06)
    key = _lengths_in_words(found)
    figure.legend(loc="outside lower center", ncols=3, fontsize=7, title=key, title_fontsize=7)
    return figure


def _csv(found: WordLengths) -> str:
    rows: list[list[object]] = [
        [
            *_keys(found),
            "cost",
            "cost_unit",
            "loss_db",
            "loss_low_db",
            "loss_high_db",
            "chosen",
            "rams",
        ]
    ]
    for c in found.short_list:
        loss = astuple(c.loss_db) if c.loss_db else ("",) * 3
        keys = (getattr(c.spec, key) for key in _keys(found))
        rows.append([*keys, c.cost, found.cost_unit, *loss, int(c is found.best), c.rams])
    return csv_text(rows)


def wordlength_files(found: WordLengths, command: str) -> dict[str, str | bytes]:
    study, spec = found._study, found.best.spec
    page = Page("Word lengths for a loss budget")
    page.text(*summary(found))
    page.figure(
        "loss-by-cost", _cost_figure(found), "The short list, on fresh noise, with 95% intervals."
    )
    page.figure(
        "ber", ber_figure(found._curves, study.at_ber), "The chosen design, in a run of its own."
    )
    page.text("The short list. A star marks the chosen design, and ± is the 95% interval.")
    page.table(*short_list(found))
    page.heading("Where the loss comes from")
    counted = f", at BER {study.survey.at_ber:g}" * study.rare
    page.text(f"Each cause is added to those above it, starting from floating point{counted}.")
    page.table(*sources(found))
    add_sensitivity(page, found._sensitivity)
    add_probe(
        page, probe(Design(spec), study.chain, esn0_db(found._curves, study.ebn0_db), study.seed)
    )
    page.provenance(command, study.seed, spec)
    return {"spec.toml": spec.to_toml(), TABLE: _csv(found), **page.files()}


def wordlength_data(found: WordLengths) -> dict[str, object]:
    def of(candidate: Candidate) -> dict[str, object]:
        loss = candidate.loss_db and asdict(candidate.loss_db)
        return {"spec": candidate.spec.model_dump(), "cost": candidate.cost, "loss_db": loss}

    return {
        "met": found.met,
        "cost_unit": found.cost_unit,
        "best": of(found.best),
        "short_list": [of(candidate) for candidate in found.short_list],
        "sources": {name: loss and asdict(loss) for name, loss in found.sources.items()},
    }
