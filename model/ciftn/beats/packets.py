"""The models of `ciftn_modulator` and `ciftn_demodulator`."""

from collections import deque
from collections.abc import Callable

import numpy as np

from ..blocks import modem_of
from ..design import Design
from ..fixed.beats import Beats
from ..fixed.ports import Port
from ..packet.demodulator import DemodulatorBlock, Packet
from ..packet.format import MAX_BYTES, USUAL_BYTES
from ..packet.modem import ModemDesign
from ..packet.modulator import ModulatorBlock
from ..packet.status import PORTS
from ..support.arrays import Array, Bits, Samples
from ..transceiver.loopback import PACKET_GAIN, scaled
from .core_model import CoreModel, DacToAdc
from .revisions import revision_of
from .streams import CoreStream

BYTES_IN = Port("bytes", 1)
BYTES_OUT = Port("bytes", 1, user=True)

_FRONT_END_SAMPLES = 24
_TRACKER_PAIRS = 23
"""Bounds on the demodulator's registers that move only with a sample, and only with a pair."""
_BUSY_TRACKER_CLOCKS = 12
"""A tracker that has few clocks for each pair spreads this many clocks' work over more pairs."""


def packet_beats(payload: bytes, *, ok: bool = True) -> Array:
    """As they leave the demodulator: `tuser` marks the last of a packet that failed its CRC."""
    marks = np.zeros(len(payload), bool)
    marks[-1] = not ok
    return BYTES_OUT.marked(np.frombuffer(payload, np.uint8), marks)


class PayloadStream(CoreStream):
    """Bytes in. A packet is due whole, once `tlast` has come or it is as long as it can be."""

    def __init__(self, output: Port, send: Callable[[bytes, bool], Array]) -> None:
        """`send` gives the burst of output beats for each payload in turn, and its `more`."""
        super().__init__(BYTES_IN, output)
        self._send = send
        self._payload_so_far = b""

    def _due_after(self, beats: Beats) -> Beats:
        *ended, going_on = np.split(beats.data, np.flatnonzero(beats.last) + 1)
        payloads = [payload for rows in ended for payload in self._payloads(rows, last=True)]
        payloads += self._payloads(going_on, last=False)
        return self._of_bursts([self._send(*payload) for payload in payloads])

    def _payloads(self, rows: Array, *, last: bool) -> list[tuple[bytes, bool]]:
        data = self._payload_so_far + rows.tobytes()
        whole = len(data) if last else len(data) - len(data) % MAX_BYTES
        self._payload_so_far = data[whole:]
        stops = range(MAX_BYTES, whole + MAX_BYTES, MAX_BYTES)
        return [(data[stop - MAX_BYTES : stop], not last or stop < whole) for stop in stops]


def _payload_bits_a_sample(modem: ModemDesign) -> float:
    return 8 * USUAL_BYTES / modem.samples(USUAL_BYTES)


def _as_bytes(bits: Bits, channel: DacToAdc) -> Array:
    return np.packbits(bits)


def modulator_model(design: Design) -> CoreModel:
    modem = modem_of(design)
    output = Port("waveform", 1, design.tx.output)

    def stream() -> PayloadStream:
        modulate = ModulatorBlock(design.tx, modem.code)
        return PayloadStream(output, lambda data, more: output.pack(modulate(data, more=more)))

    return CoreModel(
        input=BYTES_IN,
        output=output,
        stream=stream,
        packets=True,
        bits_per_clock=_payload_bits_a_sample(modem),
        bits_per_beat=8,
        steady=False,
        frame_bits=modem.code.k,
        signal=_as_bytes,
        peaks=[],
        revision=revision_of("modulator"),
    )


def pipeline_samples(modem: ModemDesign) -> int:
    """The most samples by which the core's tracker is behind the model's.

    A core with short filters has fewer than this: up to 20 fewer, at an `sps` of 2.
    """
    samples_a_pair = modem.modulation.period
    clocks_a_pair = samples_a_pair * modem.clocks_per_sample
    pairs = _TRACKER_PAIRS + _BUSY_TRACKER_CLOCKS // clocks_a_pair + modem.payload.lead_pairs
    in_registers = _FRONT_END_SAMPLES + pairs * samples_a_pair
    # The core's search need not wait for the samples under its filter's last taps, which are zero.
    taps = np.array(modem.search_filter.taps)
    return in_registers - (len(taps) - len(np.trim_zeros(taps, "b")))


class _DemodulatorStream(CoreStream):
    """It ignores `tlast`, and does not give out a packet that was cut short."""

    def __init__(self, input: Port, modem: ModemDesign) -> None:
        super().__init__(input, BYTES_OUT)
        self._block = DemodulatorBlock(modem)
        self._pipeline_samples = pipeline_samples(modem)
        self._samples = 0
        self._not_due: deque[Packet] = deque()

    def early(self) -> Beats:
        return self._of_packets([*self._not_due])

    def _due_after(self, beats: Beats) -> Beats:
        self._samples += len(beats)
        packets = self._block.process(self._input.unpack(beats.data))
        self._not_due += [packet for packet in packets if packet.payload]
        through_pipeline = self._samples - self._pipeline_samples
        due = []
        while self._not_due and self._not_due[0].whole_after <= through_pipeline:
            due.append(self._not_due.popleft())
        return self._of_packets(due)

    def _of_packets(self, packets: list[Packet]) -> Beats:
        return self._of_bursts([packet_beats(each.payload, ok=each.ok) for each in packets])


def demodulator_model(design: Design) -> CoreModel:
    modem = modem_of(design)
    input = Port("waveform", 1, design.filter.input)

    def one_packet_at_adc(bits: Bits, channel: DacToAdc) -> Samples:
        modulate = ModulatorBlock(design.tx, modem.code)
        return scaled(channel(modulate(np.packbits(bits)[:MAX_BYTES].tobytes())), PACKET_GAIN)

    return CoreModel(
        input=input,
        output=BYTES_OUT,
        status=PORTS,
        stream=lambda: _DemodulatorStream(input, modem),
        packets=True,
        lag_beats=modem.flush_samples,
        clocks_per_beat=modem.clocks_per_sample,
        bits_per_clock=_payload_bits_a_sample(modem) / modem.clocks_per_sample,
        bits_per_beat=_payload_bits_a_sample(modem),
        steady=False,
        frame_bits=modem.code.k,
        signal=one_packet_at_adc,
        peaks=[],
        revision=revision_of("demodulator"),
        derived=modem.payload.behaviour,
    )
