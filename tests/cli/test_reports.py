import csv
import re
from pathlib import Path

import numpy as np
import pytest

from ciftn import Design, Spec
from ciftn_hdl.bundle.measure import tx_quality
from ciftn_sim import find_word_lengths, measure_ber
from ciftn_sim.ber.bursts import BurstRounds


def page(folder):
    html = Path(folder, "report.html").read_text()
    assert all(source.startswith("data:") for source in re.findall(r'(?:src|href)="([^"]*)', html))
    return html


def test_the_ber_report(ciftn):
    assert (
        ciftn("ber", "--ebn0", "3:6:1", "--at-ber", 0.01, "--max-bits", 2e5, "-o", "<b>out")[0] == 0
    )
    html = page("<b>out")
    assert "&lt;b&gt;out" in html and "<b>" not in html
    assert all(
        text in html for text in ("seed 1", "tau = 0.45", "ciftn ber --ebn0 3:6:1", "Soft bits")
    )
    for name in ("ber", "loss-by-word", "loss-by-gain", "loss-by-taps", "histogram"):
        assert Path(f"<b>out/{name}.pdf").read_bytes().startswith(b"%PDF") and f"{name}.png" in html


def test_a_restart_leaves_nothing_of_the_old_run_even_if_it_is_stopped(ciftn, monkeypatch):
    assert ciftn("ber", "--ebn0", "3,4", "--at-ber", 0.02, "--max-bits", 1e5, "-o", "out")[0] == 0
    assert Path("out/loss-by-word.png").exists()
    again = ["ber", "--restart", "--arith", "float", "--ebn0", 3, "--max-bits", 1e4, "-o", "out"]
    assert ciftn(*again, "--errors", 0)[0] == 2 and Path("out/loss-by-word.png").exists()
    assert ciftn(*again)[0] == 0
    assert {path.name for path in Path("out").glob("*.p*")} == {"ber.png", "ber.pdf"}

    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("ciftn_sim.report.ber.ber_files", interrupt)
    assert ciftn(*again, "--seed", 2)[0] == 130
    assert [path.name for path in Path("out").iterdir()] == ["run.json"]


def test_a_curve_that_misses_the_target_says_so(ciftn):
    status, out, _ = ciftn("ber", "--ebn0", 15, "--max-bits", 1e4)
    assert status == 0 and "no gap or loss is given" in out and re.search(r" 0 +< \d", out)


def test_wordlength_gives_a_spec_that_meets_the_budget(ciftn):
    status, out, _ = ciftn(
        "wordlength", "--max-loss", 0.15, "--at-ber", 3e-3, "--no-synth", "-o", "out"
    )
    spec = Spec.load("out/spec.toml")
    assert status == 0 and spec.input_bits < 6 and spec.coeff_bits < 8
    assert all(
        text in out and text in page("out") for text in ("an estimate", "clipping", "too few taps")
    )
    assert measure_ber(spec, [5.5, 6.5, 7], errors=50_000, seed=99).loss_db(3e-3).value <= 0.15
    rows = list(csv.DictReader(Path("out/candidates.csv").read_text().splitlines()))
    assert next(row for row in rows if float(row["loss_high_db"] or 9) <= 0.15)["chosen"] == "1"
    assert ciftn("generate", "--spec", "out/spec.toml", "-o", "out")[0] == 0


def test_a_search_that_is_stopped_goes_on_to_the_same_result_under_one_bar(tmp_path, monkeypatch):
    rounds, shares = [], []

    def counted(self, index, points, run=BurstRounds.run):
        rounds.append(index)
        return run(self, index, points)

    def search(folder, stop_at=None):
        def progress(stage, share):
            shares.append(share)
            if stage == stop_at:
                raise KeyboardInterrupt

        rounds.clear()
        shares.clear()
        options = {"at_ber": 0.02, "synthesis": False, "jobs": 1, "progress": progress}
        return find_word_lengths(Spec(), 0.2, folder=tmp_path / folder, **options)

    monkeypatch.setattr(BurstRounds, "run", counted)
    straight, all_rounds = search("straight"), len(rounds)
    assert shares == sorted(shares) and shares[0] < 0.05 and shares[-1] == 1
    with pytest.raises(KeyboardInterrupt):
        search("stopped", stop_at="Drawing the curves")
    resumed = search("stopped")
    assert (resumed.short_list, resumed.sources) == (straight.short_list, straight.sources)
    assert 0 < len(rounds) < all_rounds / 2


