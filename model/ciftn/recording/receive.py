"""An IQ file to a file of bytes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np

from ..blocks import Receiver
from ..design import Design
from ..errors import InputError
from ..fixed.formats import floor_to_port
from ..spec import Spec
from ..support.arrays import Complexes
from ..support.checks import number, whole_number
from ..support.output import staged
from .decoding import PayloadDecoder
from .kinds import kind_of, refuse_overwrite
from .quality import Fit, Monitor, fit
from .transmit import burst_samples

GAIN_TOLERANCE_DB = 1.5
"""A level that is further off than this costs the detector some tenths of a decibel."""
_CHUNK_SYMBOLS = 1 << 14
# Noise alone, or a misaligned burst, measures below 2 dB. At this level 2 bits in 100 are wrong.
_LEAST_ESN0_DB = 3.5
# With a code, the parity checks tell a burst from noise.
_LEAST_CODED_ESN0_DB = -3.0


@dataclass(frozen=True)
class Reception:
    """What `receive_file` measured."""

    payload_bytes: int
    gain: float
    """The recording's level, against that of `transmit_file` in the same format."""
    phase_deg: float
    """Modulo 90 degrees: a quarter turn of a burst is another burst."""
    esn0_db: float
    """From the difference between the recording and its own decisions; 100 at most."""
    clipped: float
    """The share of I and Q values beyond the ADC's range."""
    frames: int
    bad_frames: int
    """The codewords that still fail their parity checks. Their bytes are written all the same."""


