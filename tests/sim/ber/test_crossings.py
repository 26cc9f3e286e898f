"""Gaps and losses: where their points lie, and whether their intervals hold at any step."""

from pathlib import Path

import numpy as np
import pytest

from ciftn import Design, Spec
from ciftn_sim import measure_ber
from specs import random_link

COARSE_STEPS_DB = (0.5, 1, 2, 4, 8)


def test_points_are_added_where_a_coarse_sweep_crosses_its_target(ciftn):
    status, out, _ = ciftn("ber", "--ebn0", "4,12", "--arith", "float", "--errors", 4000)
    assert status == 0 and "points were added at" in out
    gap_db = float(out.split("ISI-free curve at BER 0.0001: ")[1].split()[0])
    assert gap_db == pytest.approx(0.44, abs=0.04)


def test_with_no_points_added_the_interval_allows_for_the_bend():
    gap = measure_ber(Spec(), [4, 12], arith="float", max_bits=10**9, errors=100).gap_db(
        1e-4, "float"
    )
    assert gap.low < 0.44 < gap.high


@pytest.mark.parametrize(
    ("keys", "at_ber"),
    [({"code": "ldpc-13/16"}, 1e-4), ({"tau": 0.41}, 1e-3), ({}, 0.1)],
    ids=["beyond a code's waterfall", "a slow curve", "before the first point"],
)
def test_the_default_points_reach_the_target(keys, at_ber):
    result = measure_ber(Spec(**keys), at_ber=at_ber, errors=300, max_bits=4 * 10**6)
    assert result.loss_db(at_ber)


def link_with_a_waterfall(seed, at_ber):
    """A random link with short words, its true gap and loss, and where it crosses `at_ber`.

    The truth comes from a long run on points a tenth of a dB apart.
    """
    rng = np.random.default_rng([seed, 2])
    while True:
        spec = random_link(rng.integers(2**31), sps=2, input_bits=rng.integers(4, 7).item())
        if not (design := Design(spec)).has_receiver or design.floor:
            continue
        rough = measure_ber(spec, at_ber=at_ber, errors=2000, max_bits=10**7, seed=0)
        crossings = [rough.ebn0_db_at(at_ber, arith) for arith in ("float", "fixed")]
        if all(crossings) and abs(crossings[0].value - crossings[1].value) < 1:
            low, high = min(c.low for c in crossings), max(c.high for c in crossings)
            points = np.arange(low - 0.1, high + 0.2, 0.1)
            truth = measure_ber(spec, points, errors=60_000, max_bits=6 * 10**7, seed=0)
            if truth.loss_db(at_ber):
                return spec, truth.gap_db(at_ber).value, truth.loss_db(at_ber).value, low


@pytest.mark.slow
def test_gaps_and_losses_cover_95_percent_on_random_links_at_any_step():
    at_ber, hits = 1e-3, {}
    for seed in range(40):
        spec, true_gap, true_loss, near_db = link_with_a_waterfall(seed, at_ber)
        print(spec.asked, f"gap {true_gap:.3f} dB, loss {true_loss:.3f} dB", flush=True)
        rng = np.random.default_rng([seed, 3])
        for step in np.repeat(COARSE_STEPS_DB, 3).tolist():
            points = near_db + step * (np.arange(-2, 2) + rng.random())
            for adding in (at_ber, None):
                run = {"errors": 1000, "max_bits": 2 * 10**6, "seed": rng.integers(1, 2**31)}
                result = measure_ber(spec, points[points > -6], at_ber=adding, **run)
                found = ("gap", result.gap_db, true_gap), ("loss", result.loss_db, true_loss)
                for name, read, truth in found:
                    if figure := read(at_ber):
                        key = name, "points added" if adding else "as given", step
                        hits.setdefault(key, []).append(figure.low <= truth <= figure.high)
    for key, each in sorted(hits.items()):
        print(*key, f"{sum(each)} of {len(each)}")
    for name in ("gap", "loss"):
        assert np.mean(np.concatenate([v for k, v in hits.items() if k[0] == name])) > 0.94
    assert all(np.mean(each) > 0.88 for each in hits.values() if len(each) > 50)


def test_a_report_states_a_floor_and_a_curve_that_rises_again(ciftn):
    flags = "--tau 0.39 --detector paper --ebn0 10,20,30,40,60 --at-ber 8e-5 --arith fixed"
    out = ciftn("ber", *flags.split(), "--max-bits", 3e7, "--no-sensitivity", "-o", "out")[1]
    assert "again at 60 dB" in out and "error floor" in Path("out/report.html").read_text()
