"""Figure 3 and Figure 4."""

from collections.abc import Mapping
from typing import Protocol

from matplotlib.figure import Figure

from ciftn import Design, Spec

from ..ber.links import link_of, own_spec
from ..ber.result import BerResult
from ..ber.statistics import Estimate
from ..options import ebn0_points
from ..report.figures import ber_axes, draw_curve, style
from ..report.page import Page
from .claims import Claim, difference, in_db, judged

CODE = "ldpc-1/2"


class Measure(Protocol):
    def __call__(
        self, spec: Spec, ebn0_db: tuple[float, ...], scheme: str, max_bits: float
    ) -> BerResult: ...


def _figure(heading: str, results: Mapping[str, BerResult], floor: float) -> Figure:
    figure, axes = ber_axes(heading, [p for r in results.values() for p in r.points], 4.4)
    for n, (label, result) in enumerate(results.items()):
        draw_curve(axes, result.curve("float"), label, style(n))
        if fixed := [point for point in result.points if point.arith == "fixed"]:
            axes.plot(
                [p.ebn0_db for p in fixed if p.errors],
                [p.ber for p in fixed if p.errors],
                "x",
                ms=4,
                color=style(n)["color"],
            )
    axes.plot([], [], "x", ms=4, color="0.35", label="the same, in fixed point")
    axes.set_ylim(bottom=floor)
    axes.legend(loc="lower left", fontsize=7.5)
    return figure


def _cell(estimate: Estimate | None) -> str:
    return estimate.plus_minus() if estimate else "not reached"


def _coded_gap(
    coded: Mapping[str, BerResult], label: str, ber: float, arith: str = "float"
) -> Estimate | None:
    free = coded["no ISI, simulated"].ebn0_db_at(ber, "float")
    return difference(coded[label].ebn0_db_at(ber, arith), free)


def _add_table_of_gaps(
    page: Page, plain: Mapping[str, BerResult], coded: Mapping[str, BerResult]
) -> None:
    arithmetics = ("float", "fixed")
    measures = ("Uncoded at 1e-5", "Coded at 1e-4", "Coded at 1e-5")
    rows = []
    for label in [*plain][1:]:
        gaps = [plain[label].gap_db(1e-5, a) for a in arithmetics]
        gaps += [_coded_gap(coded, label, ber, a) for ber in (1e-4, 1e-5) for a in arithmetics]
        rows.append([label, *map(_cell, gaps)])
    page.table(["Gap to no ISI, dB", *(f"{m}, {a}" for m in measures for a in arithmetics)], rows)


def figure_3(page: Page, measure: Measure) -> tuple[list[Claim], dict[str, BerResult]]:
    links = {"no ISI, simulated": ("nyquist", 1.0, 3.0)}
    links |= {
        f"tau = {tau}": ("ci-ftn", tau, top) for tau, top in ((0.6, 3.0), (0.5, 3.25), (0.45, 3.5))
    }
    plain, coded = {}, {}
    for label, (scheme, tau, top) in links.items():
        plain[label] = measure(
            Spec(tau=tau), (*ebn0_points("0:8:1"), *ebn0_points("8.5:10.5:0.5")), scheme, 4e8
        )
        coded[label] = measure(Spec(tau=tau, code=CODE), ebn0_points(f"1:{top}:0.25"), scheme, 1e8)

    def gap(label: str) -> Estimate | None:
        return plain[label].gap_db(1e-5, "float")

    page.heading("Figure 3: the paper's detector")
    page.figure(
        "figure-3-uncoded", _figure("Uncoded", plain, 2e-6), "Roll-off 0.3, L = 8; 95% intervals."
    )
    caption = (
        "The rate-1/2 code of IEEE 802.11ad: sum-product decoding, and min-sum in fixed point."
    )
    page.figure("figure-3-coded", _figure("LDPC, rate 1/2, n = 672", coded, 2e-6), caption)
    _add_table_of_gaps(page, plain, coded)
    ours, nyquist = Design().spectral_efficiency, plain["no ISI, simulated"].spectral_efficiency
    more = f"{1 - nyquist / ours:.1%} by its formula; {ours / nyquist - 1:.1%} of Nyquist's"
    claims = [
        in_db("Gap at tau = 0.5, at 1e-5", "follows no ISI", 0, gap("tau = 0.5")),
        in_db("Gap at tau = 0.45, at 1e-5", "about 0.6 dB", 0.6, gap("tau = 0.45")),
        in_db(
            "Coded gap at tau = 0.45, at 1e-5",
            "about 0.6 dB",
            0.6,
            _coded_gap(coded, "tau = 0.45", 1e-5),
        ),
        judged(
            "Spectral efficiency at tau = 0.45",
            "10% more",
            more,
            round(1 - nyquist / ours, 2) == 0.1,
        ),
    ]
    return claims, {
        f"{kind}, {k}": r
        for kind, rs in (("uncoded", plain), ("coded", coded))
        for k, r in rs.items()
    }


