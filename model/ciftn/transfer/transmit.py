"""Bytes to samples: `ciftn tx`."""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path
from typing import IO

import numpy as np

from ..blocks import Encoder, Modulator, Transmitter
from ..design import Design
from ..errors import CheckError, InputError, InputWarning
from ..iq.pipes import PAUSE_SECONDS, arrivals, reading
from ..iq.places import Place, file_size, input_name, is_pipe, refuse_overwrite
from ..iq.recording import BLOCK_SAMPLES, Waveform
from ..iq.words import Word
from ..iq.writer import Writer
from ..packet.format import MAX_BYTES, MAX_LEAD_IN, USUAL_BYTES
from ..spec import Spec
from ..support import stopping
from ..support.arrays import Bits, Complexes, Samples
from ..support.checks import number, whole_number
from . import payloads, records
from .burst import layout
from .fill import Filler
from .kiss import KissReader
from .sender import notes_of
from .upconverter import Upconverter

MAX_GAP = 10**8


@dataclass(frozen=True, kw_only=True)
class Options:
    """The flags of `ciftn tx`, as `transmit_file` names them."""

    sample_rate: float | None = None
    radio_rate: float | None = None
    offset: float | None = None
    real: bool = False
    raw: bool = False
    seed: int | None = None
    packet_bytes: int | None = None
    gap: int = 0
    lead_in: int = 0
    kiss: bool = False
    fill: bool = False


@dataclass
class Sent:
    samples: int = 0
    payload_bytes: int = 0
    dropped_frames: int = 0
    stopped_by: int | None = None
    """A signal's number or `OUTPUT_CLOSED`, if the input did not end first."""

    def check(self) -> None:
        if self.dropped_frames:
            raise CheckError(f"{self.dropped_frames:,} of the KISS frames could not be sent")


def _silence(count: int) -> Iterator[Samples]:
    for start in range(0, count, BLOCK_SAMPLES):
        yield np.zeros((min(count - start, BLOCK_SAMPLES), 2), np.int16)


class _Sender:
    """Makes the samples for one input, and counts what has gone."""

    def __init__(self, design: Design, options: Options, source: Place, writer: Writer) -> None:
        self._source, live = source, is_pipe(source) and is_pipe(writer.place)
        for_packets = options.packet_bytes is not None, options.gap, options.lead_in
        if not design.modem and (any(for_packets) or options.kiss or options.fill):
            raise InputError(
                "--packet-bytes, --gap, --lead-in, --kiss and --fill need framing = packet"
            )
        if options.fill and not (live and isinstance(writer.kind, Word)):
            raise InputError(
                "--fill keeps a radio fed, so both IN and OUT must be pipes, in a format with no "
                "header"
            )
        self._design, self._options, self._live = design, options, live
        self._has_records = not (options.raw or options.kiss)
        usual = MAX_BYTES if options.kiss else USUAL_BYTES
        asked = usual if options.packet_bytes is None else options.packet_bytes
        self._packet_bytes = whole_number("packet-bytes", asked, 1, MAX_BYTES)
        if self._has_records and self._packet_bytes < records.LEAST_BYTES:
            raise InputError(
                f"packet-bytes = {asked} is too small for a record; give {records.LEAST_BYTES} or "
                "more, or --raw"
            )
        self._gap = whole_number("gap", options.gap, 0, MAX_GAP)
        self._lead_in = whole_number("lead-in", options.lead_in, 0, MAX_LEAD_IN)
        self._seed = None if options.seed is None else whole_number("seed", options.seed, 0, 2**63)
        self.rate = options.sample_rate
        if self.rate is not None:
            self.rate = number("sample rate", self.rate, 1, 1e12)
        self.upconverter = None
        if options.real or (options.radio_rate, options.offset) != (None, None):
            radio = options.radio_rate, options.offset, options.real
            self.upconverter = Upconverter(design, self.rate, *radio)
        self._growth = self.upconverter.growth if self.upconverter else 1
        self._kiss = KissReader(self._packet_bytes)
        self._filler = Filler(lambda: round(writer.unread_samples() / self._growth))
        self.sent = Sent()

    def least_samples(self, size: int) -> int:
        """That a file of this size makes. KISS may make none."""
        if not (modem := self._design.modem):
            data_bytes = layout.burst_bytes(size) if self._has_records else size
            return int(layout.burst_samples(self._design, data_bytes) * self._growth)
        packets = 0 if self._options.kiss else size // self._packet_bytes
        return int(packets * modem.samples(self._packet_bytes) * self._growth)

    def chunks(self, file: IO[bytes], name: str) -> Iterator[Complexes]:
        """With full scale 1."""
        for samples in self._packets(file) if self._design.modem else self._burst(file):
            yield from self._for_radio((samples.ravel() * np.float32(1 / 32768)).view(np.complex64))
            self._filler.count(len(samples))
        yield from self._for_radio(np.empty(0, np.complex64), last=True)
        self.sent.dropped_frames = self._kiss.dropped
        if not self.sent.samples:
            stopping.raise_for(stopping.requested())
            problem = "has no KISS data frame to send" if self._options.kiss else "is empty"
            raise InputError(f"{name} {problem}")

    def _for_radio(self, samples: Complexes, *, last: bool = False) -> Iterator[Complexes]:
        pieces = self.upconverter.process(samples, last=last) if self.upconverter else [samples]
        for piece in filter(len, pieces):
            yield piece
            self.sent.samples += len(piece)

    def _transmission(self, first_data: bytes) -> int:
        """Of a pipe, only the start is known by now."""
        with BytesIO(first_data) if is_pipe(self._source) else reading(self._source) as content:
            return records.new_transmission(self._seed, content)

    def _arrivals(self, file: IO[bytes], most: int) -> Iterator[bytes]:
        """Taking little at a time leaves little to be sent after a stop."""
        for data in arrivals(file, most, 0 if self._options.fill else PAUSE_SECONDS):
            self.sent.payload_bytes += len(data)
            yield data

    def _burst(self, file: IO[bytes]) -> Iterator[Samples]:
        data = self._arrivals(file, layout.RECORDS_A_CHUNK * layout.RECORD_BYTES)
        bits: Iterable[Bits] = map(layout.bits_of, filter(None, data))
        if self._has_records:
            found = payloads.in_records(data, layout.RECORD_BYTES, self._transmission, live=False)
            bits = layout.burst_bits((each.data for each in found if each), self._design)
        transmitter = Transmitter(self._design)
        encoder = Encoder(self._design) if self._design.code else None
        yield from map(transmitter.process, map(encoder.process, bits) if encoder else bits)
        if self.sent.payload_bytes:
            yield transmitter.process(encoder([]) if encoder else [], last=True)

    def _payloads(self, file: IO[bytes]) -> Iterable[payloads.Payload | None]:
        data = self._arrivals(file, self._packet_bytes)
        if self._options.kiss:
            return payloads.kiss_frames(data, self._kiss)
        if self._has_records:
            return payloads.in_records(
                data, self._packet_bytes, self._transmission, live=self._live
            )
        return payloads.bare(data, self._packet_bytes, live=self._live)

    def _packets(self, file: IO[bytes]) -> Iterator[Samples]:
        modulate, is_first, follows_silence = Modulator(self._design), True, True
        for payload in self._payloads(file):
            if payload is None:
                if self._live and self.upconverter and not follows_silence:
                    yield from _silence(self.upconverter.held_samples)
                follows_silence |= self._live
                yield from _silence(self._filler.samples_due() if self._options.fill else 0)
                continue
            yield from _silence(0 if is_first else self._gap)
            lead_in = self._lead_in_samples() if follows_silence or self._gap else 0
            yield modulate(payload.data, more=payload.more, lead_in=lead_in)
            is_first = follows_silence = False

    def _lead_in_samples(self) -> int:
        """The flag's, until a KISS client sets TXDELAY."""
        if (seconds := self._kiss.txdelay_seconds) is not None:
            self._kiss.txdelay_seconds = None
            if self.rate and seconds * self.rate <= MAX_LEAD_IN:
                self._lead_in = round(seconds * self.rate)
            else:
                cause = f"is over {MAX_LEAD_IN:,} samples" if self.rate else "needs --sample-rate"
                warnings.warn(f"ignored KISS's TXDELAY, which {cause}", InputWarning, stacklevel=2)
        return self._lead_in


