"""The coded link and the rival schemes, through the BER engine."""

import math

import numpy as np
import pytest

from ciftn import Impairments, InputError, Ldpc, Spec, isi_free_ber
from ciftn_sim import measure_ber
from ciftn_sim.ber.bursts import run_round
from ciftn_sim.ber.rounds import BITS
from ciftn_sim.ber.sweep import Curve, Sweep
from ciftn_sim.options import SCHEMES


@pytest.mark.parametrize("scheme", [name for name in SCHEMES if not name.startswith("nyquist-")])
def test_each_scheme_falls_onto_the_isi_free_curve_at_tau_1(scheme):
    result = measure_ber(Spec(tau=1), [3], scheme=scheme, arith=["float"], errors=30_000)
    (point,) = result.points
    prefix_db = 10 * np.log10(1 + 16 / 1024) * (scheme == "ftn-fde")
    assert point.ber == pytest.approx(isi_free_ber(3 - prefix_db), rel=0.02)
    assert point.esn0_db == pytest.approx(
        3 + 10 * np.log10(1.3 * result.spectral_efficiency), abs=1e-3
    )


def test_the_larger_constellations_have_their_textbook_error_rates():
    ebn0, q = 10**0.8, lambda x: 0.5 * math.erfc(x / 2**0.5)
    for scheme, bits, ber in (
        ("nyquist-8psk", 3, 2 / 3 * q((6 * ebn0) ** 0.5 * np.sin(np.pi / 8))),
        ("nyquist-16qam", 4, 3 / 4 * q((0.8 * ebn0) ** 0.5)),
    ):
        result = measure_ber(Spec(), [8], scheme=scheme, errors=10_000)
        assert result.points[0].ber == pytest.approx(ber, rel=0.04)
        assert result.spectral_efficiency == pytest.approx(bits / 1.3)


def test_a_scheme_refuses_what_it_does_not_have():
    with pytest.raises(InputError, match="no fixed-point"):
        measure_ber(Spec(), [3], scheme="ftn-fde", arith=["fixed"])
    with pytest.raises(InputError, match="does not take a code"):
        measure_ber(Spec(code="ldpc-1/2"), [3], scheme="ftn-svd")
    with pytest.raises(InputError, match="states"):
        measure_ber(Spec(span=32), [3], scheme="ci-ftn-optimal")


# From an independent simulation, with 56 to 148 frame errors a point.
@pytest.mark.parametrize(
    ("scheme", "ebn0_db", "fer"),
    [
        ("nyquist", 2.0, 1.6e-2),
        ("nyquist", 2.4, 1.5e-3),
        ("ci-ftn", 2.5, 1.8e-2),
        ("ci-ftn", 2.9, 2.4e-3),
    ],
)
def test_coded_frame_errors_are_the_reference_simulations(scheme, ebn0_db, fer):
    (point,) = measure_ber(
        Spec(code="ldpc-1/2"), [ebn0_db], scheme=scheme, arith=["float"], errors=2000
    ).points
    assert point.fer == pytest.approx(fer, rel=3 * np.sqrt(1 / point.frame_errors + 1 / 100))


def test_the_fixed_point_coded_link_is_near_floating_point():
    result = measure_ber(Spec(code="ldpc-1/2"), [2.3, 2.8], errors=10**9, max_bits=5 * 10**6)
    assert result.loss_db(1e-3).high <= 0.25


@pytest.mark.parametrize("detector", ["pair", "trellis"])
def test_cancelling_only_a_share_helps_the_decoder(detector, monkeypatch):
    def fer(max_bits):
        spec = Spec(detector=detector, tau=0.375, code="ldpc-1/2")
        return measure_ber(spec, [4], arith=["fixed"], errors=1e9, max_bits=max_bits).points[0].fer

    ours = fer(10**6)
    monkeypatch.setattr("ciftn.link.detectors.slicing.trust", lambda spec, isi_share: 1)
    assert 0 < ours < fer(5 * 10**5) / 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rate", "near"), [("1/2", 3.25), ("5/8", 3.65), ("3/4", 4.3), ("13/16", 5.0)]
)
def test_min_sum_is_within_025_db_of_sum_product_at_1e_5(rate, near):
    points = [near - 0.3, near, near + 0.3]
    loss = measure_ber(Spec(code=f"ldpc-{rate}"), points, errors=2000, max_bits=10**8).loss_db(1e-5)
    print(rate, loss)
    assert loss.high <= 0.25


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "most_db"),
    [
        *((f"wifi-1944-{rate}", 0.25) for rate in ("1/2", "2/3", "3/4", "5/6")),
        ("nr-4224-8448", 0.35),
    ],
)
def test_fixed_point_is_near_sum_product_on_the_long_codes(code, most_db):
    points = [round(Ldpc(code).waterfall_db + step / 10, 1) for step in range(-1, 7)]
    spec = Spec(code=code, modulation="qpsk", tau=1)
    loss = measure_ber(spec, points, errors=3000, max_bits=3 * 10**7).loss_db(1e-4)
    print(code, loss)
    assert loss.high <= most_db