@pytest.mark.parametrize("unit", ["an estimate", pytest.param("LUT4", marks=pytest.mark.slow)])
def test_wordlength_exits_1_with_the_best_when_the_budget_cannot_be_met(unit, ciftn):
    flags = "--max-loss 0.02 --at-ber 0.02 --input-bits 3 --coeff-bits 6 -o out"
    status, out, err = ciftn("wordlength", *flags.split(), *["--no-synth"] * (unit != "LUT4"))
    assert (status, Spec.load("out/spec.toml").input_bits) == (1, 3)
    assert "closest found" in out and unit in out and "Raise --max-loss" in err


def test_wordlength_holds_what_a_file_gives_but_not_what_was_derived_in_it(ciftn):
    Path("mine.toml").write_text(Design(Spec(coeff_bits=12)).spec.to_toml())
    flags = "--spec mine.toml --max-loss 0.3 --at-ber 0.02 --no-synth -o out"
    status, out, _ = ciftn("wordlength", *flags.split())
    spec = Spec.load("out/spec.toml")
    assert (status, spec.coeff_bits) == (0, 12) and spec.input_bits < 6
    assert "Held as given: coeff_bits." in out


WHOLE_CHAIN = "wordlength --max-loss 0.3 --at-ber 0.02 --chain waveform --no-synth -o out"


@pytest.mark.slow
def test_wordlength_on_the_whole_chain_holds_the_converters_of_a_file(ciftn):
    Path("mine.toml").write_text("adc_bits = 12\ndac_bits = 14\n")
    assert ciftn(*WHOLE_CHAIN.split(), "--spec", "mine.toml")[0] == 0
    spec = Spec.load("out/spec.toml")
    assert (spec.adc_bits, spec.dac_bits) == (12, 14) and spec.input_bits < 6


def evm_and_stop_band_db(spec):
    design = Design(spec)
    response = abs(np.fft.rfft(design.filter.taps, 4096))
    outside = np.fft.rfftfreq(4096) > 1.1 * design.pulse.band_edge
    return np.array(
        [tx_quality(design).evm_db, 20 * np.log10(response[outside].max() / response[0])]
    )


@pytest.mark.slow
@pytest.mark.parametrize("flags", [[], ["--max-spectrum-rise", 40]], ids=["default", "relaxed"])
def test_wordlength_keeps_both_spectra_unless_it_is_told_otherwise(flags, ciftn):
    assert ciftn(*WHOLE_CHAIN.split(), *flags)[0] == 0
    spec = Spec.load("out/spec.toml")
    rise_db = evm_and_stop_band_db(spec) - evm_and_stop_band_db(Spec())
    assert spec.adc_bits < 8 and list(rise_db > 3.1) == [bool(flags)] * 2


def test_a_code_adds_frame_errors(ciftn):
    assert ciftn("ber", "--code", "ldpc-3/4", "--ebn0", 3, "--max-bits", 1e5, "-o", "out")[0] == 0
    for row in csv.DictReader(Path("out/ber.csv").read_text().splitlines()):
        assert int(row["bits"]) == 504 * int(row["frames"])
        assert 0 < int(row["frame_errors"]) < int(row["errors"])
        assert abs(float(row["esn0_db"]) - 1.7506) < 1e-3


@pytest.mark.slow
def test_wordlength_with_a_code_chooses_the_soft_bits(ciftn):
    flags = "--code ldpc-13/16 --at-ber 0.02 --input-bits 6 --coeff-bits 8 --full-scale 2"
    status, out, _ = ciftn(
        "wordlength", "--max-loss", 0.25, *flags.split(), "--no-synth", "-o", "out"
    )
    assert status == 0 and "soft bits" in out and "the decoder's words" in out
    assert Spec.load("out/spec.toml").soft_bits < 6


@pytest.mark.slow
def test_wordlength_with_a_code_is_not_lost_in_noise_at_a_low_ber():
    found = find_word_lengths(Spec(code="ldpc-1/2"), 0.1, synthesis=False)
    best = found.best.spec
    assert found.met and best.input_bits <= 5 and best.coeff_bits <= 5 and best.soft_bits <= 5
    assert all(all(losses.values()) for losses in found._sensitivity.by_word.values())


@pytest.mark.slow
def test_reproduce(ciftn):
    assert ciftn("reproduce", "--quick", "-o", "out")[0] == 0
    verdicts = {
        row[0]: row[3] for row in csv.reader(Path("out/claims.csv").read_text().splitlines())
    }
    assert (
        verdicts["Worked example, conventional FTN"]
        == verdicts["Table I, conventional FTN"]
        == "confirmed"
    )
    assert verdicts["Table I, CI-FTN"] == verdicts["Table I, amplitude"] == "not confirmed"
    assert all(subject.split(",")[0].split("'")[0] in page("out") for subject in verdicts)
    assert page("out").count("<img") == 3
