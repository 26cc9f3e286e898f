import numpy as np
import pytest
from fxpmath import Fxp

from ciftn import Design, Detector, FloatLink, InputError, Spec
from ciftn.detectors import DETECTORS
from ciftn.floor import floor_warning
from specs import random_spec


def paper_by_hand(detector, codes):
    """The fixed-point metrics of one rail, in Python's integers."""
    metrics = []
    for k in range(0, len(codes), 2):
        metric = (codes[k] + codes[k + 1] + 1) * 2**detector.input_shift
        for c, code in zip(detector.upcoming, codes[k + 2 :], strict=False):
            metric -= c if code >= 0 else -c
        for c, earlier in zip(detector.past, reversed(metrics), strict=False):
            metric -= c if earlier >= 0 else -c
        metrics.append(metric)
    return np.array(metrics)


@pytest.mark.parametrize("seed", range(40))
def test_paper_soft_bits_are_the_floored_saturated_metric(seed, rng):
    design = Design(random_spec(seed, detector="paper"))
    detector, samples = design.detector, rng.integers(-32768, 32768, (80, 2)) >> rng.integers(3)
    soft = Detector(design)(samples) >> (8 - detector.soft.bits)
    for rail in range(2):
        metrics = paper_by_hand(detector, (samples[:, rail] >> (16 - detector.input.bits)).tolist())
        steps = metrics * detector.metric.lsb / detector.soft.lsb
        expected = Fxp(
            steps.round(9), True, detector.soft.bits, 0, rounding="floor", overflow="saturate"
        )
        assert soft[rail::2].tolist() == expected.val.tolist()


@pytest.mark.parametrize("detector", DETECTORS)
def test_long_words_give_the_floating_point_metric(detector, rng):
    design = Design(
        Spec(detector=detector, input_bits=16, coeff_bits=16, soft_bits=8, full_scale=4)
    )
    link, step = FloatLink(design), design.detector.soft.lsb
    y = link.matched_filter(link.add_noise(link.transmit(rng.integers(0, 2, 2000)), 6, rng))
    soft = (Detector(design)(design.detector.input.to_port(y)) + 0.5) * step
    assert soft == pytest.approx(link.detect(y), abs=0.53 * step)


@pytest.mark.parametrize(
    "samples", [np.zeros((4, 2)), np.zeros(4, int), [[0, 40000]] * 2, [[0, 0]]]
)
def test_bad_samples_are_refused(samples):
    with pytest.raises(InputError):
        Detector(Design())(samples)


@pytest.mark.parametrize(("tau", "floor"), [(0.3, True), (0.41, True), (0.43, False), (1, False)])
def test_error_floor_is_found_below_about_tau_042(tau, floor):
    assert (floor_warning(Design(Spec(tau=tau))) is not None) == floor
