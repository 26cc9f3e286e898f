"""A look inside the fixed-point receiver, over one burst."""

from dataclasses import dataclass

import numpy as np

from ciftn import Design, FloatLink, Transmitter
from ciftn.fixed.formats import PORT_BITS, Format
from ciftn.link.matched_filter import FilterBlock
from ciftn.support.arrays import Floats, Samples

BITS = 1 << 18


@dataclass(frozen=True)
class Probe:
    esn0_db: float
    before: Floats
    """The pair sums."""
    after: Floats
    """The metrics."""
    step: float
    """The spacing of the values that a pair sum can take."""
    saturation: dict[str, tuple[int, int]]
    """For each word that can saturate: how many were at an end of their range, out of how many."""


def _at_limits(samples: Samples, format: Format) -> tuple[int, int]:
    codes = samples >> (PORT_BITS - format.bits)
    return int(np.count_nonzero((codes == format.low) | (codes == format.high))), codes.size


def probe(design: Design, chain: str, esn0_db: float, seed: int) -> Probe:
    rng, link, detector = np.random.default_rng(seed), FloatLink(design), design.detector
    ebn0_db = esn0_db - design.modulation.esn0_db(0)
    bits, saturation = rng.integers(0, 2, BITS), {}
    if chain == "waveform":
        sent = design.tx.output.from_port(Transmitter(design)(bits))
        adc = design.filter.input.to_port(link.add_noise(sent, ebn0_db, rng))
        saturation["ADC"] = _at_limits(adc, design.filter.input)
        samples = FilterBlock(design.filter)(adc)
    else:
        received = link.add_noise(link.transmit(bits), ebn0_db, rng)
        samples = detector.input.to_port(link.matched_filter(received))
    saturation["Detector's input"] = _at_limits(samples, detector.input)
    after = detector.start_burst()(samples, BITS // 2).ravel() * detector.metric.lsb
    limit = detector.soft.full_scale - detector.soft.lsb
    saturation["Soft bits"] = int(np.count_nonzero((after >= limit) | (after < -limit))), BITS
    before = detector.pair_sums(samples).ravel() * detector.sum_step
    return Probe(esn0_db, before, after, detector.input.lsb, saturation)
