"""Samples to bytes: `ciftn rx`, for a burst and for packets."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ..design import Design
from ..errors import CheckError, InputError
from ..iq.drain import Drain
from ..iq.pipes import writing
from ..iq.places import Place
from ..iq.reading import open_recording
from ..iq.recording import Recording
from ..packet.demodulator import Detection, Packet
from ..spec import Spec
from ..support import stopping
from ..support.checks import number, whole_number
from .burst.bare import BareBurst
from .burst.checked import RecordBurst
from .burst.layout import burst_bytes
from .burst.samples import BurstSamples
from .packets.receiving import PacketReception, Progress, Watcher
from .packets.sinks import Files, Frames
from .packets.tuner import Tuning
from .reception import Reception
from .sender import sender_spec


@dataclass(frozen=True, kw_only=True)
class Options:
    """The flags of `ciftn rx`, as `receive_file` names them."""

    raw: bool = False
    start: int = 0
    gain: float | None = None
    payload_bytes: int | None = None
    swap_iq: bool = False
    offset: float | None = None
    tx_rate: float | None = None
    sample_rate: float | None = None
    kiss: bool = False


class Receiving:
    """A reception whose options have been checked. Nothing has been written yet."""

    def __init__(self, recording: Recording, spec: Spec | Design | None, options: Options) -> None:
        self.recording, self.design = recording, Design(spec or sender_spec(recording))
        self.design.require_form("bit_true")
        self._as_kiss = options.kiss
        self._raw = bool(options.raw or recording.notes.get("raw"))
        self.start = whole_number("start", options.start, 0, 10**18)
        if self.start and recording.count is not None and self.start >= recording.count:
            raise InputError(
                f"{recording.name} is cut short, or --start is wrong: it has {recording.count:,} "
                "samples"
            )
        self._gain = self._payload_bytes = None
        if options.gain is not None:
            self._gain = number("gain", options.gain, 1e-100, 1e100)
        if options.payload_bytes is not None:
            if self.design.modem:
                raise InputError("packets state their own lengths; leave out --bytes")
            self._payload_bytes = whole_number("bytes", options.payload_bytes, 1, 10**15)
        hertz = options.offset, options.tx_rate, options.sample_rate
        if not self.design.modem and (options.swap_iq or options.kiss or hertz != (None,) * 3):
            raise InputError(
                "--swap-iq, --offset, --tx-rate, --sample-rate and --kiss need framing = packet"
            )
        if not self.design.modem and recording.notes.get("tx_rate"):
            raise InputError(
                f"{recording.name} was resampled or moved for a radio, and only packets can be "
                "received so; send it with --framing packet"
            )
        if not self.design.modem and recording.lacks_q:
            raise InputError(f"{recording.name}: {recording.lacks_q}")
        self.tuning = Tuning.from_hertz(recording, options.swap_iq, *hertz)

    def burst(self, payload: Place) -> Reception:
        recording, design = self.recording, self.design
        samples = BurstSamples(recording, design, self.start, mend=not self._raw)
        size = self._payload_bytes or recording.notes.get("payload_bytes")
        with writing(payload) as outlet:
            if self._raw:
                return BareBurst(samples, design, self._gain, size).receive(outlet)
            burst = RecordBurst(samples, design, self._gain, size and burst_bytes(size))
            with stopping.deferred(recording.live):  # a signal is then the recording's end
                return burst.receive(outlet, is_length_the_users=bool(self._payload_bytes))

    def packets(self, payload: Place, watcher: Watcher) -> Progress:
        reception = PacketReception(
            self.recording, self.design, self.tuning, self.start, self._gain
        )
        sink_of = Frames if self._as_kiss else partial(Files, raw=self._raw)
        return reception.receive(payload, sink_of, watcher)

    def result(self, done: Progress) -> Reception:
        """What `packets` found, in the terms of a burst."""
        account, design = done.account, self.design
        usual_rms = math.sqrt(2 / design.modulation.period)
        if self.recording.integer:
            usual_rms /= design.tx.output.full_scale
        bad = account.outcome.faults
        return Reception(
            done.payload_bytes,
            gain=10 ** (account.mean_level_dbfs / 20) / usual_rms,
            phase_deg=math.nan,
            esn0_db=account.mean_esn0_db,
            clipped=done.clipped,
            frames=account.good - account.outcome.repeats + bad,
            bad_frames=bad,
            summary=account.summary(),
            ok=self._as_kiss or not bad,
        )


class _Callback(Watcher):
    def __init__(self, on_packet: Callable[[Packet], None]) -> None:
        self._on_packet = on_packet

    def on_detection(self, found: Detection) -> None:
        if isinstance(found, Packet):
            self._on_packet(found)


def receive_file(
    iq: Place,
    payload: Place,
    spec: Spec | Design | None = None,
    *,
    raw: bool = False,
    start: int = 0,
    gain: float | None = None,
    payload_bytes: int | None = None,
    format: str | None = None,
    swap_iq: bool = False,
    offset: float | None = None,
    tx_rate: float | None = None,
    sample_rate: float | None = None,
    on_packet: Callable[[Packet], None] = lambda packet: None,
    kiss: bool = False,
) -> Reception:
    """Receive the burst that begins at sample `start`, through the fixed-point receiver.

    `spec` and `payload_bytes` default to the recording's own, `gain` to the measured one, and
    `format` to the ending of `iq`. Either file may be a pipe, or the string "-" for standard input
    or output. With `raw`, the bytes are bare data, and not records.

    If it returns, and `bad_frames` is 0, all is well. Otherwise each byte that came is at its own
    offset, and `summary` lists the gaps; a burst whose fault no codeword shows raises `CheckError`.
    Samples that are no aligned burst raise `InputError`, and no file is written.

    With packets, it writes each file that they carry once, from `start` on; or with `kiss`, a frame
    for each good packet. It raises `CheckError` if no packet is good. The last six arguments are
    for packets alone.
    """
    options = Options(
        raw=raw,
        start=start,
        gain=gain,
        payload_bytes=payload_bytes,
        swap_iq=swap_iq,
        offset=offset,
        tx_rate=tx_rate,
        sample_rate=sample_rate,
        kiss=kiss,
    )
    with (
        Drain() as drain,
        open_recording(iq, format=format, outputs=[payload], real=True, drain=drain) as recording,
    ):
        receiving = Receiving(recording, spec, options)
        if not receiving.design.modem:
            seen = receiving.burst(payload)
            if not seen.ok and not seen.bad_frames:
                raise CheckError(seen.summary)
            return seen
        done = receiving.packets(payload, _Callback(on_packet))
        stopping.raise_for(done.stopped_by)
        return receiving.result(done)
