"""A file of bytes to an IQ file."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..blocks import Transmitter
from ..design import Design
from ..errors import InputError
from ..spec import Spec
from ..support.arrays import Complexes, Samples
from ..support.checks import number
from .base import Waveform, file_size
from .files import check_output, files_of, write_recording
from .pipes import Place, input_name, is_pipe, reading, refuse_overwrite

_CHUNK_SAMPLES = 1 << 16


def burst_samples(design: Design, payload_bytes: int) -> int:
    bits, code = 8 * payload_bytes, design.code
    return design.pulse.samples(-(-bits // code.k) * code.n if code else bits)


def _scaled(samples: Samples) -> Complexes:
    return (samples.ravel() * np.float32(1 / 32768)).view(np.complex64)


def transmit_file(
    payload: Place,
    iq: Place,
    spec: Spec | None = None,
    *,
    format: str | None = None,
    sample_rate: float | None = None,
) -> int:
    """Send a file as one burst through the fixed-point transmitter. Returns the samples written.

    Either may be a pipe, or the string "-" for standard input or output. `format` defaults to the
    ending of `iq`. `sample_rate`, in hertz, only labels a SigMF or WAV file.
    """
    design, format = Design(spec), check_output(iq, format)
    if sample_rate is not None:
        sample_rate = number("sample rate", sample_rate, 1, 1e12)
    refuse_overwrite([payload], files_of(iq, format))
    count = None if is_pipe(payload) else burst_samples(design, file_size(Path(payload)))
    transmitter, code, size = Transmitter(design), design.code, 0
    # k bytes are eight whole frames, so only the last chunk is ever padded.
    step = 8 * code.k if code else _CHUNK_SAMPLES // (8 * design.spec.sps)

    def chunks() -> Iterator[Complexes]:
        nonlocal size
        while data := file.read(step):
            size += len(data)
            bits = np.unpackbits(np.frombuffer(data, np.uint8))
            if code:
                bits = code.encode(np.pad(bits, (0, -len(bits) % code.k)))
            yield _scaled(transmitter.process(bits))
        if not size:
            raise InputError(f"{input_name(payload)} is empty")
        waveform.payload_bytes = size
        yield _scaled(transmitter.process([], last=True))

    waveform = Waveform(chunks(), design.tx.output.full_scale, count, sample_rate, design.spec)
    with reading(payload) as file:
        write_recording(iq, waveform, format=format)
    return burst_samples(design, size)
