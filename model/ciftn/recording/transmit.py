"""A file of bytes to an IQ file."""

from collections.abc import Iterator
from os import PathLike
from pathlib import Path

import numpy as np

from ..blocks import Transmitter
from ..design import Design
from ..spec import Spec
from ..support.arrays import Samples
from ..support.output import staged
from .base import Burst, file_size
from .kinds import kind_of, refuse_overwrite

_CHUNK_SAMPLES = 1 << 16


def burst_samples(design: Design, payload_bytes: int) -> int:
    bits, code = 8 * payload_bytes, design.code
    return (-(-bits // code.k) * code.n if code else bits) * design.spec.sps + design.pulse.tail


def transmit_file(
    payload: str | PathLike[str], iq: str | PathLike[str], spec: Spec | None = None
) -> int:
    """Send a file as one burst through the fixed-point transmitter. Returns the samples written."""
    payload, iq, design = Path(payload), Path(iq), Design(spec)
    refuse_overwrite(payload, iq, iq)
    size = file_size(payload)

    def chunks() -> Iterator[Samples]:
        transmitter = Transmitter(design)
        code = design.code
        with payload.open("rb") as file:
            # k bytes are eight whole frames, so only the last chunk is ever padded.
            while data := file.read(
                8 * code.k if code else _CHUNK_SAMPLES // (8 * design.spec.sps)
            ):
                bits = np.unpackbits(np.frombuffer(data, np.uint8))
                yield transmitter.process(
                    code.encode(np.pad(bits, (0, -len(bits) % code.k))) if code else bits
                )
        yield transmitter.process([], last=True)

    burst = Burst(design, size, burst_samples(design, size), chunks())
    with staged(iq.parent) as scratch:
        kind_of(iq).write(scratch / iq.name, burst)
    return burst.count
