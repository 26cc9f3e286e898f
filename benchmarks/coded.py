"""The figures of docs/coding.md. The arguments: a folder for the plot, then any tables' names."""

import sys
import tempfile
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ciftn import Channel, Design, Ldpc, Receiver, Spec, Transmitter
from ciftn.ldpc.schedule import frame_clocks
from ciftn.link.papr import papr_db
from ciftn.parts import catalogue
from ciftn.rivals import SCHEMES
from ciftn.support.output import write_files
from ciftn_hdl import to_verilog
from ciftn_hdl.bundle.measure import link_papr_db
from ciftn_hdl.cores import core_model
from ciftn_sim import BerResult, measure_ber
from ciftn_sim.ber.statistics import Estimate
from ciftn_sim.cosim.bulk import Bulk
from ciftn_sim.cosim.case import Beats, Timing, verdict
from ciftn_sim.cosim.stimulus import Stimulus
from ciftn_sim.paper.claims import difference
from ciftn_sim.report.figures import figure_files, new_figure, style

CODES = list(catalogue.CODES)
JOINT: dict[str, Any] = {"detector": "joint"}
QPSK = JOINT | {"modulation": "qpsk"}
# A scheme, its keys, and a guess at what it needs beyond Nyquist QPSK.
LINKS: dict[str, tuple[str, dict[str, Any], float]] = {
    "Nyquist QPSK": ("nyquist", {}, 0),
    "Nyquist 8PSK": ("nyquist-8psk", {}, 2),
    "Nyquist 16QAM": ("nyquist-16qam", {}, 2.8),
    "CI-FTN, tau 0.45": ("ci-ftn", JOINT, 0.2),
    "CI-FTN, tau 0.375": ("ci-ftn", JOINT | {"tau": 0.375}, 0.7),
    "QPSK FTN, tau 0.75": ("ci-ftn", QPSK | {"tau": 0.75}, 0.6),
    "QPSK FTN, tau 0.66": ("ci-ftn", QPSK | {"tau": 0.66}, 1.6),
}


def run(spec: Spec, scheme: str, points: list[float], frames: float, seed: int) -> BerResult:
    arith, code = "fixed" if scheme == "ci-ftn" else "float", Design(spec).code
    assert code
    bits = int(frames * code.k)
    points = [round(point, 2) for point in points]
    return measure_ber(
        spec, points, arith=[arith], scheme=scheme, errors=bits, max_bits=bits, seed=seed
    )


@cache
def needed(spec: Spec, scheme: str, guess: float, errors: int, fer: float = 1e-3) -> Estimate:
    """The Eb/N0 for this FER. The search has noise of its own."""
    centre = Ldpc(spec.code).waterfall_db + guess
    for _ in range(3):
        (point,) = run(spec, scheme, [centre], 25 / fer, 1).points
        centre += 0.35 * np.log10(max(point.frame_errors or 0, 1) / 25)
    while True:
        result = run(spec, scheme, [centre - 0.1, centre + 0.1], errors / fer, 2)
        if found := result.ebn0_db_at_fer(fer, result.points[0].arith):
            return found
        centre += 0.15 if (result.points[1].fer or 0) > fer else -0.15


def row(*cells: object) -> None:
    shown = (c.plus_minus() if isinstance(c, Estimate) else c for c in cells)
    print("| " + " | ".join(map(str, shown)) + " |", flush=True)


def gaps() -> None:
    codes = ("ldpc-1/2", "ldpc-3/4")
    nyquist = [needed(Spec(code=code), "nyquist", 0, 500) for code in codes]
    row("Nyquist QPSK needs", *nyquist)
    for keys, guess in (
        (JOINT, 0.2),
        (JOINT | {"tau": 0.375}, 0.7),
        (QPSK | {"tau": 0.75}, 0.6),
        ({}, 0.4),
        ({"detector": "trellis", "tau": 0.375}, 2),
    ):
        ours = (needed(Spec(code=code, **keys), "ci-ftn", guess, 500) for code in codes)
        row(keys, *map(difference, ours, nyquist))


