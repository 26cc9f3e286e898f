import json
import shutil
from pathlib import Path
from xml.etree import ElementTree

import pytest
from scipy import stats

from ciftn import CheckError, Design, Impairments, InputError, Spec
from ciftn_hdl.bundle.record import Synthesis
from ciftn_hdl.synth import yowasp
from ciftn_sim import measure_ber, review_design
from ciftn_sim.ber import bursts
from ciftn_sim.ber.workers import workers
from ciftn_sim.review import checks, hardware, run
from ciftn_sim.review.hardware import Placed
from ciftn_sim.review.loss import LossStudy

EXAMPLES = Path(__file__).parents[2] / "examples"
QUICK = ["review", "--at-ber", "1e-2", "--core", "detector", "--no-synth", "-o", "out"]


def cases_in(path):
    return {
        (case.get("classname"), case.get("name")): [child.tag for child in case]
        for case in ElementTree.parse(path).iter("testcase")
    }


def never(*arguments, **options):
    raise AssertionError("this ran again")


def test_a_review_judges_the_total_loss_and_runs_again_only_what_changed(ciftn, monkeypatch):
    status, out, _ = ciftn(*QUICK, "--max-loss", 0.2, "--json")
    clean = json.loads(out)
    assert status == 0 and clean["passed"] and out == Path("out/review.json").read_text()
    stored = json.loads((EXAMPLES.parent / "tests/stored/v4/review.json").read_text())
    assert stored.keys() <= clean.keys() and stored["format_version"] == clean["format_version"]
    cases = cases_in("out/junit.xml")
    of_cosim = [key for key in cases if key[0] == "cosim.ciftn_detector"]
    assert len(of_cosim) == clean["cores"]["detector"]["cosim"]["cases"] > 30

    monkeypatch.setattr(hardware, "cosimulate", never)
    flags = *QUICK, "--adc-bits", 5, "--phase-deg", 6, "--max-latency", 100, "--max-loss"
    status, _, errors = ciftn(*flags, 0.2)
    data = json.loads(Path("out/review.json").read_text())
    assert status == 1 and not data["passed"] and "at most 0.2 dB" in errors
    assert cases_in("out/junit.xml")["review", "Total loss at BER 0.01"] == ["failure"]
    assert "FAIL: Total loss" in Path("out/review.html").read_text("utf-8")
    shares = data["loss_by_word_db"] | data["loss_by_impairment_db"]
    largest = sorted(shares, key=lambda name: -shares[name]["value"])[:2]
    assert largest == ["phase_deg = 6", "adc_bits = 5"]
    total = data["total_loss_db"]["value"]
    assert sum(share["value"] for share in shares.values()) == pytest.approx(total, abs=0.05)

    with monkeypatch.context() as patch:
        patch.setattr(bursts.BurstRounds, "run", never)
        assert ciftn(*flags, 1)[0] == 0

    options = {"ebn0_db": [4, 4.5, 5, 5.5, 6], "chain": "waveform", "seed": 9, "errors": 10**4}
    impaired = measure_ber(Spec(adc_bits=5), impairments=Impairments(phase_deg=6), **options)
    needed = impaired.ebn0_db_at(1e-2), measure_ber(Spec(), **options).ebn0_db_at(1e-2, "float")
    assert total == pytest.approx(needed[0].value - needed[1].value, abs=0.04)


