import numpy as np
import pytest

from ciftn import InputError, Ldpc
from model.ldpc.matrices import parity_checks

# The first 42 parity bits, and the weight of them all, from an independent encoder.
CHECK_VALUES = {
    "ldpc-1/2": ("100011100001011001001000111000010001110000", 168),
    "ldpc-5/8": ("101111101000101101110100011010111001111111", 144),
    "ldpc-3/4": ("110111010001010111111010101111011011000000", 86),
    "ldpc-13/16": ("000011100111010001111111110000001001100010", 60),
}


def decode_by_hand(h, llrs, check_rule):
    posterior, rows = np.array(llrs), [np.flatnonzero(row) for row in h]
    messages = [np.zeros(len(row), posterior.dtype) for row in rows]
    for _ in range(20):
        for n, row in enumerate(rows):
            inward = posterior[row] - messages[n]
            others = np.broadcast_to(inward, (len(row),) * 2)[~np.eye(len(row), dtype=bool)]
            messages[n] = check_rule(others.reshape(len(row), -1))
            posterior[row] = inward + messages[n]
        if not (h @ (posterior < 0) % 2).any():
            return posterior < 0, True
    return posterior < 0, False


@pytest.mark.parametrize("name", CHECK_VALUES)
def test_encoder(name, rng):
    code = Ldpc(name)
    index = np.arange(code.k)
    parity = code.encode((index % 3 == 0) ^ (index % 11 == 0))[code.k :]
    assert ("".join(map(str, parity[:42])), parity.sum()) == CHECK_VALUES[name]
    bits = rng.integers(0, 2, (5, code.k))
    codewords = code.encode(bits.ravel()).reshape(5, 672)
    assert np.array_equal(codewords[:, : code.k], bits)
    assert not (parity_checks(code) @ codewords.T % 2).any()


@pytest.mark.parametrize(
    ("name", "sigma"), [*zip(CHECK_VALUES, (0.86, 0.73, 0.62, 0.56), strict=True)]
)
def test_decoders_follow_their_rules_on_frames_that_pass_and_that_fail(name, sigma, rng):
    code = Ldpc(name)
    h = parity_checks(code)
    sent = code.encode(rng.integers(0, 2, 170 * code.k)).reshape(-1, 672)
    llrs = 2 / sigma**2 * (1 - 2.0 * sent + sigma * rng.standard_normal(sent.shape))
    codes = np.clip(np.round(4 * llrs), -31, 31).astype(int)

    def sum_product(others):
        return 2 * np.arctanh((1 - 1e-12) * np.tanh(others / 2).prod(axis=1))

    def min_sum(others):
        return np.where(others < 0, -1, 1).prod(axis=1) * np.clip(
            abs(others).min(axis=1) - 2, 0, 63
        )

    for inputs, decode, rule in (
        (llrs, code.decode, sum_product),
        (codes, code.decode_fixed, min_sum),
    ):
        codewords, valid = decode(inputs)
        assert np.array_equal(valid, ~(h @ codewords.T % 2).any(axis=0))
        assert (codewords == sent).all(axis=1)[valid].mean() > 0.9
        for frame in (*np.flatnonzero(valid)[[0, -1]], *np.flatnonzero(~valid)[[0, -1]]):
            bits, passed = decode_by_hand(h, inputs[frame], rule)
            assert np.array_equal(codewords[frame], bits) and valid[frame] == passed


@pytest.mark.parametrize("name", CHECK_VALUES)
def test_one_flipped_bit_is_corrected_in_every_place_however_sure_the_llrs(name, rng):
    code = Ldpc(name)
    codeword = code.encode(rng.integers(0, 2, code.k))
    signs = (1 - 2 * codeword.astype(int)) * (1 - 2 * np.eye(672, dtype=int))
    for decode, sizes in (
        (code.decode, (3, 30, 100, 1e300, np.inf)),
        (code.decode_fixed, (3, 16, 31)),
    ):
        for size in sizes:
            codewords, valid = decode(size * signs)
            assert valid.all() and (codewords == codeword).all(), size


def test_frames_lie_along_the_last_axis(rng):
    code = Ldpc("ldpc-1/2")
    bits = rng.integers(0, 2, (2, code.k))
    llrs = 9 - 18 * code.encode(bits).astype(int).reshape(2, code.n)
    for decode in (code.decode, code.decode_fixed):
        assert np.array_equal(decode(llrs).codewords[:, : code.k], bits)
    for call, rows in ((code.encode, bits), (code.decode, llrs), (code.decode_fixed, llrs)):
        for wrong in (rows.T, rows.reshape(4, -1), rows[0, 0]):
            with pytest.raises(InputError, match="last axis"):
                call(wrong)


def test_bad_input():
    code = Ldpc("ldpc-1/2")
    for call, argument in (
        (code.encode, [0] * 10),
        (code.decode, [np.nan] * 672),
        (code.decode, [1j] * 672),
        (code.decode_fixed, [32] * 672),
        (Ldpc, "x"),
    ):
        with pytest.raises(InputError):
            call(argument)
