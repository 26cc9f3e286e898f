"""One packet's way through a channel that nobody has aligned."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..link.modulation import Modulation
from ..link.tx import TxDesign
from ..support.arrays import Floats, Samples
from .air import Air
from .gaussian import gaussian
from .impairments import Impairments
from .noise import add_noise

LEVELS_DBFS = -40.0, -12.0
"""Of signal and noise together."""
ECHO_PAIRS = 0.5, 4.0
"""The delays of the echoes that the demodulator is made for."""
NONE_DRAWN: dict[str, Any] = {
    "timing_offset": 0,
    "clock_ppm": 0,
    "phase_deg": 0,
    "cfo": 0,
    "phase_noise": 0,
    "dc_db": -200,
}
"""With these amounts stated, a packet gets no random offset."""


def drawn(modulation: Modulation, rng: np.random.Generator, given: Impairments) -> Impairments:
    """One packet's channel: what is `given`, and random offsets for the rest.

    Every amount is drawn even if it is not used, so that the others do not depend on `given`.
    """
    pair_in_periods = modulation.symbols * modulation.pulse.tau
    amounts = {
        "timing_offset": rng.uniform(0, pair_in_periods),
        "clock_ppm": rng.uniform(-100, 100),
        "phase_deg": rng.uniform(-180, 180),
        "cfo": rng.uniform(-0.02, 0.02) / modulation.period * ("cfo_spread" not in given.stated()),
        "phase_noise": 1e-5 / modulation.period,
        "dc_db": 20 * math.log10(rng.uniform(1e-3, 1)) - 10,
    }
    echo = {
        "echo_delay": rng.uniform(*ECHO_PAIRS) * pair_in_periods,
        "echo_phase_deg": rng.uniform(-180, 180),
    }
    spur = {
        "spur_freq": math.remainder(given.cfo + rng.uniform(-1, 1) * modulation.pulse.band_edge, 1)
    }
    if given.echo_db is not None:
        amounts |= echo
    if given.spur_db is not None:
        amounts |= spur
    return replace(given, **amounts | given.stated())


class ImpairedPacket:
    """One packet at the ADC, but for the amount of noise.

    For one `seed`, the offsets, the level and the noise are the same whatever else is `given`.
    """

    def __init__(
        self, modulation: Modulation, tx: TxDesign, sent: Samples, seed: int, given: Impairments
    ) -> None:
        offsets, on_the_way, noise = np.random.default_rng(seed).spawn(3)
        air = Air(drawn(modulation, offsets, given), modulation, on_the_way, for_packets=True)
        self.clean = sent.ravel() * np.float32(tx.output.full_scale / 32768)
        self._signal = air.front_end(air.travel(self.clean.view(np.complex64), last=True))
        self.white = gaussian(noise, (2 * max(len(self._signal), len(sent)),))
        self._noise = air.front_end(self.white.view(np.complex64)[: len(self._signal)], dc=False)
        self._level = 10 ** (offsets.uniform(*LEVELS_DBFS) / 20)
        self._power = 2 / modulation.period

    def at(self, sigma: float) -> Floats:
        """I and Q in turn, with a full scale of 1."""
        rails = add_noise(self._signal.view(np.float32), self._noise.view(np.float32), sigma)
        return rails * np.float32(self._level / math.sqrt(self._power + 2 * sigma**2))
