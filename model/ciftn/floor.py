"""Whether a design's detector has an error floor, found by trying it."""

import numpy as np

from .design import Design
from .detector import Detector
from .detectors import DETECTORS
from .floating import FloatLink

_BITS = 1 << 19
# With no ISI the BER here is 9e-9, so a detector that is a thousand times worse has a floor.
_EBN0_DB = 12.0
_FLOOR = 2e-5


def _trial_ber(design: Design) -> float:
    """The fixed-point detector's BER on one seeded burst at an Eb/N0 that should give none."""
    rng = np.random.default_rng(0)
    link, bits = FloatLink(design), rng.integers(0, 2, _BITS)
    y = link.matched_filter(link.add_noise(link.transmit(bits), _EBN0_DB, rng))
    soft = Detector(design)(design.detector.input.to_port(y))
    return float(np.mean((soft < 0) != bits))


def floor_warning(design: Design) -> str | None:
    """What to tell the user of a design with an error floor, or None if it has none."""
    spec = design.spec
    if (ber := _trial_ber(design)) < _FLOOR:
        return None
    remedy = "raise tau, taps, states or the word lengths"
    for name in DETECTORS:
        other = spec.replace(detector=name, full_scale=None, lanes=1, samples_per_clock=1)
        if name != spec.detector and _trial_ber(Design(other)) < _FLOOR:
            remedy = f"detector = {name} has none"
            break
    return (
        f"the {spec.detector} detector has an error floor on this spec (BER {ber:.0e} at "
        f"Eb/N0 = {_EBN0_DB:g} dB, tau = {spec.tau}); {remedy}"
    )
