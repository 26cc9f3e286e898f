import csv
import json
from pathlib import Path

import pytest

from ciftn import Impairments, InputError, Spec
from ciftn_sim import BerResult, SweepResult, measure_ber, measure_sweep
from ciftn_sim.ber import bursts
from ciftn_sim.ber.result import COLUMNS

SHORT = {"errors": 100, "max_bits": 10**6, "jobs": 1}


@pytest.fixture
def rounds(monkeypatch):
    """The tau and the points of each round that runs."""
    seen, run = [], bursts.BurstRounds.run

    def noting(self, index, points):
        seen.append((self._sweep.spec.tau, [self._sweep.ebn0_db[n] for n in points]))
        return run(self, index, points)

    monkeypatch.setattr(bursts.BurstRounds, "run", noting)
    return seen


def test_each_combination_has_the_counts_of_its_run_alone():
    found = measure_sweep(Spec(), {"tau": [0.45, 0.5], "phase-deg": "0,4"}, [4], **SHORT)
    assert [tuple(each.keys.values()) for each in found.combinations] == [
        (0.45, 0),
        (0.45, 4),
        (0.5, 0),
        (0.5, 4),
    ]
    alone = measure_ber(Spec(tau=0.5), [4], impairments=Impairments(phase_deg=4), **SHORT)
    assert found.results[3].points == alone.points
    assert list(found.to_dataframe().columns) == ["tau", "phase_deg", *COLUMNS]


def test_a_combination_that_is_not_valid_is_a_row_with_its_reason(ciftn):
    status, out, _ = ciftn(
        "sweep", "--vary", "tau=0.5,7", "--ebn0", "7,8,9", "--max-bits", "1e6", "--json"
    )
    rows = list(csv.DictReader(Path("build/sweep/sweep.csv").read_text().splitlines()))
    assert status == 0 and len(rows) == 7
    assert rows[-1]["tau"] == "7" and rows[-1]["stop"].startswith("invalid: tau")
    valid, invalid = json.loads(out)["combinations"]
    assert not invalid["valid"] and abs(valid["loss_db"]["value"]) < 0.2
    assert "invalid: tau" in Path("build/sweep/report.html").read_text("utf-8")


def test_an_extended_sweep_runs_only_what_is_new(tmp_path, rounds):
    measure_sweep(Spec(), {"tau": [0.45]}, [4], folder=tmp_path, **SHORT)
    rounds.clear()
    found = measure_sweep(Spec(), {"tau": [0.45, 0.5]}, [4, 5], folder=tmp_path, **SHORT)
    assert rounds == [(0.45, [5]), (0.5, [4, 5])]
    fresh = measure_sweep(Spec(), {"tau": [0.45, 0.5]}, [4, 5], **SHORT)
    assert found.to_csv() == fresh.to_csv() == SweepResult.load(tmp_path).to_csv()
    with pytest.raises(InputError, match="holds a sweep"):
        BerResult.load(tmp_path)


def test_a_sweep_that_was_stopped_goes_on_to_the_same_counts(tmp_path):
    def stop(share):
        if share > 0.3:
            raise KeyboardInterrupt

    grid = Spec(), {"tau": [0.45, 0.5, 0.6, 0.7, 0.8]}, [4]
    with pytest.raises(KeyboardInterrupt):
        measure_sweep(*grid, folder=tmp_path, progress=stop, **SHORT)
    assert 1 <= len(SweepResult.load(tmp_path).results) < 5
    resumed = measure_sweep(*grid, folder=tmp_path, **SHORT)
    assert resumed.to_csv() == measure_sweep(*grid, **SHORT | {"jobs": 2}).to_csv()


def test_a_curve_stops_once_it_is_below_the_target():
    (result,) = measure_sweep(
        Spec(), {"tau": [0.5]}, range(4, 12), stop_below=1e-3, **SHORT
    ).results
    assert [point.ebn0_db for point in result.curve("fixed")] == [4, 5, 6, 7]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"tua": [0.5]}, "did you mean tau"),
        ({"ebn0": [5]}, "--ebn0"),
        ({"tau": []}, "at least one"),
        ({"tau": [7]}, "no combination is valid"),
        ({"tau": range(200), "span": range(200)}, "limit is 10,000"),
    ],
)
def test_a_bad_grid_is_refused(vary, message):
    with pytest.raises(InputError, match=message):
        measure_sweep(Spec(), vary)


def test_a_curve_that_starts_below_its_target_gets_lower_points():
    result = measure_ber(Spec(), at_ber=1e-2, stop_below=5e-3, **SHORT)
    assert result.ebn0_db_at(1e-2).value == pytest.approx(4.7, abs=0.2)
