import itertools

import numpy as np
import pytest
from fxpmath import Fxp

from ciftn import Design, FloatLink, InputError, Spec, Transmitter
from ciftn.link.tx import equation_3, plain_transmitter
from specs import random_spec


@pytest.mark.parametrize(
    ("tau", "rolloff", "span", "sps"),
    [
        *itertools.product((0.3, 1), (0.05, 1), (2, 32), (2, 16)),
        (0.45, 0.3, 8, 1),
        (0.45, 0.3, 8, 2),
    ],
)
def test_default_word_lengths_are_within_45_db_of_floating_point(tau, rolloff, span, sps, rng):
    design, bits = (
        Design(Spec(tau=tau, rolloff=rolloff, span=span, sps=sps)),
        rng.integers(0, 2, 4000),
    )
    ideal = FloatLink(design).transmit(bits)
    error = design.tx.output.from_port(Transmitter(design)(bits)) - ideal
    assert 10 * np.log10(np.sum(abs(error) ** 2) / np.sum(abs(ideal) ** 2)) < -45


@pytest.mark.parametrize("seed", range(20))
def test_output_is_the_rounded_sum(seed, rng):
    design, bits = Design(random_spec(seed)), rng.integers(0, 2, 200)
    tx = design.tx
    rails = [equation_3(1 - 2 * bits[n::2], np.array(tx.table), tx.period) for n in range(2)]
    halves_up = np.column_stack(rails) / 2**tx.drop + (0.5 if tx.drop else 0)
    expected = Fxp(halves_up, True, tx.output.bits, 0, rounding="floor", overflow="saturate")
    assert np.array_equal(plain_transmitter(tx, bits), expected.val)
    assert np.array_equal(Transmitter(design)(bits), expected.val << (16 - tx.output.bits))


@pytest.mark.parametrize("seed", range(20))
def test_the_worst_bit_pattern_reaches_the_peak_and_does_not_overflow(seed):
    spec = random_spec(seed)
    with pytest.raises(InputError, match=r"overflow.*use ([\d.]+),") as refusal:
        Design(spec.replace(dac_full_scale=0.1))
    tightest = float(str(refusal.value).split("use ")[1].split(",")[0])
    design = Design(spec.replace(dac_full_scale=tightest))
    tx, peak = design.tx, 0
    for phase in range(tx.period):
        matched = np.array(tx.table[phase :: tx.period])[::-1] < 0
        bits = np.stack([matched, ~matched], axis=1).ravel()
        codes = Transmitter(design)(bits) >> (16 - tx.output.bits)
        assert np.array_equal(codes, plain_transmitter(tx, bits))
        peak = max(peak, codes.max())
    assert peak == tx.peak <= tx.output.high


@pytest.mark.parametrize("bits", [[0, 2], [[0, 1]], [0.5, 1], ["0", "1"], [0, 1, 1]])
def test_bad_bits_are_refused(bits):
    with pytest.raises(InputError):
        Transmitter(Design())(bits)
