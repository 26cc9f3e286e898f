"""The packet transmitter."""

from ..errors import InputError
from ..ldpc.code import Ldpc
from ..link.tx import TxBlock, TxDesign
from ..support.arrays import Samples
from .format import MAX_BYTES, SEQUENCES, Header, packet_bits


class ModulatorBlock:
    def __init__(self, tx: TxDesign, code: Ldpc) -> None:
        self._transmit, self._code = TxBlock(tx), code
        self.sequence = 0
        """Of the next packet."""

    def __call__(self, payload: bytes, *, more: bool = False) -> Samples:
        if not isinstance(payload, bytes | bytearray) or not 0 < len(payload) <= MAX_BYTES:
            raise InputError(f"a packet's payload must be bytes, from 1 to {MAX_BYTES} of them")
        header = Header(len(payload), self.sequence % SEQUENCES, bool(more))
        self.sequence = (header.sequence + 1) % SEQUENCES
        return self._transmit(packet_bits(self._code, header, bytes(payload)))
