"""Samples to bytes: `ciftn rx`, for a burst and for packets."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ..design import Design
from ..errors import InputError
from ..iq.base import Recording
from ..iq.files import open_recording
from ..iq.places import Place
from ..packet.demodulator import Detection, Packet
from ..spec import Spec
from ..support import stopping
from ..support.checks import number, whole_number
from .burst.receiving import receive_burst
from .packets.receiving import Progress, Watcher, receive_packets
from .packets.tuner import Tuning
from .reception import Reception
from .sender import sender_spec


@dataclass(frozen=True, kw_only=True)
class Options:
    """The flags of `ciftn rx`, as `receive_file` names them."""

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
        self.design.require_receiver()
        self._as_kiss = options.kiss
        self.start = whole_number("start", options.start, 0, 10**18)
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
        self.tuning = Tuning.from_hertz(recording, options.swap_iq, *hertz)

    def burst(self, payload: Place) -> Reception:
        return receive_burst(
            self.recording,
            payload,
            self.design,
            start=self.start,
            gain=self._gain,
            payload_bytes=self._payload_bytes,
        )

    def packets(self, payload: Place, watcher: Watcher) -> Progress:
        return receive_packets(
            self.recording,
            payload,
            self.design,
            self.tuning,
            start=self.start,
            level=self._gain,
            as_kiss=self._as_kiss,
            watcher=watcher,
        )

    def result(self, done: Progress) -> Reception:
        """What `packets` found, in the terms of a burst."""
        account, design = done.account, self.design
        usual_rms = math.sqrt(2 / design.pulse.period)
        if self.recording.integer:
            usual_rms /= design.tx.output.full_scale
        bad = account.failed + account.bad_headers if self._as_kiss else account.faults
        return Reception(
            done.payload_bytes,
            gain=10 ** (account.mean_level_dbfs / 20) / usual_rms,
            phase_deg=math.nan,
            esn0_db=account.mean_esn0_db,
            clipped=done.clipped,
            frames=account.good - account.repeats + bad,
            bad_frames=bad,
            summary=account.summary(done.output),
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
    or output. Raises `InputError` if the samples are not an aligned burst. No file is then written,
    but a pipe may have had the first part of a long payload.

    With packets, it writes each file that they carry once, from `start` on; or with `kiss`, a frame
    for each good packet. `bad_frames` is 0 only if all is well, and `summary` says the rest. It
    raises `CheckError` if no packet is good. The last six arguments are for packets alone.
    """
    options = Options(
        start=start,
        gain=gain,
        payload_bytes=payload_bytes,
        swap_iq=swap_iq,
        offset=offset,
        tx_rate=tx_rate,
        sample_rate=sample_rate,
        kiss=kiss,
    )
    with open_recording(iq, format=format, outputs=[payload]) as recording:
        receiving = Receiving(recording, spec, options)
        if not receiving.design.modem:
            return receiving.burst(payload)
        done = receiving.packets(payload, _Callback(on_packet))
        stopping.raise_for(done.stopped_by)
        return receiving.result(done)
