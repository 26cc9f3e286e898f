"""The commands of the transceiver's test rig, as beats.

Every bench of ours drives one stream and checks another, on one clock. The *rig* is a Verilog
module that gives the transceiver that shape. It makes the two clocks and works all the ports, as
each command in its input says, and answers each with one word.

A command also holds the answer that the model expects. The rig ignores that, but it lets a saved
failure be judged again.
"""

from enum import IntEnum

import numpy as np

from ..support.arrays import Array


class Operation(IntEnum):
    RESET = 0
    """One clock of the core's reset."""
    CLOCKS = 1
    """The low half of `data` is the rate of `aclk`, and the high half that of `radio_clk`."""
    WAIT = 2
    """For `data` clocks of the core."""
    WRITE = 3
    """`data` to the address `detail`, by the strobes in `flags`. The answer is the response."""
    READ = 4
    """The address `detail`. The answer is the word, XORed with the response."""
    SEND = 5
    """A byte to `s_axis`, with `tlast` above it."""
    RECEIVE = 6
    """The answer is a byte from `m_axis`, with `tlast` and then `tuser` above it."""
    SAMPLE = 7
    """The ADC gives `data` and the DAC takes the answer, as `flags` say. That is at least `detail`
    clocks of the core after the last sample."""
    AWAIT = 8
    """The DAC takes samples at that pace, for as long as they are 0."""
    PEEK = 9
    """The answer is `Peeked`."""


FULL_RATE = 256
"""A clock of rate r ticks at r of so many of the rig's own clocks."""
GIVES_ADC = 1
TAKES_DAC = 2
"""The flags of a SAMPLE."""
RESPONSE_COPIES = 0x5555_5555
"""An answer has a response in each pair of its bits."""


class Peeked(IntEnum):
    """The last two tell of the time since the last PEEK."""

    M_AXIS_TVALID = 1
    S_AXIS_TREADY = 2
    ADC_OVERRUN = 4
    DAC_UNDERRUN = 8


COMMAND = np.dtype(
    [("data", "<u4"), ("answer", "<u4"), ("detail", "<u2"), ("flags", "u1"), ("operation", "u1")]
)
ANSWER_BYTES = 4


def commands_in(beats: Array) -> Array:
    return np.ascontiguousarray(beats, np.uint8).ravel().view(COMMAND)


def expected_answers(beats: Array) -> Array:
    """As bytes."""
    return np.ascontiguousarray(commands_in(beats)["answer"]).view(np.uint8)
