"""The demodulator core's status ports, bit for bit. `Packet` has the same measurements as floats.

The core has logarithms in steps of 1/64 of a doubling, and its ports count in 1/16 dB. So a step of
an amplitude is 1.505 of those, and one of a power is 0.753. The core takes 3/2 and 3/4, which need
only a shift and an adder, and its constants make up the rest in the middle of each range.
"""

from ..fixed.ports import Status
from .modem import ModemDesign
from .sync import carrier_loop, gain_loop, offset_estimator, snr_meter
from .sync.arithmetic import log2
from .sync.snr_meter import SnrMeter

_AT_HEADER = "at the last good header"
CFO_BITS = 20
"""They span a whole cycle a sample, so no offset is beyond them."""
_CFO_UNITS = "in 2^-20 cycles a sample"
PORTS = (
    Status("status_level", 16, True, f"The signal's rms {_AT_HEADER}, in 1/16 dBFS"),
    Status("status_cfo", CFO_BITS, True, f"The carrier's offset {_AT_HEADER}, {_CFO_UNITS}"),
    Status("status_esn0", 16, True, f"Es/N0 {_AT_HEADER}, in 1/16 dB"),
    Status("status_iterations", 8, False, "Of the last codeword; 0 with no code"),
    Status("count_preambles", 32, False, "Preambles found"),
    Status("count_good_packets", 32, False, "Packets that passed their CRC, and were stored"),
    Status("count_bad_headers", 32, False, "Headers that failed their check"),
    Status("count_bad_crcs", 32, False, "Packets that failed their CRC, or were cut short"),
    Status("count_overflows", 32, False, "Packets that were dropped for want of room"),
)

LEVEL_PAIR = 558
CFO_PAIR = 559
"""The core takes the loops' state at these pairs, by when it has checked the header."""

_STEPS_A_DB = 16
_CFO_FRACTION_BITS = 20
_MIDDLE_GAIN_STEPS = 256
_MIDDLE_RATIO_STEPS = 160


def level_constant(modem: ModemDesign) -> int:
    return round(_STEPS_A_DB * modem.level_dbfs(0) - 0.005 * _MIDDLE_GAIN_STEPS)


def esn0_constant(modem: ModemDesign) -> int:
    return round(_STEPS_A_DB * modem.esn0_db_at_equal_sums + 0.0026 * _MIDDLE_RATIO_STEPS)


def cfo_shift(modem: ModemDesign) -> int:
    """From the carrier loop's frequency, which is for a pair, to the port's, for a sample."""
    return carrier_loop.PHASE_BITS - _CFO_FRACTION_BITS + modem.modulation.period.bit_length() - 1


def level(modem: ModemDesign, gain: int) -> int:
    steps = gain >> gain_loop.FRACTION_BITS
    return level_constant(modem) - (steps + (steps >> 1))


def offset_shift(modem: ModemDesign) -> int:
    """From the mixer's offset up to the port's steps."""
    return carrier_loop.PHASE_BITS - offset_estimator.TURN_BITS - cfo_shift(modem)


def cfo(modem: ModemDesign, offset: int, frequency: int) -> int:
    """The mixer's offset, and what the carrier loop adds to it."""
    both = (offset << offset_shift(modem)) + (frequency >> cfo_shift(modem))
    half_cycle = 1 << CFO_BITS - 1
    return (both + half_cycle) % (2 * half_cycle) - half_cycle


def esn0(modem: ModemDesign, meter: SnrMeter) -> int:
    ratio = log2(snr_meter.signal(meter)) - log2(int(meter.noise))
    return esn0_constant(modem) + ratio - (ratio >> 2)
