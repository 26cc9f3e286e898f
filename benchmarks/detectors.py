"""The gaps of docs/detectors.md, and its figure. The argument is the folder to write."""

import sys
from functools import partial
from pathlib import Path
from typing import Any

from ciftn import Design, Spec
from ciftn.parts.catalogue import CONSTELLATIONS
from ciftn.support.output import write_files
from ciftn_hdl.bundle.measure import link_papr_db
from ciftn_sim import measure_ber
from ciftn_sim.ber.statistics import Estimate, isi_free_ebn0_db
from ciftn_sim.paper.claims import difference
from ciftn_sim.report.figures import draw_estimates, figure_files, new_figure, style

TAUS = (0.6, 0.5, 0.45, 0.425, 0.4, 0.375, 0.35)
"""Of CI-FTN. QPSK has the same efficiency at twice these."""
LARGEST_GAP_DB = 2.0
BITS = 10**8
NO_ISI_DB = float(isi_free_ebn0_db(1e-5))


def needed(spec: Spec) -> Estimate | None:
    """The Eb/N0 for a BER of 1e-5, in fixed point."""
    run = partial(measure_ber, spec, arith=["fixed"])
    points = [9.4 + 0.3 * n for n in range(1, 9, 2)]
    rough = run(points, errors=50, max_bits=BITS // 20, seed=1).points
    below = next((point.ebn0_db for point in rough if point.ber < 1e-5), None)
    if below is None:
        return None
    points = [below - 0.7, below - 0.25, below + 0.2]
    return run(points, errors=2000, max_bits=BITS, seed=2).ebn0_db_at(1e-5, "fixed")


def gap(spec: Spec) -> Estimate | None:
    return difference(needed(spec), Estimate(NO_ISI_DB, NO_ISI_DB, NO_ISI_DB))


def row(label: str, cells: list[str]) -> None:
    """QPSK has no cell for the largest tau."""
    blank = [""] * (len(TAUS) - len(cells))
    print("| " + " | ".join([label, *blank, *cells]) + " |", flush=True)


figure, axes = new_figure(
    "", "Spectral efficiency (bit/s/Hz)", "Gap to no ISI at BER $10^{-5}$ (dB)"
)
DETECTORS: dict[str, dict[str, Any]] = {
    "paper": {},
    "pair": {"detector": "pair"},
    "trellis": {"detector": "trellis"},
    "trellis, 8 lanes": {"detector": "trellis", "lanes": 8},
}
print("| tau of CI-FTN | " + " | ".join(map(str, TAUS)) + " |")
for name, modulation in CONSTELLATIONS.items():
    taus = [tau * 2 / modulation.repeats for tau in TAUS if tau * 2 / modulation.repeats <= 1]
    efficiencies = [2 / (1.3 * tau * modulation.repeats) for tau in taus]
    for n, (label, keys) in enumerate(DETECTORS.items()):
        gaps = [gap(Spec(modulation=name, tau=tau, **keys)) for tau in taus]
        cells = [each.plus_minus() if each else f"over {LARGEST_GAP_DB:g}" for each in gaps]
        row(f"{modulation.title}, {label}", cells)
        look = style(n) | {"ls": "-" if modulation.repeats > 1 else ":"}
        draw_estimates(axes, efficiencies, gaps, label=f"{modulation.title}, {label}", **look)
    papr_db = (link_papr_db(Design(Spec(modulation=name, tau=tau))) for tau in taus)
    row(f"{modulation.title}, PAPR", [str(each) for each in papr_db])

axes.plot(1 / (1.3 * 0.45), 0.6, "k*", ms=9, label="as published")
axes.axvline(2 / 1.3, color="0.35", ls="--", lw=0.8, label="Nyquist QPSK")
axes.set_ylim(-0.15, 1.3)
axes.legend(loc="upper left", fontsize=7, framealpha=1)
write_files(Path(sys.argv[1]), figure_files("gap", figure))
