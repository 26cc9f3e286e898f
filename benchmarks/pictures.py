"""The manual's pictures of the signal, the packet and the receiver. The argument is a folder."""

import sys
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from ciftn import Design, Spec
from ciftn.link.modulation import Modulation
from ciftn.packet.format import CRC_BYTES, PAYLOAD_START, PREAMBLE_PAIRS
from ciftn.parts.catalogue import CONSTELLATIONS
from ciftn.parts.pulse import root_raised_cosine, rrc_pulse
from ciftn.support.output import write_files
from ciftn_sim.report.figures import COLOURS, figure_bytes

BLUE, _, GREEN, PINK, ORANGE, _, _, GREY = COLOURS
ROLLOFF = 0.3
LEVELS = (1, -1, -1, 1, -1, 1, 1, -1)


def pulses() -> Figure:
    """The same eight bits of one rail, sent in three ways."""
    links = [
        ("Nyquist: one pulse in each period T", 1.0, 1),
        ("FTN: the same pulses, 0.75 T apart", 0.75, 1),
        ("CI-FTN: each pulse twice, 0.375 T apart", 0.375, 2),
    ]
    figure = Figure(figsize=(7.5, 3.2), layout="constrained")
    t = np.linspace(-1.5, 8.5, 1000)
    rows = figure.subplots(len(links), sharex=True)
    for axes, (title, tau, repeats) in zip(rows, links, strict=True):
        levels = np.repeat(LEVELS, repeats) / repeats
        each = [a * root_raised_cosine(t - n * tau, ROLLOFF) for n, a in enumerate(levels)]
        for n, pulse in enumerate(each):
            axes.plot(t, pulse, color=(BLUE, ORANGE)[n // repeats % 2], lw=0.8)
        axes.plot(t, np.sum(each, axis=0), color="black", lw=1.4)
        start, length = -tau / 2, len(levels) * tau
        axes.axvspan(start, start + length, color="0.93", zorder=0)
        axes.set_title(
            f"{title}. Eight bits on I take {length:g} T.", loc="left", fontsize=9, pad=2
        )
        axes.set(yticks=[], xlim=(t[0], t[-1]), ylim=(-2.7, 2.7))
        axes.spines[["left", "right", "top"]].set_visible(False)
    rows[-1].set_xlabel(
        "Time, in Nyquist periods T. The bits are blue and orange in turn, and black is their sum.",
        fontsize=9,
    )
    return figure


def eyes() -> Figure:
    """The pair sums of one rail with no noise, against the time at which they are taken."""
    links = [
        ("Nyquist QPSK", 1.0, 1),
        ("CI-FTN, τ = 0.45", 0.45, 2),
        ("CI-FTN, τ = 0.375", 0.375, 2),
    ]
    figure = Figure(figsize=(7.5, 2.5), layout="constrained")
    levels = np.random.default_rng(1).choice((-1.0, 1.0), 240)
    columns = figure.subplots(1, len(links), sharey=True)
    for axes, (title, tau, symbols) in zip(columns, links, strict=True):
        constellation = CONSTELLATIONS["ci-ftn" if symbols == 2 else "qpsk"]
        sent = Modulation(rrc_pulse(tau, 32 // symbols, ROLLOFF, span=8), constellation)
        period, response = sent.period, np.correlate(sent.pair, sent.pair, "full")
        impulses = np.kron(levels, np.arange(period) == 0)
        sums = np.convolve(impulses, response / response.max(), "same")
        offsets = np.arange(-period, period + 1)
        for pair in range(20, len(levels) - 20):
            colour = BLUE if levels[pair] > 0 else ORANGE
            axes.plot(offsets / period, sums[pair * period + offsets], colour, lw=0.4, alpha=0.35)
        axes.set_title(title, fontsize=9)
        axes.set(xlabel="Time, in pairs", xlim=(-1, 1), xticks=(-1, 0, 1))
    columns[0].set_ylabel("Pair sum, with one bit as 1")
    return figure


def blank(width: float, height: float) -> tuple[Figure, Axes]:
    """With coordinates in inches."""
    figure = Figure(figsize=(width, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, width), ylim=(0, height))
    axes.set_axis_off()
    return figure, axes


def box(axes: Axes, left: float, y: float, width: float, text: str, colour: str) -> None:
    axes.add_patch(Rectangle((left, y - 0.2), width, 0.4, fc=(colour, 0.18), ec=colour))
    axes.text(left + width / 2, y, text, ha="center", va="center", fontsize=7.5)


def packet() -> Figure:
    """One of 240 bytes, to scale, with what its header and its codewords hold."""
    code, size = Design(Spec(code="ldpc-3/4")).code, 240
    assert code
    codewords = -(-8 * (size + CRC_BYTES) // code.k)
    parts = [("Preamble", PREAMBLE_PAIRS, GREEN), ("Header", PAYLOAD_START - PREAMBLE_PAIRS, PINK)]
    parts += [("Codeword", code.n // 2, BLUE)] * codewords
    figure, axes = blank(7.5, 1.75)
    edges = 0.1 + 7.3 * np.cumsum([0, *(pairs for _, pairs, _ in parts)]) / sum(p[1] for p in parts)
    for (name, pairs, colour), left, right in zip(parts, edges, edges[1:], strict=False):
        box(axes, left, 1.45, right - left, f"{name}\n{pairs} pairs", colour)

    def open_out(
        top: tuple[float, float], left: float, fields: dict[str, float], colour: str
    ) -> float:
        right = left
        for text, width in fields.items():
            box(axes, right, 0.55, width, text, colour)
            right += width
        for above, below in zip(top, (left, right), strict=True):
            axes.plot([above, below], [1.25, 0.75], color=colour, lw=0.7, ls=":")
        return (left + right) / 2

    header = {"Version\n3": 0.55, "more\n1": 0.45, "Length\n12": 0.65, "Sequence\n16": 0.8}
    middle = open_out((edges[1], edges[2]), 0.1, header | {"Check\n16": 0.8}, PINK)
    axes.text(middle, 0.15, "48 bits, sent 12 times", ha="center", fontsize=8)
    zeros = codewords * code.k // 8 - size - CRC_BYTES
    payload = {
        f"Payload\n{size} bytes": 2.4,
        f"CRC\n{CRC_BYTES} bytes": 0.65,
        f"Zeros\n{zeros} bytes": 0.65,
    }
    middle = open_out((edges[2], edges[-1]), 3.7, payload, BLUE)
    axes.text(middle, 0.15, "Scrambled, and then encoded with ldpc-3/4", ha="center", fontsize=8)
    return figure


def receiver() -> Figure:
    figure, axes = blank(7.5, 4.0)
    width, pitch = 1.0, 1.23
    rows: dict[float, tuple[str, list[str | None]]] = {
        3.65: (GREEN, [None, "search_filter", "correlator", "peak_detector", "offset_estimator"]),
        2.85: (ORANGE, ["front_end", "dc_loop", "mixer", "matched_filter"]),
        1.85: (BLUE, ["interpolator", "agc", "derotator", "leakage_loop", "equaliser", "header"]),
        1.05: (PINK, ["timing_loop", "gain_loop", "carrier_loop", None, "tap_update", "decoder"]),
        0.3: (PINK, [None, None, None, None, "reference,\nresidual", "deframer"]),
    }
    x, y = {}, {}
    for height, (colour, names) in rows.items():
        for column, name in enumerate(names):
            if name:
                x[name], y[name] = 0.18 + column * pitch + width / 2, height
                is_bits = name in ("header", "decoder", "deframer")
                box(axes, x[name] - width / 2, height, width, name, GREY if is_bits else colour)

    def arrow(*points: tuple[float, float], colour: str = "black") -> None:
        axes.plot(*zip(*points[:-1], strict=True), color=colour, lw=0.8)
        look = {"arrowstyle": "-|>", "color": colour, "lw": 0.8, "shrinkA": 0, "shrinkB": 0}
        axes.annotate("", points[-1], points[-2], arrowprops=look)

    def edge(name: str, side: str) -> tuple[float, float]:
        across, up = {"left": (-1, 0), "right": (1, 0), "top": (0, 1), "bottom": (0, -1)}[side]
        return x[name] + across * width / 2, y[name] + up * 0.2

    for height in (3.65, 2.85, 1.85):
        chain = [name for name in rows[height][1] if name]
        for before, after in pairwise(chain):
            arrow(edge(before, "right"), edge(after, "left"))
    for before, after in (("header", "decoder"), ("decoder", "deframer")):
        arrow(edge(before, "bottom"), edge(after, "top"))
    arrow((0.02, 2.85), edge("front_end", "left"))
    arrow(edge("deframer", "right"), (7.48, 0.3))
    axes.text(0.02, 2.5, "ADC", fontsize=7.5)
    axes.text(7.48, 0.55, "bytes", fontsize=7.5, ha="right")
    arrow(edge("front_end", "top"), (x["front_end"], 3.65), edge("search_filter", "left"))
    turn = (x["matched_filter"], 2.35), (x["interpolator"], 2.35)
    arrow(edge("matched_filter", "bottom"), *turn, edge("interpolator", "top"))
    turn = (x["offset_estimator"], 3.25), (x["mixer"], 3.25)
    arrow(edge("offset_estimator", "bottom"), *turn, edge("mixer", "top"), colour=GREEN)
    axes.text(
        x["offset_estimator"] + 0.08, 3.2, "retunes it for each packet", fontsize=7.5, color=GREEN
    )

    errors, gap = "reference,\nresidual", (x["equaliser"] + x["header"]) / 2 - 0.04
    arrow((gap, 1.85), (gap, 0.62), (x[errors] + 0.3, 0.62), (x[errors] + 0.3, 0.5), colour=PINK)
    arrow(edge(errors, "top"), edge("tap_update", "bottom"), colour=PINK)
    for loop in ("timing_loop", "gain_loop", "carrier_loop", "leakage_loop"):
        arrow(edge(errors, "left"), (x[loop], 0.3), edge(loop, "bottom"), colour=PINK)
    steered = {"timing_loop": "interpolator", "gain_loop": "agc", "carrier_loop": "derotator"}
    for loop, block in (steered | {"tap_update": "equaliser"}).items():
        arrow(edge(loop, "top"), edge(block, "bottom"), colour=PINK)
    return figure


PICTURES = {"pulses": pulses, "eyes": eyes, "packet": packet, "receiver": receiver}
write_files(Path(sys.argv[1]), {f"{n}.png": figure_bytes(f(), "png") for n, f in PICTURES.items()})