class _Burst:
    """The burst in a recording: where it is, and its samples in the model's units."""

    def __init__(
        self, path: Path, spec: Spec | None, start: int, payload_bytes: int | None
    ) -> None:
        self.path, self.start = path, start
        self._recording = recording = kind_of(path).read(path)
        self.data_file, self.suspect = recording.data_file, ""
        self.design = design = Design(spec or recording.spec)
        sender = Design(recording.spec) if recording.spec else design
        self._unit = sender.tx.output.full_scale if recording.integer else 1.0
        available = recording.count - start
        stated = payload_bytes or recording.payload_bytes
        bits, code = (available - design.pulse.tail) // design.spec.sps, design.code
        self.payload_bytes = stated or max((bits // code.n * code.k if code else bits) // 8, 1)
        self.least_esn0_db = _LEAST_CODED_ESN0_DB if code else _LEAST_ESN0_DB
        self.count = burst_samples(design, self.payload_bytes)
        if available < self.count:
            raise InputError(
                f"{path} is cut short: it ends at sample {recording.count:,}, and a burst of "
                f"{self.payload_bytes:,} bytes from sample {start:,} ends at {start + self.count:,}"
            )
        self.spare = 0 if stated else available - self.count

    def read(self, begin: int, end: int) -> Complexes:
        """Samples counted from the burst's start. Outside the file there is silence."""
        first, stop = max(self.start + begin, 0), min(self.start + end, self._recording.count)
        samples = self._recording.read(first, stop)
        # The bound leaves room to square and sum.
        if not (usable := abs(samples.view(float)) < 1e100).all():
            place = first + int(np.argmin(usable)) // 2
            raise InputError(f"{self.path}: sample {place:,} is not finite, or is absurdly large")
        return np.pad(samples * self._unit, (first - self.start - begin, self.start + end - stop))

    def refusal(self, evidence: str, remedy: str = "") -> InputError:
        remedy = (
            remedy
            or self.suspect
            or "check the spec, --start and --bytes; there is no timing or carrier recovery"
        )
        return InputError(
            f"{self.path} does not look like an aligned CI-FTN burst of this spec: {evidence}; "
            f"{remedy}"
        )

    def acquire(self) -> Fit:
        """Measure the head of the burst, and refuse it if it fits badly, or better elsewhere."""
        design, period = self.design, self.design.tx.period
        length = min(self.count, 4096 * design.spec.sps + design.pulse.tail)
        head = self.read(-period, length + period)
        if not head.any():
            raise self.refusal(f"it is silent from sample {self.start:,}")
        offsets = [n for n in range(-period // 2, period // 2 + 1) if n >= -self.start or n == 0]
        offsets += [n + period for n in range(1 - period // 2, 0) if n < -self.start]
        fits = {n: fit(design, head[period + n :][:length], length == self.count) for n in offsets}
        best = max(fits, key=lambda n: fits[n].esn0_db)
        here = f"Es/N0 measures {fits[0].esn0_db:.1f} dB from sample {self.start:,}"
        if fits[best].esn0_db > max(fits[0].esn0_db + 2, _LEAST_ESN0_DB):
            there = f"{fits[best].esn0_db:.1f} dB from sample {self.start + best:,}"
            raise self.refusal(
                f"{here}, and {there}", "give its first sample with --start, or check the spec"
            )
        if fits[0].esn0_db < self.least_esn0_db - 1:
            raise self.refusal(here)
        return fits[0]

    def chunks(self, gain: float) -> Iterator[tuple[Complexes, bool]]:
        size = _CHUNK_SYMBOLS * self.design.spec.sps
        for begin in range(0, self.count, size):
            end = min(begin + size, self.count)
            yield self.read(begin, end) / gain, end == self.count

    def check_ends(self, monitor: Monitor) -> None:
        if monitor.esn0_db < self.least_esn0_db:
            raise self.refusal(f"Es/N0 measures {monitor.esn0_db:.1f} dB")
        if (edge := monitor.bad_edge()) == "start":
            raise self.refusal(f"it does not start at sample {self.start:,}")
        # Zeros may fill a core's last beat. Anything else could be what is left of one more byte.
        if edge or (self.spare and self.read(self.count, self.count + self.spare).any()):
            raise self.refusal(
                f"{self.payload_bytes:,} whole bytes would end at sample "
                f"{self.start + self.count:,}, and the recording does not",
                "it is cut short, or runs on: give the payload's length with --bytes",
            )


def receive_file(
    iq: str | PathLike[str],
    payload: str | PathLike[str],
    spec: Spec | None = None,
    *,
    start: int = 0,
    gain: float | None = None,
    payload_bytes: int | None = None,
) -> Reception:
    """Receive the burst that begins at sample `start`, through the fixed-point receiver.

    `spec` and `payload_bytes` default to the recording's own, and `gain` to the measured one.
    Raises `InputError`, and writes nothing, if the samples are not an aligned burst.
    """
    iq, payload = Path(iq), Path(payload)
    refuse_overwrite(iq, payload, iq)
    if payload_bytes is not None:
        payload_bytes = whole_number("bytes", payload_bytes, 1, 10**15)
    burst = _Burst(iq, spec, whole_number("start", start, 0, 10**18), payload_bytes)
    if burst.data_file and burst.data_file.resolve() == payload.resolve():
        raise InputError(f"writing {payload} would overwrite the input; choose another name")
    design, head = burst.design, burst.acquire()
    # The monitor always works at the measured level; the ADC, at the one asked for.
    to_adc = 1 if gain is None else head.gain / number("gain", gain, 1e-100, 1e100)
    if abs(20 * math.log10(to_adc)) > GAIN_TOLERANCE_DB:
        burst.suspect = f"the gain measures {head.gain:.4g}, not {gain:g}: leave out --gain"
    to_port = to_adc * 32768 / design.filter.input.full_scale
    receiver, monitor = Receiver(design), Monitor(design, burst.least_esn0_db, burst.start)
    decoder, clipped = PayloadDecoder(design, burst.payload_bytes), 0
    with staged(payload.parent) as scratch, (scratch / payload.name).open("wb") as file:
        for waveform, last in burst.chunks(head.gain):
            words = floor_to_port(waveform.view(float), to_port)
            clipped += int(np.count_nonzero((words == 32767) | (words == -32768)))
            sent, data = decoder.add(receiver.process(words.reshape(-1, 2), last=last))
            if 2 * decoder.bad_frames > decoder.frames:
                share = f"{decoder.bad_frames} of its first {decoder.frames}"
                raise burst.refusal(f"{share} codewords fail their checks")
            if problem := monitor.add(waveform.astype(np.complex64), sent, last):
                raise burst.refusal(problem)
            file.write(data)
        burst.check_ends(monitor)
    return Reception(
        burst.payload_bytes,
        head.gain,
        head.phase_deg,
        monitor.esn0_db,
        clipped / (2 * burst.count),
        decoder.frames,
        decoder.bad_frames,
    )
