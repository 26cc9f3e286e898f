"""`make bench-rare` holds the estimates to plain counting, down to 1e-8."""

import math
from pathlib import Path

import numpy as np
import pytest

from ciftn import InputError, Spec, isi_free_ber
from ciftn_sim import find_word_lengths, measure_ber
from specs import random_link

SLOW = pytest.mark.slow
SHORT_OF_STATES = {"modulation": "qpsk", "detector": "trellis", "lanes": 2, "states": 4}
SHORT_OF_STATES |= {"tau": 0.8, "rolloff": 0.2}
NEW_ERRORS = {"modulation": "qpsk", "detector": "pair"}
"""A tenth of its errors at one Eb/N0 are none at 1 dB less."""


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr("ciftn_sim.ber.population.WINDOWS", 256)


def test_with_no_isi_it_is_the_closed_form_at_1e_12():
    spec = Spec(modulation="qpsk", tau=1, span=32, taps=1)
    for point in measure_ber(spec, [9.6, 13.93], arith=["float"], method="rare").points:
        assert point.ber_low < isi_free_ber(point.ebn0_db) < point.ber_high < 1.3 * point.ber


@pytest.mark.parametrize(
    ("keys", "ebn0_db"),
    [
        ({"tau": 0.39, "detector": "paper"}, 40),  # a floor, from rare patterns of bits alone
        pytest.param(SHORT_OF_STATES, 14, marks=SLOW),  # its errors are in runs of 13 to 20 bits
        pytest.param(SHORT_OF_STATES | {"tau": 0.75, "rolloff": 0.3, "span": 12}, 60, marks=SLOW),
        pytest.param(NEW_ERRORS | {"tau": 0.815, "rolloff": 0.39, "span": 2}, 14, marks=SLOW),
        pytest.param({}, 10.1, marks=SLOW),
        pytest.param({"detector": "trellis", "tau": 0.375, "lanes": 8}, 9.8, marks=SLOW),
        pytest.param({"detector": "pair", "modulation": "qpsk", "tau": 0.85}, 9.8, marks=SLOW),
    ],
    ids=str,
)
def test_it_agrees_with_counting(keys, ebn0_db):
    sweep = {"spec": Spec(**keys), "ebn0_db": [ebn0_db], "arith": ["fixed"]}
    (counted,) = measure_ber(**sweep, errors=20_000, max_bits=10**10).points
    (estimated,) = measure_ber(**sweep, method="rare").points
    assert 1e-6 < counted.ber < 1e-3
    reach = math.hypot(*(p.ber_high - p.ber for p in (counted, estimated)))
    assert abs(estimated.ber - counted.ber) < 1.3 * reach < 0.3 * counted.ber


@SLOW
def test_the_intervals_cover():
    spec, hits = Spec(modulation="qpsk", tau=1, span=32, taps=1), 0
    for seed in range(40):
        (point,) = measure_ber(spec, [12], arith=["float"], method="rare", seed=seed).points
        hits += point.ber_low < isi_free_ber(12) < point.ber_high
    print(hits)
    assert hits >= 35


def test_an_estimate_that_cannot_be_trusted_is_no_figure(ciftn, monkeypatch):
    monkeypatch.setattr("ciftn_sim.ber.population.WINDOWS", 16)
    monkeypatch.setattr("ciftn_sim.ber.population._ROUNDS_OF_MOVES", 1)
    status, out, err = ciftn("ber", "--method", "rare", "--arith", "fixed", "--ebn0", "1,14")
    assert status == 1 and "No figure for fixed at 14 dB" in out and "cannot be trusted" in err
    *_, row = Path("build/ber/ber.csv").read_text().splitlines()
    assert ",,,0,untrusted: " in row
    assert "with method = rare" in ciftn("ber")[2]


def test_errors_that_depend_on_what_lies_beyond_the_window_are_noticed(quick, monkeypatch):
    monkeypatch.setattr("ciftn_sim.ber.population._HISTORY", 0)
    (point,) = measure_ber(Spec(), [9], arith=["fixed"], method="rare").points
    assert not point.known and "beyond the window" in point.stop


def test_it_refuses_what_it_cannot_do():
    with pytest.raises(InputError, match="uncoded"):
        measure_ber(Spec(code="ldpc-1/2"), [5], method="rare")
    with pytest.raises(InputError, match="leave out burst-bits"):
        measure_ber(Spec(), [5], method="rare", burst_bits=2)


@SLOW
def test_word_lengths_for_1e_12_are_longer_than_for_1e_4():
    low, high = (
        find_word_lengths(Spec(detector="pair", tau=0.5), 0.15, at_ber=p, synthesis=False)
        for p in (1e-12, 1e-4)
    )
    print(low.best, high.best)
    assert low.met and low.best.cost > high.best.cost


def test_a_run_in_progress_may_be_asked_for_its_gap(quick):
    gaps = []

    def look(so_far):
        gaps.append(so_far.gap_db(1e-4, "float"))

    done = measure_ber(Spec(), [8, 9.5], arith=["float"], method="rare", progress=look)
    assert gaps[0] is None and done.gap_db(1e-4, "float").value == pytest.approx(0.42, abs=0.15)


def countable_link(seed):
    """A random uncoded link with its detector named, and a point where counting takes seconds.

    Half are trellises, many of them short of states, and half of all are pressed toward a floor.
    """
    rng = np.random.default_rng([seed, 1])
    while True:
        spec = random_link(rng.integers(2**31), code="none", sps=2, taps=8)
        spacing = rng.uniform(*rng.choice([(0.6, 0.82), (0.78, 1)]))
        spec = spec.replace(
            tau=round(spacing / (1 if spec.modulation == "qpsk" else 2), 3),
            rolloff=round(rng.uniform(0.1, 0.5), 2),
            detector=rng.choice(["paper", "pair", "trellis", "trellis"]).item(),
            states=rng.choice([4, 4, 8, 16]).item(),
            lanes=min(spec.lanes, 8),
        )
        for ebn0_db in rng.permutation([9.5, 10.5, 12, 14, 17, 24]).tolist():
            (point,) = measure_ber(spec, ebn0_db, arith="fixed", max_bits=10**7, seed=0).points
            if 10 <= point.errors <= 1000:
                return spec, ebn0_db


@SLOW
def test_it_agrees_with_counting_on_40_random_links():
    covered, ratios = 0, []
    for seed in range(40):
        spec, ebn0_db = countable_link(seed)
        sweep = {"spec": spec, "ebn0_db": ebn0_db, "arith": "fixed", "seed": seed + 1}
        (counted,) = measure_ber(**sweep, errors=20_000, max_bits=10**9).points
        (estimated,) = measure_ber(**sweep, method="rare").points
        reach = math.hypot(*(math.log(p.ber_high / p.ber_low) / 2 for p in (counted, estimated)))
        ratios.append(estimated.ber / counted.ber)
        covered += abs(math.log(ratios[-1])) < reach
        print(spec.asked, ebn0_db, f"{counted.ber:.2e}: {ratios[-1]:.3f} ± {reach:.3f}", flush=True)
    print(f"{covered} of 40 are covered; the mean ratio is {np.mean(ratios):.3f}")
    assert covered >= 35 and np.mean(ratios) == pytest.approx(1, abs=0.03)
