import numpy as np
import pytest
from fxpmath import Fxp

from ciftn import Design, FloatLink, InputError
from ciftn.fixed.formats import Format, narrow, signed_bits


@pytest.mark.parametrize("drop", [-2, 0, 1, 3])
@pytest.mark.parametrize("bits", [2, 4, 8])
def test_narrow_floors_and_saturates_as_fxpmath_does(drop, bits):
    values, out = np.arange(-1100, 1100, dtype=np.int32), np.empty(2200, np.int8)
    narrow(values, drop, bits, out)
    expected = Fxp(values / 2.0**drop, True, bits, 0, rounding="floor", overflow="saturate")
    assert out.tolist() == (expected.val * 2 ** (8 - bits)).tolist()


@pytest.mark.parametrize("bits", [2, 6, 16])
def test_top_bits_of_a_port_are_fxpmaths_floor(bits, rng):
    values = np.concatenate([rng.uniform(-3, 3, 500), np.arange(-40, 40) / 16, [-1e-9, 1e9]])
    codes = Format(bits, 2.0).to_port(values + 0j)[:, 0] >> (16 - bits)
    expected = Fxp(values / 2, True, bits, bits - 1, rounding="floor", overflow="saturate")
    assert codes.tolist() == expected.val.tolist()


def test_constants_round_to_nearest_even_and_saturate():
    assert Format(4, 8).round([0.5, 1.5, -2.5, 2.51, 7.6, -9]).tolist() == [0, 2, -2, 3, 7, -8]


def test_signed_bits_is_enough_and_no_more():
    for low in range(-20, 20):
        for high in range(low, 20):
            fitting = [n for n in range(1, 8) if -(2 ** (n - 1)) <= low and high < 2 ** (n - 1)]
            assert signed_bits(low, high) == fitting[0]


def test_a_signal_that_is_not_finite_is_refused():
    with pytest.raises(InputError, match="NaN"):
        Format(6, 1.5).to_port([1, np.nan])


def test_a_ports_words_and_a_complex_signal_are_not_taken_for_each_other():
    adc, words = Format(8, 2.0), np.array([[256, -512], [0, 16384]], np.int16)
    signal = adc.from_port(words)
    assert signal.tolist() == [1 / 64 - 1j / 32, 1j] == adc.from_port(words.astype("f4")).tolist()
    assert adc.to_port(signal).tolist() == words.tolist()
    for call, wrong in (
        (adc.to_port, words),
        (FloatLink(Design()).detect, words),
        (adc.from_port, signal),
        (adc.from_port, np.array([64, -64], np.int8)),
    ):
        with pytest.raises(InputError):
            call(wrong)
