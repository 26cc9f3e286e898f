"""The demodulator core.

s_axis -> front_end -+-> preamble_search
                     |         | retunes      | starts
                     +-> downconverter --> tracker <-> header -> decoder -> deframer -> m_axis

With no code, a detector takes the decoder's place.
"""

import numpy as np
from amaranth.hdl import Const

from ciftn import Design, Spec
from ciftn.beats import demodulator_model
from ciftn.design import as_design
from ciftn.fixed.formats import PORT_BITS
from ciftn.packet.modem import ModemDesign
from ciftn.packet.status import PORTS
from ciftn.packet.trace import Trace, trace_of
from ciftn.support.arrays import Array

from ..parts.core import Core, top_bits
from ..parts.pipeline import Pipeline
from ..parts.probes import Probes, watched
from .payload import PayloadIn, receive_payload
from .status import StatusPorts
from .sync.downconverter import downconvert
from .sync.front_end import front_end
from .sync.header import HeaderReader
from .sync.preamble_search import search
from .sync.tracker import track


class DemodulatorCore(Core):
    """An endless waveform in; whole packets out, a byte at a time.

    It is ready for another sample `clocks_per_sample` clocks after each, whatever else it is doing.
    `payload.user` marks the last byte of a packet that failed its CRC. Each status port is an
    attribute. Everything before the decoder moves only as samples come.
    """

    is_paced = False
    """Its source never waits, and so does not read `ready`."""

    def __init__(self, design: Design | Spec) -> None:
        design = as_design(design)
        super().__init__(demodulator_model(design))
        assert design.modem
        self._modem: ModemDesign = design.modem

    def build(self, p: Pipeline) -> None:
        modem = self._modem
        front = front_end(p, modem, self.i.valid, self.i.ready, self.i.payload.data)
        by_tick = Probes("tick", [front.ticks.is_tick])
        found = search(p, modem, front.ticks, by_tick)
        converted = downconvert(p, modem, front, found)

        is_pair = front.ticks.is_pair
        pairs = p.enabled(is_pair, spare_clocks=front.early_slots.count - 1)
        tracker = pairs.block("tracker", "Follows a packet's timing, level, carrier and echoes.")
        header = HeaderReader(pairs)
        tracked = track(tracker, modem, front, found, converted, header)
        by_pair = tracked.probes

        room = p.signal(1, "room_for_header")
        verdict = header.check(tracked.roles, room)
        payload = header.count_payload(modem.code, verdict, tracked.roles, tracked.soft)
        by_pair.add("header", in_payload=payload.valid, is_last=payload.last, payload=payload.soft)
        self.probes = [by_tick, *converted.probes, by_pair]
        self._watch(p)
        payload = header.with_lead(payload, modem.payload.lead_pairs)

        given = PayloadIn(
            opens=is_pair & verdict.opens.value,
            size=verdict.size,
            sequence=verdict.sequence,
            valid=is_pair & payload.valid.value,
            last=payload.last.value,
            soft=[rail.value for rail in payload.soft],
        )
        decoded, packets = receive_payload(p, modem.payload, given, self.o.ready)
        p.m.d.comb += room.eq(packets.room)
        self.give(p, packets.valid, packets.last, packets.byte, packets.failed_crc)

        status = StatusPorts(p, {port.name: getattr(self, port.name) for port in PORTS})
        status.measure(modem, is_pair, tracked, verdict.opens)
        if decoded:
            status.hold("status_iterations", decoded.frame_done, decoded.iterations)
        else:
            p.m.d.comb += self.status_iterations.eq(0)
        status.count("count_preambles", is_pair & tracked.loads)
        status.count("count_bad_headers", is_pair & verdict.is_bad.value)
        status.count("count_good_packets", packets.good)
        status.count("count_bad_crcs", packets.bad)
        status.count("count_overflows", packets.dropped | is_pair & verdict.refused.value)

    def _watch(self, p: Pipeline) -> None:
        bits = self._modem.search_filter.input.bits

        def model(bursts: list[Array]) -> Trace:
            return trace_of(self._modem, np.concatenate(bursts) << PORT_BITS - bits)

        takes = [self.i.valid] if self.is_paced else [self.i.valid, self.i.ready]
        p = watched(p, takes, top_bits(self.i.payload.data, bits, PORT_BITS), Const(0), model)
        assert p.watch
        p.watch.pipelines += self.probes
