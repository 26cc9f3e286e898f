"""Bytes to samples: `ciftn tx`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np

from ..blocks import Modulator, Transmitter
from ..design import Design
from ..errors import InputError
from ..iq.base import Waveform, file_size
from ..iq.files import check_output, files_of, write_recording
from ..iq.pipes import PAUSE_SECONDS, arrivals, reading
from ..iq.places import Place, input_name, is_pipe, refuse_overwrite
from ..packet.format import MAX_BYTES, USUAL_BYTES
from ..spec import Spec
from ..support import stopping
from ..support.arrays import Bits, Complexes, Samples
from ..support.checks import number, whole_number
from .payloads import Payload, cut_up, kiss_frames

MAX_GAP = 10**8
_CHUNK_SAMPLES = 1 << 16
_FILL_SAMPLES = 1 << 12
"""The silence that is sent between two looks at an idle input."""


@dataclass(frozen=True)
class Framing:
    """How the input becomes packets. A burst takes none of these."""

    packet_bytes: int | None = None
    gap: int = 0
    kiss: bool = False
    fill: bool = False


@dataclass
class Sent:
    samples: int = 0
    payload_bytes: int = 0
    stopped_by: int | None = None
    """A signal's number or `OUTPUT_CLOSED`, if the input did not end first."""


def burst_samples(design: Design, payload_bytes: int) -> int:
    bits, code = 8 * payload_bytes, design.code
    return design.pulse.samples(-(-bits // code.k) * code.n if code else bits)


def _silence(count: int) -> Iterator[Samples]:
    for start in range(0, count, _CHUNK_SAMPLES):
        yield np.zeros((min(count - start, _CHUNK_SAMPLES), 2), np.int16)


class _Sender:
    """Makes the samples for one input, and counts what has gone."""

    def __init__(self, design: Design, framing: Framing, *, live: bool) -> None:
        if not design.modem and framing != Framing():
            raise InputError("--packet-bytes, --gap, --kiss and --fill need framing = packet")
        if framing.fill and not live:
            raise InputError("--fill keeps a radio fed, so both IN and OUT must be pipes")
        usual = MAX_BYTES if framing.kiss else USUAL_BYTES
        asked = usual if framing.packet_bytes is None else framing.packet_bytes
        self._packet_bytes = whole_number("packet-bytes", asked, 1, MAX_BYTES)
        self._gap = whole_number("gap", framing.gap, 0, MAX_GAP)
        self._design, self._framing, self._live = design, framing, live
        self.sent = Sent()

    def samples_for(self, size: int) -> int | None:
        """How many samples a file of this size makes, if its size alone decides that."""
        modem = self._design.modem
        if not modem:
            return burst_samples(self._design, size)
        if self._framing.kiss:
            return None
        whole, rest = divmod(size - 1, self._packet_bytes)
        return whole * (modem.samples(self._packet_bytes) + self._gap) + modem.samples(rest + 1)

    def chunks(self, file: IO[bytes], name: str) -> Iterator[Complexes]:
        """With full scale 1."""
        for samples in self._packets(file) if self._design.modem else self._burst(file):
            yield (samples.ravel() * np.float32(1 / 32768)).view(np.complex64)
            self.sent.samples += len(samples)
        if not self.sent.samples:
            stopping.raise_for(stopping.requested())
            problem = "has no KISS data frame to send" if self._framing.kiss else "is empty"
            raise InputError(f"{name} {problem}")

    def _burst(self, file: IO[bytes]) -> Iterator[Samples]:
        transmitter, code = Transmitter(self._design), self._design.code
        waiting: Bits = np.empty(0, np.uint8)  # for the rest of their codeword
        for data in arrivals(file, _CHUNK_SAMPLES // (8 * self._design.spec.sps)):
            self.sent.payload_bytes += len(data)
            bits = np.concatenate([waiting, np.unpackbits(np.frombuffer(data, np.uint8))])
            if code:
                bits, waiting = np.split(bits, [len(bits) // code.k * code.k])
            if len(bits):
                yield transmitter.process(code.encode(bits) if code else bits)
        if code and len(waiting):
            yield transmitter.process(code.encode(np.pad(waiting, (0, code.k - len(waiting)))))
        if self.sent.payload_bytes:
            yield transmitter.process([], last=True)

    def _payloads(self, file: IO[bytes]) -> Iterable[Payload | None]:
        # Reading a packet's worth at a time leaves little in hand to be sent after a stop.
        data = arrivals(file, self._packet_bytes, 0 if self._framing.fill else PAUSE_SECONDS)
        if self._framing.kiss:
            return kiss_frames(data, self._packet_bytes)
        return cut_up(data, self._packet_bytes, live=self._live)

    def _packets(self, file: IO[bytes]) -> Iterator[Samples]:
        modulate = Modulator(self._design)
        for payload in self._payloads(file):
            if payload is None:
                yield from _silence(_FILL_SAMPLES if self._framing.fill else 0)
                continue
            yield from _silence(self._gap if self.sent.payload_bytes else 0)
            yield modulate(payload.data, more=payload.more)
            self.sent.payload_bytes += len(payload.data)


def send(
    payload: Place,
    iq: Place,
    design: Design,
    framing: Framing,
    *,
    format: str | None,
    sample_rate: float | None,
) -> Sent:
    """`transmit_file`. With a pipe at either end, a signal or a closed output ends it in order."""
    format = check_output(iq, format)
    if sample_rate is not None:
        sample_rate = number("sample rate", sample_rate, 1, 1e12)
    sender = _Sender(design, framing, live=is_pipe(payload) and is_pipe(iq))
    refuse_overwrite([payload], files_of(iq, format))
    count = None if is_pipe(payload) else sender.samples_for(file_size(Path(payload)))

    def chunks(file: IO[bytes]) -> Iterator[Complexes]:
        yield from sender.chunks(file, input_name(payload))
        waveform.payload_bytes = sender.sent.payload_bytes

    with reading(payload) as file, stopping.deferred(is_pipe(payload) or is_pipe(iq)):
        values, asked = design.spec.model_dump(), list(design.spec.asked)
        full_scale = design.tx.output.full_scale
        waveform = Waveform(chunks(file), full_scale, count, sample_rate, values, asked)
        try:
            write_recording(iq, waveform, format=format)
            sender.sent.stopped_by = stopping.requested()
        except BrokenPipeError:
            sender.sent.stopped_by = stopping.requested() or stopping.OUTPUT_CLOSED
    return sender.sent


def transmit_file(
    payload: Place,
    iq: Place,
    spec: Spec | Design | None = None,
    *,
    format: str | None = None,
    sample_rate: float | None = None,
    packet_bytes: int | None = None,
    gap: int = 0,
    kiss: bool = False,
    fill: bool = False,
) -> int:
    """Send a file through the fixed-point transmitter. Returns the samples written.

    Either may be a pipe, or the string "-" for standard input or output. `format` defaults to the
    ending of `iq`. `sample_rate`, in hertz, only labels a SigMF or WAV file. The file is one burst,
    or else packets of `packet_bytes` (1000), with `gap` silent samples between them.

    With `kiss`, the payload is KISS, and each data frame is one packet. With `fill`, silence is
    sent for as long as a pipe brings nothing.
    """
    framing = Framing(packet_bytes, gap, kiss, fill)
    sent = send(payload, iq, Design(spec), framing, format=format, sample_rate=sample_rate)
    stopping.raise_for(sent.stopped_by)
    return sent.samples