def test_a_figure_that_cannot_be_had_fails_the_review(tmp_path, monkeypatch):
    def refuse(*arguments, **options):
        raise CheckError("it is broken \x1b<b>")

    monkeypatch.setattr(hardware, "synthesise", refuse)
    monkeypatch.setattr(hardware, "cosimulate", refuse)
    monkeypatch.setattr(run.LossStudy, "_by_word", lambda *arguments: {})
    options = {"at_ber": 0.05, "errors": 100, "cores": ["tx"], "seed": 77}
    review = review_design(Spec(), tmp_path, impairments=Impairments(phase_deg=90), **options)
    bad = {check.subject: check.verdict for check in review.checks if check.is_bad}
    assert not review.passed and bad == {
        "Total loss at BER 0.05": "MISSING",
        "ciftn_tx against the model": "FAIL",
        "ciftn_tx area": "MISSING",
        "ciftn_tx clock": "MISSING",
    }
    assert sum(tags == ["failure"] for tags in cases_in(tmp_path / "junit.xml").values()) == 5
    assert "<b>" not in (tmp_path / "review.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("max_luts", "min_mhz", "verdicts"),
    [(400, 300, ["pass", "pass"]), (399, 300.1, ["FAIL", "FAIL"]), (None, None, ["no limit"] * 2)],
)
def test_area_and_clock_are_held_to_their_limits(max_luts, min_mhz, verdicts):
    found = Placed(Synthesis("tx", "ecp5-45k", 400, 1, 0, 0, 300, 150, "", [300], ""))
    assert [
        each.verdict for each in checks.of_placement("tx", found, max_luts, min_mhz)
    ] == verdicts


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"synthesis": False, "min_mhz": 100}, "need synthesis"),
        ({"max_loss_db": float("nan")}, "max-loss"),
        ({"tests": "test_mine.py"}, "give both tests and top"),
        ({"at_ber": 1e-12, "impairments": Impairments(phase_deg=1)}, "at-ber"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        review_design(Spec(), tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def test_another_tools_junit_file_is_not_overwritten(ciftn):
    Path("junit.xml").write_text("theirs")
    assert ciftn("review", "-o", ".")[0] == 2 and Path("junit.xml").read_text() == "theirs"


@pytest.mark.slow
def test_a_modems_total_is_found_however_few_errors_are_asked_for():
    with workers(None, None) as pool:
        design = Design(Spec(framing="packet"))
        study = LossStudy(design, Impairments(), 1, 100, pool, None, lambda stage, share: None)
        total = study._total(0.01, limit_db=None)[1]
    assert 0 < total.value < 1.5


@pytest.mark.slow
def test_each_of_a_users_tests_is_a_case(ciftn):
    shutil.copytree(EXAMPLES / "cocotb", "bench")
    with Path("bench/test_link.py").open("a") as file:
        file.write("\n\n@cocotb.test()\nasync def fails(dut):\n    assert 1 == 2\n")
    flags = "--spec bench/spec.toml --tests bench/test_link.py --top link --source bench/link.v"
    assert ciftn(*QUICK, *flags.split())[0] == 1
    cases = cases_in("out/junit.xml")
    assert cases["test_link.link", "bits_cross_a_noisy_link"] == []
    assert cases["test_link.link", "fails"] == ["failure"]


@pytest.mark.slow
def test_the_default_design_is_placed_and_an_edit_leaves_the_other_cores_alone(ciftn, monkeypatch):
    assert ciftn("review", "--max-loss", 0.1, "--min-mhz", 200, "--max-luts", 2000)[0] == 0
    assert "Area and speed" in Path("build/review/bundle/datasheet.html").read_text("utf-8")
    monkeypatch.setattr(yowasp, "yosys", never)
    monkeypatch.setattr(hardware, "cosimulate", never)
    status, _, errors = ciftn("review", "--core", "tx", "--input-bits", 5, "--max-luts", 100)
    assert status == 1 and "ciftn_tx area" in errors


def uncoded_link(rng):
    modulation, least_tau = [("ci-ftn", 0.45), ("qpsk", 0.9)][rng.integers(2)]
    tau, bits = round(least_tau + rng.uniform(0, 0.1), 2), int(rng.integers(4, 7))
    return Spec(modulation=modulation, tau=tau, input_bits=bits)


def coded_link(rng):
    return uncoded_link(rng).replace(code=str(rng.choice(["ldpc-1/2", "ldpc-3/4"])))


def packet_link(rng):
    return Spec(tau=round(rng.uniform(0.4, 0.5), 2), code="ldpc-3/4", framing="packet")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("random_link", "links", "runs", "at_ber", "errors", "true_errors", "limit_db"),
    [
        (uncoded_link, 20, 10, 1e-2, 1000, 10**6, 0.3),  # one round alone has 10,000 errors
        (coded_link, 6, 10, 1e-2, 1000, 10**5, None),
        (packet_link, 2, 15, 0.1, 100, 1200, None),
    ],
)
def test_the_interval_of_the_total_covers_the_truth_on_random_links(
    rng, random_link, links, runs, at_ber, errors, true_errors, limit_db
):
    def total(design, impairments, seed, errors):
        study = LossStudy(design, impairments, seed, errors, pool, None, lambda stage, share: None)
        return study._total(at_ber, limit_db)[1]

    covered = []
    with workers(None, None) as pool:
        for _ in range(links):
            design = Design(random_link(rng))
            names = rng.choice(["phase_deg", "iq_phase_deg", "gain_db", "iq_gain_db"], 2, False)
            impairments = Impairments(**{str(name): rng.uniform(0, 3) for name in names})
            truth = total(design, impairments, 1000, true_errors)
            seeds = rng.choice(1000, runs, replace=False)
            found = [total(design, impairments, int(seed), errors) for seed in seeds]
            covered += [each.low <= truth.value <= each.high for each in found]
            print(f"The truth is {truth.plus_minus(4)}, and one run {found[0].plus_minus(4)}")
    print(f"{sum(covered)} of {len(covered)} are covered")
    assert sum(covered) >= stats.binom.ppf(0.01, len(covered), 0.95)
