"""A file in a burst: scrambled records, end to end, and then scrambled zeros.

All records but the last have one size, so one that fails hides no other. Each is scrambled as a
packet is, with its transmission plus its number in place of the packet's number. The transmission
itself is random, and is sent as it is.
"""

from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from ...design import Design
from ...packet.format import scrambled
from ...support.arrays import Bits
from ..records import TRANSMISSION_BYTES, Record, overhead, read_record, records_of

RECORD_BYTES = 1024
RECORDS_A_CHUNK = 4
"""That the transmitter takes at a time."""
GUARD_BYTES = 4
"""At least so many zeros end the burst, so that what follows it cannot disturb the last record."""
SHORTEST_BYTES = overhead(0) + 1 + GUARD_BYTES


def bits_of(data: bytes) -> Bits:
    return np.unpackbits(np.frombuffer(data, np.uint8))


def burst_bytes(file_bytes: int) -> int:
    full, last_size = records_of(file_bytes, RECORD_BYTES)
    return full * RECORD_BYTES + last_size + GUARD_BYTES


def air_bits(design: Design, data_bytes: int) -> int:
    """With a code, the last codeword is filled up, and then the last pair."""
    bits, code = 8 * data_bytes, design.code
    coded = -(-bits // code.k) * code.n if code else bits
    return coded + coded % 2


def burst_samples(design: Design, data_bytes: int) -> int:
    return design.modulation.samples(air_bits(design, data_bytes))


def _scrambled_record(data: bytes, number: int) -> Bits:
    """It undoes itself."""
    clear, rest = data[:TRANSMISSION_BYTES], data[TRANSMISSION_BYTES:]
    seed = int.from_bytes(clear) + number
    return np.concatenate([bits_of(clear), scrambled(bits_of(rest), seed)])


def burst_bits(records: Iterable[bytes], design: Design) -> Iterator[Bits]:
    each, count = (_scrambled_record(record, n) for n, record in enumerate(records)), 0
    while chunk := list(islice(each, RECORDS_A_CHUNK)):
        yield (bits := np.concatenate(chunk))
        count += len(bits)
    if count:
        to_fill_a_codeword = -(count + 8 * GUARD_BYTES) % design.code.k if design.code else 0
        yield scrambled(np.zeros(8 * GUARD_BYTES + to_fill_a_codeword, np.uint8), 0)


def record_at(data: bytes, number: int) -> Record | None:
    """The burst's record of this number, from the bytes that start with it; if it is good."""
    return read_record(np.packbits(_scrambled_record(data[:RECORD_BYTES], number)).tobytes())
