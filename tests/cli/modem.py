"""Packets of examples/modem.toml, for the tests of `ciftn rx`."""

import zlib
from pathlib import Path

import numpy as np

from ciftn import Design, Modulator, Spec
from ciftn.transfer.records import Record

MODEM = Path(__file__).parents[2] / "examples" / "modem.toml"
SPEC = Spec.load(MODEM)
DESIGN = Design(SPEC)
DATA = np.random.default_rng(1).bytes(1300)
SIZE = 290
"""Of a record's data. At any offset, it then fills five codewords."""
EACH = DESIGN.modem.samples(SIZE + 13)


def samples_of(data, size=SIZE, transmission=None):
    """As .cf32 holds them. Each packet has a record with `size` bytes of the data."""
    transmission = zlib.crc32(data) if transmission is None else transmission
    starts = range(0, len(data), size)
    records = (Record(transmission, n, data[n : n + size], n == starts[-1]) for n in starts)
    modulate = Modulator(DESIGN)
    return floats([modulate(each.to_bytes(), more=not each.last) for each in records])


def floats(packets):
    return DESIGN.tx.output.from_port(np.concatenate(packets)).astype(np.complex64)


def without(data, lost, size=SIZE):
    """What is written of a file when the packets of these numbers are lost."""
    parts = [data[n : n + size] for n in range(0, len(data), size)]
    last = max(set(range(len(parts))) - set(lost))
    return b"".join(bytes(size) if n in lost else parts[n] for n in range(last + 1))


def noisy(samples, below_db=10):
    noise = np.random.default_rng(2).standard_normal(2 * len(samples)).view(complex)
    return (samples + noise * 0.5 * 10 ** (-below_db / 20)).astype(np.complex64)
