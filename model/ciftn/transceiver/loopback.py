"""The channel inside the chip, bit for bit: a gain, and white noise of a set level.

    noise    = the sum of four random signed bytes + 2      (its mean is 0, and its rms 147.8)
    received = saturated(floor(sent x gain / 2^15) + floor(noise x noise_level / 2^9))

Each rail of each sample takes four new bytes. The noise ends at 3.45 times its rms, so it is not
Gaussian. The matched filter adds up many samples, and its output is much closer to that.
"""

import math

import numpy as np

from ..design import Design
from ..errors import InputError
from ..fixed.formats import PORT_BITS
from ..link.floating import noise_sigma
from ..support.arrays import Samples
from ..support.checks import number
from .prbs import PRBS_128, Prbs

GAIN_FRACTION_BITS = 15
UNIT_GAIN = 1 << GAIN_FRACTION_BITS
PACKET_GAIN = UNIT_GAIN // 4
"""12 dB down, which brings the DAC's level into the demodulator's range."""

NOISE_LEVEL_BITS = 16
NOISE_FRACTION_BITS = 9
NOISE_TERMS = 4
NOISE_SEED = 0x243F6A88_85A308D3_13198A2E_03707344
"""Any but 0 would do. These are digits of pi."""
NOISE_RMS_A_STEP = math.sqrt(NOISE_TERMS * (256**2 - 1) / 12) / (1 << NOISE_FRACTION_BITS)
"""On a rail, in the steps of a 16-bit port, for each step of `noise_level`."""

_FULL_SCALE = 1 << PORT_BITS - 1


def scaled(samples: Samples, gain: int) -> Samples:
    """For a gain of UNIT_GAIN or less."""
    return (samples.astype(np.int32) * gain >> GAIN_FRACTION_BITS).astype(np.int16)


def loopback_gain(design: Design) -> int:
    """A receiver of bursts has no gain control, so it needs the gain that its spec states."""
    return PACKET_GAIN if design.modem else round(UNIT_GAIN * design.tx_to_rx_gain)


def _noise_level(design: Design, ebn0_db: float, rate: float) -> float:
    unit_amplitude = _FULL_SCALE / design.tx.output.full_scale * loopback_gain(design) / UNIT_GAIN
    return noise_sigma(ebn0_db + 10 * math.log10(rate)) * unit_amplitude / NOISE_RMS_A_STEP


def noise_level_for(design: Design, ebn0_db: float, rate: float) -> int:
    """`rate` is the share of the bits on the air that Eb counts."""
    level = round(_noise_level(design, number("ebn0", ebn0_db, -20, 60), rate))
    most = (1 << NOISE_LEVEL_BITS) - 1
    if level > most:
        least_db = 20 * math.log10(_noise_level(design, 0, rate) / most)
        raise InputError(
            f"the loopback cannot make so much noise; for this spec, ebn0 must be "
            f"{math.ceil(10 * least_db) / 10:g} dB or more"
        )
    return level


class Loopback:
    """From a restart. Any chunking gives the same output."""

    def __init__(self, design: Design, noise_level: int) -> None:
        self._gain = loopback_gain(design)
        self._noise_level = noise_level
        self._random = Prbs(PRBS_128, NOISE_SEED)

    def process(self, sent: Samples) -> Samples:
        terms = self._random.take(sent.size * NOISE_TERMS).view(np.int8)
        noise = np.full(sent.size, NOISE_TERMS // 2, np.int64)
        for term in range(NOISE_TERMS):
            noise += terms[term::NOISE_TERMS]
        total = sent.ravel().astype(np.int64) * self._gain >> GAIN_FRACTION_BITS
        total += noise * self._noise_level >> NOISE_FRACTION_BITS
        return total.clip(-_FULL_SCALE, _FULL_SCALE - 1).astype(np.int16).reshape(-1, 2)