def send(payload: Place, writer: Writer, design: Design, options: Options) -> Sent:
    """`transmit_file`. With a pipe at either end, a signal or a closed output ends it in order."""
    sender = _Sender(design, options, payload, writer)
    refuse_overwrite([payload], writer.files)
    count = None if is_pipe(payload) else sender.least_samples(file_size(Path(payload)))
    notes = notes_of(design.spec) | {"raw": bool(options.raw or options.kiss)}
    rate = sender.rate
    if radio := sender.upconverter:
        notes |= {"tx_rate": sender.rate, "offset": radio.offset}
        rate = radio.rate

    def chunks(file: IO[bytes]) -> Iterator[Complexes]:
        yield from sender.chunks(file, input_name(payload))
        notes["payload_bytes"] = sender.sent.payload_bytes

    with reading(payload) as file, stopping.deferred(is_pipe(payload) or is_pipe(writer.place)):
        full_scale = design.tx.output.full_scale
        try:
            writer.write(Waveform(chunks(file), full_scale, count, rate, notes))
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
    radio_rate: float | None = None,
    offset: float | None = None,
    real: bool = False,
    raw: bool = False,
    seed: int | None = None,
    packet_bytes: int | None = None,
    gap: int = 0,
    lead_in: int = 0,
    kiss: bool = False,
    fill: bool = False,
) -> int:
    """Send a file through the fixed-point transmitter. Returns the samples written.

    Either may be a pipe, or the string "-" for standard input or output. `format` defaults to the
    ending of `iq`. `sample_rate`, in hertz, labels a SigMF or WAV file. The file goes in records,
    whose identity is random unless there is a `seed`; or with `raw`, as it is.

    With `sample_rate`, the signal may be resampled to `radio_rate`, moved to a carrier at `offset`
    hertz, and with `real` written as one real channel.

    The last five arguments are for packets. These have `packet_bytes` (1000), with `gap` silent
    samples between them, and `lead_in` samples of signal before each that follows silence. With
    `kiss`, each KISS data frame is one packet, and `CheckError` says if any was dropped. With
    `fill`, silence is sent for as long as a pipe brings nothing.
    """
    options = Options(
        sample_rate=sample_rate,
        radio_rate=radio_rate,
        offset=offset,
        real=real,
        raw=raw,
        seed=seed,
        packet_bytes=packet_bytes,
        gap=gap,
        lead_in=lead_in,
        kiss=kiss,
        fill=fill,
    )
    sent = send(payload, Writer(iq, format, real=real), Design(spec), options)
    stopping.raise_for(sent.stopped_by)
    sent.check()
    return sent.samples