def equal_efficiency_tau(scheme: str, efficiency: float) -> float:
    """The tau at which a scheme has this many bit/s/Hz, with its prefix or guard counted."""
    tau = 0.9
    for _ in range(3):
        link = link_of(Design(own_spec(Spec(tau=tau), scheme)), scheme, "detector")
        # Its efficiency is bits_per_symbol / (tau bandwidth).
        tau = round(link.bits_per_symbol / (link.pulse.bandwidth * efficiency), 4)
    return tau


def figure_4(page: Page, measure: Measure) -> tuple[list[Claim], dict[str, BerResult]]:
    efficiency, points = Design().spectral_efficiency, (*ebn0_points("4:8:1"), 8.5, 9.0, 9.5)
    far = (*points, 10.0, 10.5, 11.0, 11.5)
    results = {
        "CI-FTN, the paper's detector": measure(Spec(), points, "ci-ftn", 1e8),
        "CI-FTN, optimal": measure(Spec(), points[:-1], "ci-ftn-optimal", 3e7),
    }
    for label, scheme, reach, bits in (
        ("FTN, M-BCJR", "ftn-mbcjr", points[:-1], 3e7),
        ("FTN, successive cancellation", "ftn-sic", points, 1e8),
        ("FTN, MMSE-FDE", "ftn-fde", points, 1e8),
        ("FTN, SVD", "ftn-svd", far, 1e8),
        ("FTN, SVD with power allocation", "ftn-svd-flat", points, 1e8),
    ):
        results[label] = measure(
            Spec(tau=equal_efficiency_tau(scheme, efficiency)), reach, scheme, bits
        )
    page.heading("Figure 4: the rivals")
    figure = _figure(f"All at {efficiency:.2f} bit/s/Hz", results, 1e-5)
    page.figure("figure-4", figure, "Prefixes and guards are counted, in energy and in rate.")
    # At equal tau instead, which leaves the rate that the prefix or guard costs uncounted.
    for label, scheme, reach in (("MMSE-FDE", "ftn-fde", points), ("SVD", "ftn-svd", far)):
        results[f"FTN, {label} at tau = 0.9"] = measure(Spec(tau=0.9), reach, scheme, 1e8)
    gaps = {label: result.gap_db(1e-4, "float") for label, result in results.items()}
    rows = (
        [k, r.description, f"{r.spectral_efficiency:.3f}", _cell(gaps[k])]
        for k, r in results.items()
    )
    page.table(["Link", "Settings", "bit/s/Hz", "Gap at 1e-4, dB"], rows)
    lead = difference(gaps["FTN, MMSE-FDE"], gaps["CI-FTN, the paper's detector"])
    return [
        in_db("Gap of M-BCJR, at 1e-4", "none", 0, gaps["FTN, M-BCJR"]),
        in_db("CI-FTN's lead over MMSE-FDE, at 1e-4", "about 0.3 dB", 0.3, lead),
        in_db("Gap of SVD precoding, at 1e-4", "about 1.7 dB", 1.7, gaps["FTN, SVD"]),
    ], results
