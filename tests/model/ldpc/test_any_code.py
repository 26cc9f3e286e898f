"""Any quasi-cyclic code: the standards' against other libraries, and random ones against H."""

import pickle

import numpy as np
import pytest
from ldpc.encoder import EncoderWiFi
from ldpc.wifi_spec_codes import WiFiSpecCode
from py3gpp import nrLDPCEncode

from ciftn import Decoder, Encoder, InputError, Ldpc, Receiver, Spec, Transmitter
from model.ldpc.matrices import parity_checks, random_code
from model.ldpc.test_code import decode_by_hand

WIFI = [(n, rate) for n in (648, 1296, 1944) for rate in ("1/2", "2/3", "3/4", "5/6")]


def noisy_llrs(code, sent, ebn0_db, rng):
    mean = 4 * code.rate * 10 ** (ebn0_db / 10)
    return mean * (1 - 2.0 * sent) + np.sqrt(2 * mean) * rng.standard_normal(sent.shape)


def frame_error_rate(code, ebn0_db, frames, rng):
    bits = rng.integers(0, 2, (frames, code.k))
    decoded = code.decode(noisy_llrs(code, code.encode(bits), ebn0_db, rng))
    return (code.information(decoded.codewords) != bits).any(axis=1).mean()


@pytest.mark.parametrize(("n", "rate"), WIFI)
def test_the_encoders_of_802_11n_are_sim_ldpcs(n, rate, rng):
    code, theirs = Ldpc(f"wifi-{n}-{rate}"), WiFiSpecCode[f"N{n}_R{rate.replace('/', '')}"]
    bits = rng.integers(0, 2, code.k)
    assert np.array_equal(code.encode(bits), EncoderWiFi(theirs).encode(bits))


@pytest.mark.parametrize("z", [72, 80, 88, 104, 112, 120, 128, 384])
@pytest.mark.parametrize(("graph", "information", "columns"), [(1, 22, 66), (2, 10, 50)])
def test_the_encoders_of_nr_are_py3gpps(graph, information, columns, z, rng):
    """Each of the eight sets of shifts. py3gpp is wrong for graph 2 with Z up to 64."""
    k = information * z
    bits = rng.integers(0, 2, k)
    theirs = nrLDPCEncode(bits[:, None].copy(), graph).ravel()
    for n in (columns * z, (columns - 17) * z):
        code = Ldpc(f"nr-{k}-{n}")
        if code.matrix.z == z:  # or else the standard chooses the other graph
            assert np.array_equal(code.encode(bits), theirs[:n])


@pytest.mark.parametrize("name", ["nr-20-100", "nr-150-300", "nr-640-1920", "nr-660-720"])
def test_short_nr_codewords_meet_their_checks(name, rng):
    code = Ldpc(name)
    bits = rng.integers(0, 2, code.k)
    whole = Ldpc(code.matrix.base, z=code.matrix.z).encode(bits)
    assert not (parity_checks(code) @ whole % 2).any()
    assert np.array_equal(code.encode(bits), whole[2 * code.matrix.z :][: code.n])


