"""The search's filter: a low-pass filter from the ADC to two ticks a pair.

The matched filter would not do. A signal that is a quarter of the pair rate off loses a third of
its band in that, and the ISI that this makes hides the preamble. This one is flat up to the edge of
the band, and has fallen by the middle of a neighbouring channel's skirt. It is a windowed sinc:

    tick[n] = the sum over k of taps[k] x sample[n x samples_a_tick + k] / 2^(sum_bits + 1)

The taps add up to 2^sum_bits, so DC comes out at exactly half of its value at the port. They
are padded with zeros to the matched filter's length, so that the two number their ticks alike.
"""

import numpy as np

from ...fixed.formats import PORT_BITS, Format
from ...link.matched_filter import FilterDesign
from ...link.modulation import Modulation
from ...support.arrays import Array, Floats

_LEAST_SUM_BITS = 7
"""The stop band starts 25 dB down. Rounding the taps to this keeps the rest 28 dB down. With over
two samples a tick there are more taps, and so the sum has more bits."""
HEADROOM_BITS = 1
_REACH_PAIRS = 3
_KAISER = 2.0
_CUTOFF = 1.1
"""Where the filter is 6 dB down, against the edge of the signal's band."""


def _rounded(taps: Floats) -> Array:
    """Symmetric taps, with their sum kept. Those that are nearest to rounding up do so."""
    middle = len(taps) // 2
    side = np.floor(taps[:middle]).astype(int)
    centre = 2 * round(taps[middle] / 2)
    short_by = (round(taps.sum()) - centre) // 2 - side.sum()
    side[np.argsort(side - taps[:middle], kind="stable")[:short_by]] += 1
    return np.concatenate([side, [centre], side[::-1]])


def design_filter(modulation: Modulation, adc: Format) -> FilterDesign:
    reach = min(_REACH_PAIRS * modulation.period, len(modulation.pair) // 2)
    times = np.arange(-reach, reach + 1)
    shape = np.sinc(2 * _CUTOFF * modulation.pulse.band_edge * times) * np.kaiser(
        len(times), _KAISER
    )
    sum_bits = _LEAST_SUM_BITS + (modulation.period // 8).bit_length()
    taps = _rounded(shape / shape.sum() * (1 << sum_bits))
    return FilterDesign(
        input=adc,
        coefficient=Format(sum_bits + 1, 1.0),
        output=Format(PORT_BITS, adc.full_scale * (1 << HEADROOM_BITS)),
        taps=tuple(np.pad(taps, len(modulation.pair) // 2 - reach).tolist()),
        sps=modulation.period // 2,
        drop=sum_bits + HEADROOM_BITS + adc.bits - PORT_BITS,
    )