@pytest.mark.parametrize(
    ("spec", "chain"),
    [
        (Spec(modulation="qpsk"), "waveform"),
        (Spec(code="ldpc-1/2"), "detector"),
    ],
    ids=["waveform", "coded"],
)
def test_error_counts_from_the_verilog_are_the_models(spec, chain):
    result = measure_ber(spec, [2, 6], arith=["fixed", "rtl"], chain=chain, max_bits=200_000)
    fixed, rtl = (
        [(p.bits, p.errors, p.ber_high) for p in result.curve(a)] for a in ("fixed", "rtl")
    )
    assert fixed == rtl and fixed[0][1] > 100


def test_counts_depend_on_neither_the_lanes_nor_the_other_curves_of_a_run():
    def counts(arith, **keys):
        (point,) = measure_ber(
            Spec(detector="pair", **keys), [2], arith=[arith], max_bits=1e5
        ).points
        return point.bits, point.errors

    # Blocks of 5000 bits are no whole number of wide beats.
    assert counts("rtl", lanes=8) == counts("fixed", lanes=16) == counts("fixed")


@pytest.mark.slow
@pytest.mark.parametrize(("detector", "tau"), [("pair", 0.45), ("trellis", 0.375)])
def test_fixed_point_gap_at_1e_5_is_at_most_025_db(detector, tau):
    result = measure_ber(
        Spec(detector=detector, tau=tau),
        [9.55, 9.95],
        arith=["fixed"],
        errors=3000,
        max_bits=3 * 10**8,
    )
    print(detector, result.gap_db(1e-5))
    assert result.gap_db(1e-5).high <= 0.25


@pytest.mark.parametrize(
    ("ber", "near", "bits"),
    [(1e-2, 4.6, 4 * 10**5), pytest.param(1e-4, 8.45, 3 * 10**7, marks=pytest.mark.slow)],
)
def test_the_trellis_is_within_01_db_of_optimal_detection(ber, near, bits):
    sweep = {
        "ebn0_db": [near - 0.3, near + 0.3],
        "arith": ["float"],
        "errors": 10**9,
        "max_bits": bits,
    }
    trellis = measure_ber(Spec(detector="trellis", tau=0.4), **sweep).gap_db(ber, "float")
    optimal = measure_ber(Spec(tau=0.4), scheme="ci-ftn-optimal", **sweep).gap_db(ber, "float")
    print(trellis, optimal)
    assert abs(trellis.value - optimal.value) <= 0.1


@pytest.mark.parametrize(("scheme", "tau"), [("nyquist", 1), ("ftn-sic", 0.85)])
def test_two_schemes_are_our_own_qpsk_link(scheme, tau):
    sweep = {"ebn0_db": [5], "arith": ["float"], "max_bits": 10**5}
    ours = measure_ber(Spec(modulation="qpsk", tau=tau), **sweep)
    assert measure_ber(Spec(tau=0.85), scheme=scheme, **sweep).points == ours.points


def test_curves_that_share_parts_of_the_chain_count_what_each_does_alone():
    changes = [{}, {"adc_bits": 4}, {"input_bits": 3}, {"dac_bits": 4}, {"adc_full_scale": 1.0}]
    changes += [{"filter_bits": 4}, {"coeff_bits": 3}, {"detector": "pair"}, {"input_bits": 12}]
    curves = [Curve(str(keys), Spec(**keys), "fixed") for keys in changes]
    curves.insert(2, Curve("turned", Spec(), "fixed", Impairments(phase_deg=10)))
    curves.insert(4, Curve("float", Spec(), "float"))

    def errors(*curves):
        return run_round(
            Sweep(curves, (3, 5), "waveform", errors=10**9, max_bits=10**5, seed=1), 0, (0, 1)
        )[BITS]

    together = errors(*curves)
    assert np.array_equal(together, np.concatenate([errors(curve) for curve in curves], axis=1))
    assert len({each.tobytes() for each in together.swapaxes(0, 1)}) == len(curves)