@pytest.mark.parametrize("z", [2, 7, 47, 48, 49, 81, 96, 97])
def test_both_decoders_follow_their_rules_on_a_random_matrix(z, rng):
    code = random_code(rng, z, columns=9)
    h, matrix = parity_checks(code), code.matrix
    bits = rng.integers(0, 2, (3, code.k))
    sent = code.encode(bits).reshape(3, -1)
    sure = code.decode(20 - 40.0 * sent)
    if sure.valid.all():  # a random matrix may never learn what was not sent
        assert np.array_equal(code.sent(sure.codewords), sent)
    whole = Ldpc(matrix.base, z=z).encode(bits).reshape(3, -1)
    assert not (h @ whole.T % 2).any() and np.array_equal(code.sent(whole), sent)

    def sum_product(others):
        return 2 * np.arctanh((1 - 1e-12) * np.tanh(others / 2).prod(axis=1))

    def min_sum(others):
        return np.where(others < 0, -1, 1).prod(axis=1) * (abs(others).min(axis=1) - 2).clip(0, 63)

    llrs = noisy_llrs(code, sent, 3, rng)
    is_sent = np.isin(np.arange(matrix.length) // z, matrix.sent)
    for inputs, decode, rule in (
        (llrs, code.decode, sum_product),
        (np.round(4 * llrs).clip(-31, 31).astype(int), code.decode_fixed, min_sum),
    ):
        codewords, valid = decode(inputs)
        assert np.array_equal(valid, ~(h @ codewords.T % 2).any(axis=0))
        with_erased = np.zeros(matrix.length, inputs.dtype)
        with_erased[is_sent] = inputs[0]
        expected, passed = decode_by_hand(h, with_erased, rule)
        assert valid[0] == passed and np.array_equal(codewords[0], expected)


def test_a_matrix_whose_last_columns_are_no_parity_is_still_encoded(rng):
    code = Ldpc([[0, 1, 2, 0, 0], [-1, 3, 1, 0, 0]], z=8)
    bits = rng.integers(0, 2, (4, code.k))
    codewords = code.encode(bits).reshape(4, -1)
    assert not (parity_checks(code) @ codewords.T % 2).any()
    assert np.array_equal(code.information(codewords), bits)
    with pytest.raises(InputError, match="rank"):
        Ldpc([[0, 0, 0], [0, 0, 0]], z=8)


def test_an_array_may_hold_floats_and_its_mistakes_are_named():
    base = [[1, 2, 3, 0, -1], [4, -1, 6, 0, 0]]
    assert Ldpc(np.array(base, float), z=8).matrix == Ldpc(base, z=8).matrix
    for arguments, message in (
        ({"code": base}, "needs its Z"),
        ({"code": "ldpc-1/2", "z": 8}, "has its own"),
        ({"code": base, "z": 8, "unsent": [1, 1, 1, 1, 0]}, "each only once"),
        ({"code": np.array(base) / 2, "z": 8}, "whole numbers"),
    ):
        with pytest.raises(InputError, match=message):
            Ldpc(**arguments)


def test_a_result_has_posteriors_and_iterations_and_unpacks_as_two(rng):
    code = Ldpc("wifi-648-1/2", iterations=9)
    sent = code.encode(rng.integers(0, 2, 3 * code.k)).reshape(3, -1)
    llrs = [noisy_llrs(code, row, db, rng) for row, db in zip(sent, (15, 3, -3), strict=True)]
    decoded = pickle.loads(pickle.dumps(code.decode(llrs)))
    codewords, valid = decoded
    assert list(valid) == [True, True, False]
    assert 1 == decoded.iterations[0] < decoded.iterations[1] < decoded.iterations[2] == 9
    assert np.array_equal(decoded.posteriors < 0, codewords)


@pytest.mark.parametrize("code", ["ldpc-3/4", "wifi-648-5/6", "nr-640-1920"])
def test_a_coded_link_from_the_public_blocks(code, rng):
    spec = Spec(code=code, detector="joint", tau=0.375)
    bits = rng.integers(0, 2, 3 * Ldpc(code).k)
    received = Receiver(spec)(Transmitter(spec)(Encoder(spec)(bits)))
    assert np.array_equal(Decoder(spec)(received), bits)


@pytest.mark.parametrize(
    ("ebn0_db", "fer"),
    [(3.5, 7.5e-2), (4, 5.5e-3), pytest.param(4.5, 2.2e-4, marks=pytest.mark.slow)],
)
def test_the_float_decoder_is_on_aff3cts_curve(ebn0_db, fer, rng):
    """Its points are of 100 errors each, as ours are: three sigmas of their ratio are 1.5."""
    code, frames = Ldpc("wifi-648-5/6"), min(int(100 / fer), 20_000)
    runs = [frame_error_rate(code, ebn0_db, frames, rng) for _ in range(round(100 / fer / frames))]
    assert 1 / 1.5 < np.mean(runs) / fer < 1.5


@pytest.mark.parametrize(
    "name", ["ldpc-1/2", "wifi-648-5/6", "wifi-1944-1/2", "nr-640-1920", "nr-4224-8448"]
)
def test_the_waterfall_is_found_from_the_matrix_to_within_half_a_decibel(name, rng):
    code = Ldpc(name)
    above, below = (frame_error_rate(code, code.waterfall_db + db, 500, rng) for db in (0.5, -0.5))
    assert above <= 0.002 < below
