"""The depth of each block of the hardware decoder, in clocks, and the sums that `schedule` needs.

This is their one home. They are in the model because the decoder's clock count decides how many
iterations the packet receiver can afford, and so what that receiver decodes. To add a register to
a block, change that block and its line here. The schedule and the other blocks follow.

    Read ─► posterior_read ─► ROTATOR ─► EXTRINSICS ─┬─► CHECK_NODES or isi_nodes ─┐
                                                     ▼                             ▼
                                          Write ─► EXTRINSIC_READ ──────────► POSTERIORS
                                                                                   │
                                        POSTERIOR_WRITE ◄──────────────────────────┤
                                               SYNDROME ◄─── DECISIONS ◄───────────┘

A block RAM's output is the slowest thing in the decoder. So where a clock can be spared, it goes to
a register with no enable and no reset, which can be placed right beside it.
"""

from .decoder import DecoderDesign
from .folding import Folded

COLUMN_QUEUE = 3
"""From the pop of a column of input to its LLRs."""
PROGRAM = 4
"""From a step of the program to its Read and its Write."""
ROTATOR = 2
"""From a column's posteriors to the same in the order of the layer's checks."""
EXTRINSIC_READ = 2
"""From a Write to the extrinsics that were kept for it, in a register."""
MESSAGE_READ = 3
"""From an address to its old messages. It is given this much early, so it adds to no sum."""
EXTRINSICS = 1
"""From the posteriors and the old messages to their differences."""
CHECK_NODES = 3
"""From a layer's last extrinsics to its finished check nodes."""
ISI_ARITHMETIC = 5
"""From a column's extrinsics to its ISI messages, if its bits' neighbours needed no waiting for."""
POSTERIORS = 1
"""From the kept extrinsics and the nodes to the new messages and posteriors."""
POSTERIOR_WRITE = 1
"""From those until the memory can be asked for them."""
DECISIONS = 1 + ROTATOR + 1
"""From the new posteriors to their signs, turned back, in the register of their column."""
SYNDROME = 3
"""From the decisions to whether they meet every check."""
STATE_CHANGE = 1
"""From a condition to the sequencer's next state. `StateMachine` fixes it, so it cannot change."""

IN_AND_OUT = 10
"""What the inbox, the unloader and the FIFO add to a frame's way through `ciftn_decoder`. It is
only for the datasheet, and a test holds it to the Verilog."""

JUDGED_WRITE_TO_NEXT = SYNDROME + STATE_CHANGE + 1
"""From a judged layer's last Write to the next Write. If the verdict stops the frame, that one is
then kept from the decisions."""

_LUT_RAM_DEPTH = 16


class Latency:
    """The depths that depend on the design, and the sums."""

    def __init__(self, design: DecoderDesign) -> None:
        self.in_block_ram = Folded(design).columns > _LUT_RAM_DEPTH
        """Whether the posteriors and the extrinsics are. Wide and shallow, each would take a dozen
        block RAMs. So many cannot all be placed near the nodes: with the extrinsics in them, the
        decoder of `ldpc-3/4` has 7% fewer LUTs, but a clock that is 10% slower."""
        self.posterior_read = 1 if self.in_block_ram else 0
        """From a Read to its column's posteriors. A RAM of LUTs needs no clock."""
        self.isi_wait = max(map(Folded(design).columns_ahead, design.isi_distances), default=0)
        """For the last of the columns that hold the neighbours of a column's bits."""
        self.isi_nodes = ISI_ARITHMETIC + self.isi_wait

        read_to_extrinsics = self.posterior_read + ROTATOR + EXTRINSICS
        write_to_posteriors = EXTRINSIC_READ + POSTERIORS
        # A Write is issued `EXTRINSIC_READ` before the messages are ready, and so meets them.
        self.check_read_to_write = read_to_extrinsics + CHECK_NODES - EXTRINSIC_READ
        """From the last Read of one of the code's layers to its first Write."""
        self.isi_read_to_write = read_to_extrinsics + self.isi_nodes - EXTRINSIC_READ
        """From the Read of a column to its Write, in an ISI layer."""
        self.pop_to_write = COLUMN_QUEUE - EXTRINSIC_READ
        """From the pop of a column of input to the Write that loads it."""
        self.write_to_read = write_to_posteriors + POSTERIOR_WRITE
        """From the Write of a column to the first Read that sees it."""
        self.write_to_verdict = write_to_posteriors + DECISIONS + SYNDROME
        """From a judged layer's last Write to whether the syndrome is zero."""
