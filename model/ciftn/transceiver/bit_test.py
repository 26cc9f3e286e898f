"""The self-test of an uncoded link, bit for bit: one burst of a PRBS, through the loopback."""

from collections.abc import Callable

import numpy as np

from ..design import Design
from ..link.rx import RxBlock
from ..link.tx import TxBlock
from ..support.arrays import Bits
from .loopback import Loopback
from .prbs import PRBS_32, Prbs

BIT_SEED = 0xA4093822
"""Any but 0 would do."""
_CHUNK_BITS = 1 << 18


def predict_bit_test(
    design: Design,
    bits: int,
    noise_level: int,
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, int]:
    """What the counters hold after an even number of `bits`, by the names of their registers."""
    source = Prbs(PRBS_32, BIT_SEED)
    transmitter = TxBlock(design.tx)
    loopback = Loopback(design, noise_level)
    receiver = RxBlock(design.rx)
    on_their_way: Bits = np.empty(0, np.uint8)
    errors = 0
    for start in range(0, bits, _CHUNK_BITS):
        count = min(bits - start, _CHUNK_BITS)
        last = start + count == bits
        sent = np.unpackbits(source.take(_CHUNK_BITS // 8), count=count, bitorder="little")
        soft = receiver.process(loopback.process(transmitter.process(sent, last=last)), last=last)
        on_their_way = np.concatenate([on_their_way, sent])
        errors += int(np.count_nonzero((soft < 0) != on_their_way[: len(soft)]))
        on_their_way = on_their_way[len(soft) :]
        progress((start + count) / bits)
    return {"test_received": bits, "test_errors": errors}
