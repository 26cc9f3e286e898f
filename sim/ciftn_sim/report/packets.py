"""The page of `ciftn rx --report`. It gathers in constant memory, and draws at the end."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ciftn import Design
from ciftn.packet.demodulator import BadHeader, Detection, Packet
from ciftn.packet.format import PAYLOAD_START
from ciftn.support.arrays import Complexes, Floats
from ciftn.transfer.packets.tuner import Tuning, swapped

from .channel import add_channel
from .figures import COLOURS, style
from .page import FILE, Page
from .waterfall import Waterfall

_MOST_MARKS = 4000
_KINDS = {"good": COLOURS[0], "failed": COLOURS[1], "bad header": COLOURS[6]}
_BAND_COLOUR = COLOURS[2]
_SHOWN_DB = 80
"""The spectra show no more than this below their peak."""


def _kind(found: Detection) -> str:
    if isinstance(found, BadHeader):
        return "bad header"
    return "good" if found.ok else "failed"


def _decibels(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power, power.max() * 10 ** (-_SHOWN_DB / 10))))


class _Thinned:
    """Evenly chosen detections: whenever there are too many, every other one is dropped."""

    def __init__(self) -> None:
        self.kept: list[Detection] = []
        self.every = 1
        self._count = 0

    def add(self, found: Detection) -> None:
        if self._count % self.every == 0:
            self.kept.append(found.without_data() if isinstance(found, Packet) else found)
        if len(self.kept) == _MOST_MARKS:
            self.kept, self.every = self.kept[::2], 2 * self.every
        self._count += 1


class PacketReport:
    def __init__(self, design: Design, tuning: Tuning, start: int) -> None:
        """`start` is the number of the first sample that it will be given."""
        assert design.modem
        self._design, self._modem, self._tuning, self._start = design, design.modem, tuning, start
        self._waterfall = Waterfall(tuning.bins)
        # Each kind is thinned apart, so that a rare failure is not lost among the good packets.
        self._marks = {kind: _Thinned() for kind in _KINDS}
        self._examples: dict[str, Packet] = {}
        self._hertz = tuning.rate or 1.0
        """What a cycle a sample comes to on the axes. A sample comes to the inverse of this."""

    def add_samples(self, samples: Complexes) -> None:
        self._waterfall.add(swapped(samples) if self._tuning.swap_iq else samples)

    def add_detection(self, found: Detection) -> None:
        kind = _kind(found)
        self._marks[kind].add(found)
        if isinstance(found, Packet):
            example = self._examples.setdefault(kind, found)
            if len(found.soft) > len(example.soft):
                self._examples[kind] = found

    def page(self, name: str, summary: str) -> bytes:
        page = Page(f"The packets of {name}")
        page.text(f"{summary}.")
        page.heading("The signal")
        if (rows := self._waterfall.rows()).any():
            page.figure("", self._spectrum(rows), self._spectrum_caption())
            page.figure("", self._waterfall_figure(rows), self._waterfall_caption())
        else:
            page.text("There is no spectrum, as there were no samples, or only silent ones.")
        if self._examples:
            self._add_packets(page)
        else:
            page.text("No header was read, so there are no packets, and no soft values, to show.")
        html = page.files()[FILE]
        assert isinstance(html, bytes)
        return html

    def _add_packets(self, page: Page) -> None:
        page.heading("Soft values")
        page.text(
            "These are what the decoder is given, after the level, the carrier, the timing and "
            "any echoes have been corrected. The link's own intersymbol interference is still in "
            "them, so even a clean signal shows four clouds, and not four points."
        )
        for kind in ("good", "failed"):
            if packet := self._examples.get(kind):
                page.figure("", self._soft_values(packet), self._soft_caption(packet))
        add_channel(page, self._examples.values(), self._design, self._tuning)
        page.heading("Each packet")
        page.figure("", self._timeline(), f"What was measured of each packet{self._thinned()}.")

    def _thinned(self) -> str:
        thinned = (
            f" (of the {kind} ones, one in {marks.every})"
            for kind, marks in self._marks.items()
            if marks.every > 1
        )
        return "".join(thinned)

    def _band_edges(self) -> tuple[float, float]:
        half = self._design.pulse.band_edge / self._tuning.step
        return (self._tuning.offset - half) * self._hertz, (
            self._tuning.offset + half
        ) * self._hertz

    def _frequency_axis(self, axes: Axes) -> None:
        axes.set_xlim(-self._hertz / 2, self._hertz / 2)
        axes.set_xlabel("Frequency (Hz)" if self._tuning.rate else "Frequency (cycles a sample)")
        if self._tuning.rate:
            axes.xaxis.set_major_formatter(EngFormatter(sep=""))

    @property
    def _time_label(self) -> str:
        return "Time (s)" if self._tuning.rate else "Sample"

    def _spectrum(self, rows: Floats) -> Figure:
        figure = Figure(figsize=(5.2, 4.2), layout="constrained")
        axes = figure.subplots()
        frequency = self._waterfall.frequencies * self._hertz
        axes.axvspan(*self._band_edges(), color=_BAND_COLOUR, alpha=0.15, lw=0, label="our band")
        loudest = rows[np.argsort(rows.sum(axis=1))[-max(len(rows) // 20, 1) :]]
        axes.plot(frequency, _decibels(loudest.mean(axis=0)), c="0.6", lw=0.7, label="loudest 5%")
        axes.plot(
            frequency, _decibels(rows.mean(axis=0)), c=COLOURS[0], lw=1.1, label="all the time"
        )
        axes.set_ylabel(f"Power (dBFS in 1/{rows.shape[1]} of the sample rate)")
        axes.grid(color="0.9")
        axes.legend(fontsize=8, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
        self._frequency_axis(axes)
        return figure

    def _spectrum_caption(self) -> str:
        mirrored = ", after --swap-iq has mirrored it" * self._tuning.swap_iq
        return (
            f"The recording's spectrum{mirrored}. The signal should fill the shaded band, or be "
            "off it by up to a quarter of its width. If it is further, its centre is the value "
            "for --offset. If its width differs, check --tx-rate and the spec."
        )

    def _waterfall_figure(self, rows: Floats) -> Figure:
        figure = Figure(figsize=(5.2, 4.2), layout="constrained")
        axes = figure.subplots()
        power_db = _decibels(rows)
        first, last = self._start, self._start + len(rows) * self._waterfall.samples_a_row
        half_bin = self._hertz / rows.shape[1] / 2
        left, right = -self._hertz / 2 - half_bin, self._hertz / 2 - half_bin
        floor_db, top_db = np.quantile(power_db, [0.2, 0.999]).tolist()
        image = axes.imshow(
            power_db,
            cmap="Greys",
            aspect="auto",
            extent=(left, right, last / self._hertz, first / self._hertz),
            vmin=floor_db,
            vmax=max(top_db, floor_db + 10),
        )
        figure.colorbar(image, label="Power (dBFS)")
        for edge in self._band_edges():
            axes.axvline(edge, color=_BAND_COLOUR, lw=0.8, ls="--")
        self._mark_packets(axes)
        axes.set(ylim=(last / self._hertz, first / self._hertz), ylabel=self._time_label)
        axes.legend(fontsize=8, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False)
        self._frequency_axis(axes)
        return figure

    def _mark_packets(self, axes: Axes) -> None:
        """A bar for as long as each lasts, with a tick at its start, in a column for each kind."""
        low, high = self._band_edges()
        side, edge = (1, high) if self._tuning.offset <= 0 else (-1, low)
        for column, (kind, colour) in enumerate(_KINDS.items(), start=1):
            marks = self._marks[kind].kept
            starts = np.array([found.sample for found in marks]) / self._hertz
            lengths = np.array([self._length(found) for found in marks]) / self._hertz
            place = np.full(len(marks), edge + side * column * 0.03 * self._hertz)
            axes.vlines(place, starts, starts + lengths, color=colour, lw=2.5, label=kind)
            axes.plot(place, starts, ls="none", marker="_", ms=7, color=colour)

    def _length(self, found: Detection) -> float:
        if isinstance(found, Packet):
            return self._modem.samples(found.size) * self._tuning.step
        return PAYLOAD_START * self._design.modulation.period * self._tuning.step

    def _waterfall_caption(self) -> str:
        return (
            "The same against time, which runs downward. Our band lies between the dashed lines, "
            f"and the bars beside it mark the packets that were found{self._thinned()}."
        )

    def _soft_values(self, packet: Packet) -> Figure:
        figure = Figure(figsize=(5.2, 2.7), layout="constrained")
        plane, series = figure.subplots(1, 2, sharey=True, width_ratios=(1, 1.25))
        i, q = packet.soft.T / self._modem.bit_level
        limit = 1.03 * 128 / self._modem.bit_level
        dots = {"s": 2, "lw": 0, "alpha": 0.5, "color": _KINDS[_kind(packet)]}
        plane.scatter(i, q, **dots)
        plane.set(xlim=(-limit, limit), ylim=(-limit, limit), xlabel="I", ylabel="Q")
        series.scatter(np.arange(len(q)), q, **dots)
        series.set_xlabel("Pair of the payload")
        figure.suptitle(f"A {_kind(packet)} packet", fontsize=10)
        return figure

    def _soft_caption(self, packet: Packet) -> str:
        caption = (
            f"Packet {packet.sequence}, from sample {packet.sample:,}, at an Es/N0 of "
            f"{packet.esn0_db:.1f} dB. A bit has the level 1."
        )
        if packet.ok:
            return caption
        return (
            f"{caption} Noise, a tone or a long echo blurs the whole packet. A change of gain "
            "shows as a step on the right, and a lost carrier as a ring on the left."
        )

    def _all_marks(self) -> list[Detection]:
        return [each for marks in self._marks.values() for each in marks.kept]

    def _timeline(self) -> Figure:
        unit = "Hz" if self._tuning.rate else "cycles a sample"
        plots = {
            "level_dbfs": ("Level (dBFS)", 1.0),
            "cfo": (f"Carrier offset\n({unit})", self._hertz / self._tuning.step),
            "clock_ppm": ("Clock (ppm)", 1.0),
            "esn0_db": ("$E_s/N_0$ (dB)", 1.0),
            "echo_db": ("Echo (dB)", 1.0),
            "leakage_db": ("Leakage (dBc)", 1.0),
        }
        if all(getattr(each, "echo_db", None) is None for each in self._all_marks()):
            del plots["echo_db"]
        figure = Figure(figsize=(5.2, 1.35 * len(plots)), layout="constrained")
        rows = figure.subplots(len(plots), sharex=True)
        for axes, (field, (label, scale)) in zip(rows, plots.items(), strict=True):
            for n, kind in enumerate(("good", "failed")):
                packets = self._marks[kind].kept
                times = [packet.sample / self._hertz for packet in packets]
                values = np.array([getattr(packet, field) for packet in packets], float) * scale
                axes.plot(times, values, label=kind, ls="none", **style(n))
            axes.set_ylabel(label, fontsize=9)
            axes.grid(color="0.9")
            axes.ticklabel_format(useOffset=False)
        rows[0].legend(fontsize=8, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
        rows[-1].set_xlabel(self._time_label)
        return figure
