"""The gaps of docs/detectors.md, and its figure. The argument is the folder to write."""

import itertools
import sys
from pathlib import Path

from ciftn import Spec
from ciftn.link.detectors import DETECTORS
from ciftn.support.output import write_files
from ciftn_sim import measure_ber
from ciftn_sim.ber.statistics import Estimate
from ciftn_sim.paper.claims import difference
from ciftn_sim.report.figures import draw_estimates, figure_files, new_figure, style

TAUS = (0.6, 0.55, 0.5, 0.45, 0.425, 0.4, 0.375, 0.36, 0.35)
LARGEST_GAP_DB = 2.0


def needed(
    spec: Spec, scheme: str, bits: float, start_db: float, step_db: float
) -> Estimate | None:
    """The Eb/N0 for a BER of 1e-5, in fixed point where there is such a model."""
    arith = "fixed" if scheme == "ci-ftn" else "float"
    for n in itertools.count():
        ebn0_db = start_db + n * step_db
        if n * step_db > LARGEST_GAP_DB + step_db:
            return None
        trial = measure_ber(
            spec, [ebn0_db], arith=[arith], scheme=scheme, errors=200, max_bits=int(bits / 10)
        )
        if trial.points[0].errors < 1e-5 * trial.points[0].bits:
            break
    points = [ebn0_db - 1.5 * step_db, ebn0_db - 0.5 * step_db, ebn0_db + 0.5 * step_db]
    result = measure_ber(
        spec, points, arith=[arith], scheme=scheme, errors=2000, max_bits=int(bits), seed=2
    )
    return result.ebn0_db_at(1e-5, arith)


def gap(spec: Spec, scheme: str = "ci-ftn", bits: float = 1e8) -> Estimate | None:
    return difference(needed(spec, scheme, bits, 9.6, 0.3), Estimate(9.588, 9.588, 9.588))


def row(label: str, gaps: list[Estimate | None]) -> None:
    cells = (
        f"{g.value:.2f} ± {g.high - g.value:.2f}" if g else f"over {LARGEST_GAP_DB:g}" for g in gaps
    )
    print("| " + " | ".join([label, *cells]) + " |", flush=True)


figure, axes = new_figure(
    "", "Spectral efficiency (bit/s/Hz)", "Gap to no ISI at BER $10^{-5}$ (dB)"
)
print("| tau | " + " | ".join(map(str, TAUS)) + " |")
for n, name in enumerate(DETECTORS):
    gaps = [gap(Spec(tau=tau, detector=name)) for tau in TAUS]
    row(name, gaps)
    draw_estimates(
        axes,
        [1 / (1.3 * tau) for tau in TAUS],
        gaps,
        label=f"CI-FTN, {name}, fixed point",
        **style(n),
    )

# QPSK carries two bits a symbol, so it matches CI-FTN's efficiency at twice the tau.
taus = (0.5, 0.45, 0.4, 0.375, 0.35)
print("| tau of CI-FTN | " + " | ".join(map(str, taus)) + " |")
for scheme, label, bits, look in (
    ("ftn-sic", "successive cancellation", 1e8, style(4)),
    ("ftn-mbcjr", "M-BCJR", 3e7, style(7)),
):
    gaps = [gap(Spec(tau=2 * tau), scheme, bits) for tau in taus]
    row(scheme, gaps)
    x = [1 / (1.3 * tau) for tau in taus]
    draw_estimates(axes, x, gaps, label=f"QPSK FTN, {label}, float", ls=":", **look)

axes.plot(1 / (1.3 * 0.45), 0.6, "k*", ms=9, label="the paper's figure")
axes.axvline(2 / 1.3, color="0.35", ls="--", lw=0.8, label="Nyquist QPSK")
axes.secondary_xaxis("top").set_ticks(
    [1 / (1.3 * t) for t in (0.6, 0.5, 0.45, 0.4, 0.375, 0.35)],
    ["τ = 0.6", "0.5", "0.45", "0.4", "0.375", "0.35"],
    fontsize=8,
)
axes.set_ylim(-0.15, 1.7)
axes.legend(loc="upper left", fontsize=7, framealpha=1)
write_files(Path(sys.argv[1]), figure_files("gap", figure))

print("| With ldpc-1/2 | gap |")
free = needed(Spec(code="ldpc-1/2"), "nyquist", 6e7, 2.5, 0.2)
for name, tau, start_db in (
    ("paper", 0.45, 3),
    ("pair", 0.45, 3),
    ("trellis", 0.45, 3),
    ("pair", 0.375, 4),
    ("trellis", 0.375, 4),
):
    ours = needed(Spec(code="ldpc-1/2", detector=name, tau=tau), "ci-ftn", 6e7, start_db, 0.2)
    row(f"{name}, tau = {tau}", [difference(ours, free)])