def papr_of(scheme: str, keys: dict[str, Any], **pulse: float) -> float:
    if scheme != "ci-ftn":
        keys = {"modulation": "qpsk", "tau": 1}
    design = Design(Spec(**keys | {"detector": "pair"} | pulse))
    if scheme not in SCHEMES:
        return link_papr_db(design)
    bits = np.random.default_rng(1).integers(0, 2, 600_000, np.uint8)
    return round(papr_db(design.pulse, SCHEMES[scheme](design).symbols(bits)), 1)  # type: ignore[attr-defined]


def efficiency() -> None:
    figure, axes = new_figure(
        "", "$E_b/N_0$ for a frame error rate of $10^{-3}$ (dB)", "Efficiency (bit/s/Hz)"
    )
    for n, (label, (scheme, keys, guess)) in enumerate(LINKS.items()):
        specs = [Spec(code=code, **keys) for code in CODES]
        db = [needed(spec, scheme, guess, 120).value for spec in specs]
        bits = np.array([run(spec, scheme, [9], 200, 1).spectral_efficiency for spec in specs])
        cells = [f"{b:.2f}: {d:.2f}" for b, d in zip(bits, db, strict=True)]
        row(label, *cells, papr_of(scheme, keys))
        axes.plot(db, bits, label=label, **style(n))
        if scheme != "ci-ftn":  # without ISI, the roll-off changes the bandwidth and nothing else
            row(f"{label}, PAPR at roll-off 0.1", papr_of(scheme, keys, rolloff=0.1, span=16))
            axes.plot(db, bits * 1.3 / 1.1, **style(n) | {"ls": ":"})
    axes.plot([], [], "k:", label="Nyquist at roll-off 0.1")
    bits = np.linspace(0.6, 3.1)
    axes.plot(10 * np.log10((2**bits - 1) / bits), bits, color="0.55", lw=2, label="capacity")
    axes.set_ylim(0.6, 3.1)
    axes.legend(loc="upper left", fontsize=7, framealpha=1)
    write_files(Path(sys.argv[1]), figure_files("efficiency", figure))


def floor() -> None:
    for code, keys, points in (
        ("ldpc-1/2", JOINT, [3.4, 3.8, 6]),
        ("ldpc-3/4", JOINT | {"tau": 0.375}, [5.2, 5.8, 7.5]),
        ("ldpc-3/4", QPSK | {"tau": 0.75}, [5, 5.6, 7.5]),
    ):
        found = run(Spec(code=code, **keys), "ci-ftn", points, 4e6, 3).points
        row(code, keys, *(f"{p.ebn0_db:g} dB: {p.frame_errors} of {p.frames}" for p in found))


def clocks() -> None:
    """Information bits a clock, counted in the decoder's Verilog at the Eb/N0 of FER 1e-2."""
    for keys in ({}, JOINT, JOINT | {"tau": 0.375}, QPSK | {"tau": 0.75}):
        design = Design(spec := Spec(code="ldpc-3/4", lanes=4, **keys))
        assert design.code
        assert design.decoder
        ebn0_db = needed(spec, "ci-ftn", 0, 200, 1e-2).value
        bits = np.random.default_rng(1).integers(0, 2, 2000 * design.code.k, np.uint8)
        sent = design.tx.output.from_port(Transmitter(design)(design.code.encode(bits)))
        soft = Receiver(design)(
            design.filter.input.to_port(Channel(design, ebn0_db=ebn0_db, seed=1)(sent))
        )
        beats = Beats.of_bursts([core_model(design, "decoder").input.pack(soft)])
        case = Stimulus(design, "decoder", 1).case("frames", beats, Timing())
        with tempfile.TemporaryDirectory() as folder:
            (source := Path(folder, "core.v")).write_text(to_verilog(design, "decoder"))
            with Bulk(source, "ciftn_decoder") as bench:
                outcome = bench.run(case)
        assert not verdict(case, outcome)
        at_eight = design.code.k / frame_clocks(design.decoder, 8)
        row(keys, f"{ebn0_db:.2f} dB", f"{len(bits) / outcome.last_out:.3f}", f"{at_eight:.3f}")


TABLES = {table.__name__: table for table in (gaps, efficiency, floor, clocks)}
for name in sys.argv[2:] or TABLES:
    print(f"\n{name}\n")
    TABLES[name]()
