"""The downconverter: a delay line, the DC loop, the mixer and the matched filter.

A stage is a sample. The line is as long as it takes the search to accept a preamble, so that the
packet's first sample to be read is at stage 0 just after the loops have been loaded for it.
"""

from dataclasses import dataclass

from amaranth.hdl import Cat

from ciftn.fixed.formats import PORT_BITS
from ciftn.packet.modem import ModemDesign
from ciftn.packet.sync.arithmetic import IQ
from ciftn.packet.sync.downconverter import LAG_TICKS

from ...parts.core import split
from ...parts.pipeline import Pipeline
from ...parts.probes import Probes
from ...parts.staged import Stage, Staged
from ...parts.storage import READ_STAGES, Ram
from .dc_loop import remove_dc
from .front_end import FrontEnd, Ticks, filter_to_ticks
from .gears import GainSchedule
from .mixer import mix
from .preamble_search import Found


@dataclass(frozen=True)
class Converted:
    ticks: Ticks
    """The matched filter's."""
    lag_ticks: int
    """When the search is at its tick n, these have come up to n - `lag_ticks` at least."""
    probes: tuple[Probes, Probes]


def _delayed(p: Pipeline, front: FrontEnd, lag: int) -> IQ:
    """The sample `lag` before the one that moves this pipeline, in the steps of the port."""
    depth = 1 << (lag + front.ticks.clocks).bit_length()
    word = Cat(front.samples)
    # Samples are written as they come, which is some clocks before they move this pipeline.
    line = Ram(p.free_running(), "samples", depth, len(word), block=True)
    write_at = p.signal(range(depth), "write_at", init=0)
    p.free_running().update(write_at.eq(write_at + 1), when=front.has_sample)
    line.write(front.has_sample, write_at, word)

    read_at = p.signal(range(depth), "read_at", init=(READ_STAGES + 1 - lag) % depth)
    p.update(read_at.eq(read_at + 1))
    rails = split(p.register(line.read(read_at, p.enable), "late_sample"), len(word) // 2)
    aligned = (rail.as_signed() << PORT_BITS - len(rail) for rail in rails)
    return IQ(*(Staged(p.rail(n).wire(rail, "at_port"), 0) for n, rail in enumerate(aligned)))


def downconvert(p: Pipeline, modem: ModemDesign, front: FrontEnd, found: Found) -> Converted:
    p = p.block("downconverter", "Takes off DC and the offset, and runs the matched filter.")
    is_step = front.moves_samples
    by_sample = p.enabled(is_step, spare_clocks=modem.clocks_per_sample - 1)
    period, samples_a_tick = modem.modulation.period, modem.filter.sps
    period_bits = period.bit_length() - 1
    lag = (LAG_TICKS + found.latency_ticks) * samples_a_tick + front.ticks.first_sample + 1

    retunes = p.wire(found.accepts & front.ticks.is_pair, "retunes")
    gears = GainSchedule(by_sample, retunes, period, "dc_gears")
    centred, dc = remove_dc(
        by_sample, _delayed(by_sample, front, lag), found.dc, gears, period_bits
    )
    phasors, bits = modem.tables.phasors, modem.filter.input.bits
    mixed = mix(by_sample, centred, found.offset, gears, phasors, period_bits, bits)
    now = Stage(by_sample, *mixed)
    words = [now[rail] for rail in mixed]
    ticks = filter_to_ticks(p, modem.filter, words, is_step, lag + now.number, "matched_filter")

    samples = Probes("sample", [is_step], delay=lag)
    samples.add("peak_detector", retunes=Staged(retunes, -1))
    samples.add("dc_blocker", first_dc=IQ(*(Staged(rail, -1) for rail in found.dc)))
    samples.add("offset_estimator", offset=Staged(found.offset, -1))
    samples.add("dc_loop", dc=dc)
    samples.add("mixer", mixed=mixed)
    filtered = Probes("filtered_tick", [ticks.is_tick])
    filtered.add("matched_filter", filtered=ticks.value)

    # At most, the filter's clocks are as many samples. A write then takes one more.
    lag_samples = ticks.first_sample + ticks.clocks + 1 - front.ticks.first_sample
    return Converted(ticks, -(-lag_samples // samples_a_tick), (samples, filtered))
