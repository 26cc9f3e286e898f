import numpy as np
import pytest

from ciftn import Spec, isi_free_ber
from ciftn_sim import measure_ber
from ciftn_sim.ber.statistics import rate_interval


@pytest.mark.parametrize("burst", [1, 3, 20])
@pytest.mark.parametrize(("events", "most"), [(3, 1), (30, 0.985), (1000, 0.965)])
def test_rate_intervals_cover_with_errors_in_bursts(burst, events, most, rng):
    hits = 0
    for _ in range(2000):
        counts = np.array([rng.geometric(1 / burst, n).sum() for n in rng.poisson(events / 20, 20)])
        low, high = rate_interval(counts, 10**7, 2 * burst)
        hits += low <= events * burst / 10**7 <= high
    assert 0.935 <= hits / 2000 <= most


def test_intervals_of_a_real_link_cover_95_percent_where_binomial_ones_do_not():
    # At this tau, one wrong decision drags others with it.
    def run(seed, bits):
        return measure_ber(
            Spec(tau=0.33, detector="paper"),
            [8],
            arith=["float"],
            errors=10**9,
            max_bits=bits,
            burst_bits=2000,  # so that all of each burst is counted
            seed=seed,
            jobs=1,
        ).points[0]

    truth, points = run(0, 4 * 10**7).ber, [run(seed, 80_000) for seed in range(1, 401)]
    assert 0.92 <= np.mean([p.ber_low <= truth <= p.ber_high for p in points]) <= 0.98
    assert np.mean([abs(p.ber - truth) <= 1.96 * np.sqrt(p.errors) / p.bits for p in points]) < 0.88


def test_intervals_of_gap_and_loss_cover_95_percent():
    def run(seed, bits):
        return measure_ber(
            Spec(tau=1, input_bits=3),
            [4.1, 4.6, 5.1, 5.6],
            errors=10**9,
            max_bits=bits,
            seed=seed,
            jobs=1,
        )

    truth, results = (
        run(0, 4 * 10**7).loss_db(1e-2).value,
        [run(seed, 100_000) for seed in range(1, 301)],
    )
    losses, gaps = [r.loss_db(1e-2) for r in results], [r.gap_db(1e-2, "float") for r in results]
    assert 0.915 <= np.mean([loss.low <= truth <= loss.high for loss in losses]) <= 0.985
    assert 0.915 <= np.mean([gap.low <= 0 <= gap.high for gap in gaps]) <= 0.985
    # Pairing pays: the difference of two curves is known better than either of them.
    assert np.mean([x.high - x.low for x in losses]) < np.mean([x.high - x.low for x in gaps])


def test_no_errors_is_an_upper_bound_and_nothing_is_extrapolated():
    result = measure_ber(Spec(tau=1), [3, 4, 16], errors=100, max_bits=10**5)
    *_, noisy, clean = result.curve("fixed")
    assert (noisy.stop, noisy.upper_bound, clean.stop, clean.upper_bound) == (
        "errors",
        False,
        "max-bits",
        True,
    )
    assert clean.errors == clean.ber_low == 0 and clean.ber == clean.ber_high > 3 / 10**5
    assert result.loss_db(1e-3) is result.gap_db(0.1) is None
    assert result.ebn0_db_at(float(isi_free_ber(3.5)), "float").value == pytest.approx(
        3.5, abs=0.15
    )
