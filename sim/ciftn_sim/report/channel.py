"""The part of `ciftn rx --report` that shows the channel which the equaliser found."""

from collections.abc import Iterable

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from ciftn import Design
from ciftn.blocks import modem_of
from ciftn.packet import channel_estimate
from ciftn.packet.demodulator import Packet
from ciftn.packet.sync.equaliser import DELAYS
from ciftn.transfer.packets.tuner import Tuning

from .figures import COLOURS
from .page import Page

_IN_BAND = 0.25
"""Where the signal's spectrum is under this share of its peak, training hardly moves the taps."""


def add_channel(page: Page, examples: Iterable[Packet], design: Design, tuning: Tuning) -> None:
    page.heading("The channel")
    with_echo = [packet for packet in examples if packet.echo_db is not None]
    if not with_echo:
        page.text("The equaliser found no echo in the packets above, and left them as they were.")
    for packet in with_echo:
        caption = (
            f"The channel that packet {packet.sequence} met, and the equaliser that undoes it. Its "
            f"strongest echo is about {packet.echo_db:.0f} dB, and {packet.echo_delay:.1f} Nyquist "
            "periods from the strongest path."
        )
        page.figure("", _figure(packet, design, tuning), caption)


def _figure(packet: Packet, design: Design, tuning: Tuning) -> Figure:
    figure = Figure(figsize=(5.2, 2.7), layout="constrained")
    response, taps = figure.subplots(1, 2, width_ratios=(1.25, 1))
    in_band = channel_estimate.spectrum(design.modulation) > _IN_BAND
    channel = channel_estimate.response(
        packet.equaliser_taps, design.modulation, modem_of(design).training
    )
    gain = abs(channel)[in_band]
    pair_rate = (tuning.rate or 1) / tuning.step / design.modulation.period
    frequency = channel_estimate.FREQUENCIES[in_band] * pair_rate
    response.plot(frequency, 20 * np.log10(gain), color=COLOURS[0])
    unit = "Hz" if tuning.rate else "cycles a sample"
    response.set(xlabel=f"From the carrier ({unit})", ylabel="Channel's gain (dB)")
    if tuning.rate:
        response.xaxis.set_major_formatter(EngFormatter(sep=""))

    taps.bar([0, *DELAYS], [1, *abs(packet.equaliser_taps)], 0.5, color=COLOURS[0])
    taps.set(
        xlabel="Delay (pairs)",
        ylabel="Equaliser's taps",
        xticks=range(DELAYS[0], DELAYS[-1] + 1, 2),
    )
    for axes in (response, taps):
        axes.grid(color="0.9")
        axes.set_axisbelow(True)
    return figure
