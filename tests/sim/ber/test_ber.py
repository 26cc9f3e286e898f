import numpy as np
import pytest

from ciftn import Design, FloatLink, Spec, isi_free_ber
from ciftn.channel.noise import SymbolChannel, colouring_filter
from ciftn.link.detectors.trellis import Trellis
from ciftn_sim import measure_ber

# From an independent waveform-level simulation: the spec's keys, Eb/N0, bits, errors.
REFERENCE = [
    ({"tau": 0.6}, 6, 8126464, 20247),
    ({"tau": 0.6}, 8.4, 28573696, 3017),
    ({"tau": 0.6}, 9.6, 96993280, 1002),
    ({"tau": 0.5}, 6, 7340032, 20716),
    ({"tau": 0.5}, 8.6, 34340864, 3003),
    ({"tau": 0.5}, 9.7, 95944704, 1004),
    ({"taps": 4}, 6, 6029312, 23648),
    ({"taps": 8}, 6, 6029312, 20574),
    ({"taps": 12}, 6, 6029312, 20419),
    ({"taps": 4}, 8.8, 31195136, 5147),
    ({"taps": 8}, 8.8, 31195136, 3119),
    ({"taps": 12}, 8.8, 31195136, 3008),
    ({"taps": 4}, 10.1, 108527616, 2600),
    ({"taps": 8}, 10.1, 108527616, 1115),
    ({"taps": 12}, 10.1, 108527616, 1000),
    ({"tau": 0.4}, 10, 17563648, 20206),
    ({"detector": "pair"}, 8.6, 32768000, 3012),
    ({"detector": "pair"}, 9.7, 86507520, 1005),
    ({"detector": "trellis", "tau": 0.4, "states": 4}, 8.6, 39321600, 4060),
    ({"detector": "trellis", "tau": 0.4}, 8.6, 39321600, 3010),
    ({"detector": "trellis", "tau": 0.4, "states": 4}, 9.7, 121372672, 1526),
    ({"detector": "trellis", "tau": 0.4}, 9.7, 121372672, 1000),
    ({"detector": "trellis", "tau": 0.375}, 8.6, 28311552, 3018),
    ({"detector": "trellis", "tau": 0.375}, 9.8, 124256256, 1001),
    ({"detector": "trellis", "tau": 0.36}, 10, 104071168, 1000),
]


@pytest.mark.parametrize(
    ("keys", "ebn0_db", "bits", "errors"),
    [
        pytest.param(*row, marks=[pytest.mark.slow] * (row[2] > 3e7), id=str(row[:2]))
        for row in REFERENCE
    ],
)
def test_float_ber_is_the_reference_simulations(keys, ebn0_db, bits, errors, monkeypatch):
    # The reference counts the Viterbi search's own decisions. Our pass of cancellation after it
    # mends some of them, most with few states, so here that pass is left out.
    monkeypatch.setattr(Trellis, "after_passes", lambda self, sums, decisions, cancel: decisions)
    (point,) = measure_ber(
        Spec(**keys), [ebn0_db], arith=["float"], errors=10**9, max_bits=bits
    ).points
    # Both runs are of one size, so the difference has sqrt(2) times our standard deviation.
    sigma = np.sqrt(2) * (point.ber_high - point.ber_low) / 4
    assert point.ber == pytest.approx(errors / bits, abs=3.5 * sigma)


def test_a_link_with_no_isi_has_the_q_functions_ber():
    for point in measure_ber(Spec(tau=1), [0, 4, 7], arith=["float"], errors=10_000).points:
        assert point.ber == pytest.approx(
            isi_free_ber(point.ebn0_db), rel=3.5 / np.sqrt(point.errors)
        )


@pytest.mark.parametrize(("tau", "near"), [(0.45, 8.8), (0.5, 8.52), (0.6, 8.43)])
def test_default_word_lengths_lose_at_most_005_db(tau, near):
    result = measure_ber(
        Spec(tau=tau), [near - 0.15, near + 0.15], errors=10**9, max_bits=4 * 10**7
    )
    assert result.loss_db(1e-4).high <= 0.05


def test_default_word_lengths_grow_where_the_trellis_needs_it():
    spec = Spec(detector="trellis", tau=0.3)
    assert measure_ber(spec, [8.8, 9.8], errors=10**9, max_bits=6e6).loss_db(1e-3).high <= 0.05


@pytest.mark.parametrize("spec", [Spec(), Spec(tau=0.3, span=3), Spec(tau=1, sps=5, rolloff=0.05)])
def test_the_symbol_rate_channel_is_the_waveform_link(spec, rng):
    design, bits = Design(spec), rng.integers(0, 2, 5000, np.uint8)
    link, g = FloatLink(design), design.pulse.g
    channel, colour = SymbolChannel(design.modulation), colouring_filter(g)
    expected = link.matched_filter(link.transmit(bits))
    assert channel.signal(bits.reshape(-1, 2)).view(np.complex64).ravel() == pytest.approx(
        expected, abs=1e-5
    )
    assert np.correlate(colour, colour, "full")[len(g) - 1 :] == pytest.approx(g, abs=1e-6)
    rails = channel.noise(400_000, rng).reshape(-1, 2)
    for lag in range(4):
        covariance = rails[lag:].T @ rails[: len(rails) - lag] / len(rails)
        assert covariance == pytest.approx(g[lag] * np.eye(2), abs=0.02)


@pytest.mark.parametrize(("tau", "near"), [(0.45, 8.8), (0.6, 8.43)])
def test_the_whole_chain_loses_at_most_01_db(tau, near):
    result = measure_ber(
        Spec(tau=tau), [near - 0.15, near + 0.2], chain="waveform", errors=10**9, max_bits=2 * 10**7
    )
    assert result.loss_db(1e-4).high <= 0.1


@pytest.mark.parametrize("sps", [1, 2, 3, 8, 16])
def test_ber_of_the_whole_chain_does_not_depend_on_sps(sps):
    for point in measure_ber(Spec(sps=sps), [6], chain="waveform", errors=10_000).points:
        assert point.ber == pytest.approx(20574 / 6029312, rel=0.06)
