"""What `measure_ber` takes, and what becomes of its result."""

import csv
import math
import pickle
import warnings

import pytest

from ciftn import Design, Impairments, InputError, Spec
from ciftn_sim import measure_ber, write_report
from ciftn_sim.report.ber import ber_figure

QUICK = {"max_bits": 10**5}
AWKWARD_NAMES = ["=1+1", "cost $5 or $6", "_mine", r"$\foo$", "<b>@me</b>", "-1"]


def plain_signs(y, g, sigma):
    return (y[::2] + y[1::2]).view(float)


def rows_of(text):
    return list(csv.DictReader(text.splitlines()))


def test_a_stop_rule_changes_no_result():
    """A carrier offset builds up along a burst, so the BER shows the burst's length."""
    sweep = {"arith": "fixed", "impairments": Impairments(cfo=1e-5), "errors": 10**9}
    short, long = (measure_ber(Spec(), 6, max_bits=bits, **sweep) for bits in (10**4, 10**6))
    assert short.burst_bits == long.burst_bits == 25_000
    assert short.points[0].ber == pytest.approx(long.points[0].ber, rel=0.1)
    assert long.points[0].ber > 0.3
    brief = measure_ber(Spec(), 6, max_bits=10**6, burst_bits=250, **sweep)
    assert brief.burst_bits == 250 and brief.points[0].ber < 0.005


def test_lost_packets_are_not_passed_off_as_bit_errors():
    spec = Spec(tau=0.375, code="ldpc-3/4", framing="packet")
    result = measure_ber(spec, 9, arith="fixed", packet_bytes=50, max_bits=16_000)
    row, point = rows_of(result.to_csv())[0], result.points[0]
    assert row["errors"] == row["ber"] == row["ber_low"] == "" and math.isnan(point.ber)
    assert float(row["fer_low"]) < point.frame_errors / point.frames < float(row["fer_high"])


def test_the_name_of_a_detector_stays_text(tmp_path):
    detectors = dict.fromkeys(AWKWARD_NAMES, plain_signs)
    result = measure_ber(Spec(), [-1, 4], arith="float", detectors=detectors, **QUICK)
    write_report(result, tmp_path)
    rows = rows_of((tmp_path / "ber.csv").read_text())
    assert [row["arith"] for row in rows[2::2]] == ["'=1+1", *AWKWARD_NAMES[1:-1], "'-1"]
    assert rows[0]["ebn0_db"] == "-1.0"
    legend = ber_figure(result, 1e-9).axes[0].get_legend().get_texts()[2:]
    assert [(text.get_text(), text.get_parse_math()) for text in legend] == [
        (name, False) for name in AWKWARD_NAMES
    ]
    assert "<b>" not in (tmp_path / "report.html").read_text()


def test_arguments_may_be_given_in_the_obvious_ways():
    usual = measure_ber(Spec(), [6], arith=["fixed"], **QUICK).points
    assert measure_ber(Design(), 6, arith="fixed", **QUICK).points == usual
    assert measure_ber(Spec(), iter([6.0]), arith=("fixed",), **QUICK).points == usual


@pytest.mark.parametrize(
    "wrong",
    [
        {"spec": "spec.toml"},
        {"spec": {"tau": 0.5}},
        {"ebn0_db": object()},
        {"ebn0_db": [[6, 7]]},
        {"ebn0_db": []},
        {"arith": 6},
        {"arith": [None]},
        {"impairments": {"cfo": 1}},
        {"detectors": [plain_signs]},
        {"detectors": {1: plain_signs}},
        {"errors": "many"},
        {"seed": -1},
        {"jobs": 0.5},
        {"folder": 3},
        {"burst_bits": 0},
        {"packet_bytes": 10},
    ],
    ids=lambda wrong: next(iter(wrong)),
)
def test_a_wrong_argument_is_an_input_error(wrong):
    with pytest.raises(InputError):
        measure_ber(**{"spec": Spec(), "ebn0_db": 6} | QUICK | wrong)


def test_a_report_is_of_one_result(tmp_path):
    result = measure_ber(Spec(), 6, **QUICK)
    with pytest.raises(InputError, match="one result"):
        write_report([result, result], tmp_path)


def test_a_run_with_no_errors_is_drawn_without_complaint(tmp_path):
    with warnings.catch_warnings(action="error"):
        write_report(measure_ber(Spec(), [40, 60], **QUICK), tmp_path)
    assert (tmp_path / "ber.png").exists()


def test_a_result_pickles_even_if_its_detector_does_not():
    result = measure_ber(Spec(), [4, 6], detectors={"mine": lambda *a: plain_signs(*a)}, **QUICK)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.points == result.points and copy.loss_db(0.01) == result.loss_db(0.01)
