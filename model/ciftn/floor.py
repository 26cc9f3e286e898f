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
    others = (name for name in DETECTORS if name != spec.detector)
    working = (n for n in others if _trial_ber(Design(spec.replace(detector=n))) < _FLOOR)
    name = next(working, None)
    remedy = f"detector = {name} has none" if name else "raise tau, taps or the word lengths"
    return (
        f"the {spec.detector} detector has an error floor on this spec (BER {ber:.0e} at "
        f"Eb/N0 = {_EBN0_DB:g} dB, tau = {spec.tau}); {remedy}"
    )
