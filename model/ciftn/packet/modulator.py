"""The packet transmitter."""

import numpy as np

from ..errors import InputError
from ..link.tx import TxBlock, TxDesign
from ..support.arrays import Samples
from ..support.checks import whole_number
from .format import (
    MAX_BYTES,
    MAX_LEAD_IN,
    SEQUENCES,
    Header,
    PayloadCode,
    lead_in_bits,
    packet_bits,
)


class ModulatorBlock:
    def __init__(self, tx: TxDesign, code: PayloadCode) -> None:
        self._transmit, self._code = TxBlock(tx), code
        self._period = tx.period
        self.sequence = 0
        """Of the next packet."""

    def __call__(self, payload: bytes, *, more: bool = False, lead_in: int = 0) -> Samples:
        if not isinstance(payload, bytes | bytearray) or not 0 < len(payload) <= MAX_BYTES:
            raise InputError(f"a packet's payload must be bytes, from 1 to {MAX_BYTES} of them")
        pairs = -(-whole_number("lead_in", lead_in, 0, MAX_LEAD_IN) // self._period)
        header = Header(len(payload), self.sequence % SEQUENCES, bool(more))
        self.sequence = (header.sequence + 1) % SEQUENCES
        bits = packet_bits(self._code, header, bytes(payload))
        return self._transmit(np.concatenate([lead_in_bits(pairs), bits]) if pairs else bits)
