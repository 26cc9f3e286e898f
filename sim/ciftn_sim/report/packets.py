"""What `ciftn rx` writes about packets: the log's rows, and the page."""

from dataclasses import replace

from matplotlib.figure import Figure

from ciftn.packet.demodulator import Packet

from .figures import style
from .page import FILE, Page

_MOST = 4000
_PLOTS = {
    "level_dbfs": "Level (dBFS)",
    "cfo": "Carrier offset\n(cycles a sample)",
    "clock_ppm": "Clock (ppm)",
    "esn0_db": "$E_s/N_0$ (dB)",
}


class Timeline:
    """Evenly chosen packets, in constant memory."""

    def __init__(self) -> None:
        self._kept: list[Packet] = []
        self._count, self._every = 0, 1

    def add(self, packet: Packet) -> None:
        if self._count % self._every == 0:
            self._kept.append(replace(packet, payload=b""))
        if len(self._kept) == _MOST:
            self._kept, self._every = self._kept[::2], 2 * self._every
        self._count += 1

    def page(self, name: str, summary: str, rate: float | None) -> bytes:
        figure = Figure(figsize=(6.4, 6.4), layout="constrained")
        rows = figure.subplots(len(_PLOTS), sharex=True)
        for axes, (field, label) in zip(rows, _PLOTS.items(), strict=True):
            for n, ok in enumerate((True, False)):
                packets = [packet for packet in self._kept if packet.ok == ok]
                times = [packet.sample / (rate or 1) for packet in packets]
                values = [getattr(packet, field) for packet in packets]
                axes.plot(times, values, label="good" if ok else "failed", ls="none", **style(n))
            axes.set_ylabel(label, fontsize=9)
            axes.grid(color="0.9")
            axes.ticklabel_format(useOffset=False)
        rows[0].legend(fontsize=8, loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False)
        rows[-1].set_xlabel("Time (s)" if rate else "Sample")
        page = Page(f"The packets of {name}")
        page.text(summary)
        which = "each packet" if self._every == 1 else f"one packet in {self._every}"
        page.figure("", figure, f"A mark for {which} whose header was good.")
        html = page.files()[FILE]
        assert isinstance(html, bytes)
        return html
