import numpy as np
import pytest

from ciftn import Design
from ciftn_hdl.parts.shared_sums import SAMPLES, Digit, _count, adders_for, signed_digits


def taps_of(adders, length):
    """The filter that the adders make."""
    taps = np.zeros(length, int)

    def enter(digit, place, gain):
        gain *= (-1 if digit.negative else 1) << digit.shift
        if digit.source == SAMPLES:
            taps[place + digit.place] += gain
        else:
            for operand in adders.shared[digit.source - 1]:
                enter(operand, place + digit.place, gain)

    for digit in adders.digits:
        enter(digit, 0, 1)
    return tuple(taps.tolist())


@pytest.mark.parametrize("seed", range(20))
def test_the_adders_make_the_taps_and_are_no_more_than_their_digits(seed):
    rng = np.random.default_rng(seed)
    most = 1 << rng.integers(1, 10)
    taps = rng.integers(-most, most, rng.integers(1, 16)).tolist()
    taps = tuple(taps + taps[::-1][seed % 4 // 2 :] * (seed % 2))
    step, outputs = int(rng.integers(1, 4)), int(rng.choice([1, 2, 16]))
    adders = adders_for(taps, step, outputs)
    assert taps_of(adders, len(taps)) == taps
    digits = sum(len([*signed_digits(tap)]) for tap in taps)
    assert _count(adders, range(0, step * outputs, step)) <= digits * outputs


def test_outputs_side_by_side_share_more_than_one_does_alone():
    taps = Design().filter.taps
    alone, wide = (_count(adders_for(taps, 2, n), range(0, 2 * n, 2)) / n for n in (1, 16))
    assert wide < 0.9 * alone


def test_a_shared_sum_reaches_its_limits_and_no_further():
    taps = Design().filter.taps
    adders = adders_for(taps, 2, 16)
    for source in range(1, len(adders.shared) + 1):
        alone = adders._replace(digits=(Digit(0, source, 0, False),))
        weights = np.array(taps_of(alone, len(taps)))
        worst = np.where(weights > 0, -128, 127), np.where(weights > 0, 127, -128)
        assert adders.limits(source, 8) == tuple(weights @ samples for samples in worst)
