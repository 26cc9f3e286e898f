"""A user's detector in the model and in the BER engine: what each form unlocks, and its faults."""

import copy
import json
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from ciftn import (
    Design,
    Detector,
    DetectorForms,
    FloatLink,
    InputError,
    Receiver,
    Spec,
    Transmitter,
    find_detector,
    load_plugin,
)
from ciftn.parts.plugins import forgetting
from ciftn_sim import find_word_lengths, measure_ber
from ciftn_sim.ber.saved import load

EXAMPLE = Path(__file__).parents[2] / "examples" / "plugin.py"
SWEEP = {"ebn0_db": [3, 5], "max_bits": 10**5, "errors": 10**6}


@pytest.fixture(autouse=True)
def nothing_stays_loaded():
    with forgetting():
        yield


@pytest.fixture
def example():
    (forms,) = load_plugin(EXAMPLE)
    return forms


def counts(result):
    return [point.errors for point in result.points]


@pytest.mark.parametrize(
    ("keys", "options"),
    [
        ({"detector": "paper"}, {}),
        ({"detector": "pair", "modulation": "qpsk"}, {"chain": "waveform"}),
        ({"detector": "trellis", "tau": 0.375, "soft_bits": 3}, {}),
        ({"detector": "pair", "code": "ldpc-1/2"}, {"ebn0_db": [1]}),
    ],
    ids=str,
)
def test_a_copy_of_one_of_ours_is_a_plug_in_with_the_same_counts(keys, options):
    twin = replace(find_detector(keys["detector"]), name="twin")
    theirs = Design(Spec(**keys | {"detector": twin}))
    assert theirs.plugin and not Design(Spec(**keys)).plugin
    ours, copied = (measure_ber(spec, **SWEEP | options) for spec in (Spec(**keys), theirs))
    assert counts(copied)[len(counts(ours)) // 2 :] == counts(ours)[len(counts(ours)) // 2 :]
    assert min(counts(ours)) > 100 and counts(copied) == pytest.approx(counts(ours), rel=0.005)


def test_the_example_is_short_beats_the_paper_and_loses_little(example):
    assert len(EXAMPLE.read_text().splitlines()) <= 110
    beside = {"paper": find_detector("paper")}
    sweep = {"errors": 10**6, "max_bits": 2 * 10**6, "detectors": beside}
    result = measure_ber(Spec(detector="example"), [6.5, 7, 7.5], **sweep)
    assert abs(result.loss_db(1e-3).value) < 0.05
    assert result.loss_db(1e-3, "paper").low > 0.03
    alone = measure_ber(Spec(), [6.5, 7, 7.5], **sweep | {"detectors": None})
    assert result.curve("paper")[0].errors == alone.curve("float")[0].errors


def test_any_chunking_gives_the_same_soft_bits_and_a_block_can_be_copied(example, rng):
    design, bits = Design(Spec(detector=example)), rng.integers(0, 2, 600)
    waveform = Transmitter(design)(bits)
    whole, block = Receiver(design)(waveform), Receiver(design)
    parts = [block.process(chunk) for chunk in np.array_split(waveform, 7)]
    for each in (pickle.loads(pickle.dumps(block)), copy.deepcopy(block), block):
        assert np.array_equal(np.concatenate([*parts, each.process([], last=True)]), whole)
    link = FloatLink(design)
    soft = link.detect(link.matched_filter(link.transmit(bits)))
    assert np.array_equal(soft < 0, bits) and np.array_equal(whole < 0, bits)


def test_a_burst_that_is_too_long_to_hold_is_refused(example, monkeypatch):
    monkeypatch.setattr("ciftn.link.detector.MOST_HELD_PAIRS", 10)
    with pytest.raises(InputError, match="takes a burst whole, and the limit is 10 pairs"):
        Detector(Spec(detector=example)).process(np.zeros((22, 2), np.int16))


def test_a_file_comes_back_and_a_recording_says_what_it_lacks(ciftn, rng):
    Path("in").write_bytes(data := rng.bytes(9000))
    assert ciftn("tx", "in", "air.sigmf-meta", "--plugin", EXAMPLE, "--detector", "example")[0] == 0
    status, _, err = ciftn("rx", "air.sigmf-meta", "out")
    assert status == 2 and "'example' is a plug-in that is missing; give its" in err
    for flags in (["--plugin", EXAMPLE], ["--detector", "pair"]):
        assert ciftn("rx", "air.sigmf-meta", "out", *flags)[0] == 0
        assert Path("out").read_bytes() == data
        Path("out").unlink()


def test_each_form_unlocks_its_commands(ciftn):
    Path("steps.py").write_text(
        f"import runpy, ciftn\nwhole = runpy.run_path({str(EXAMPLE)!r})\n"
        "FIRST = ciftn.DetectorForms('first', whole['floating'])\n"
        "SECOND = ciftn.DetectorForms('second', whole['floating'], whole['bit_true'])\n"
    )
    first, second = (["--plugin", "steps.py", "--detector", name] for name in ("first", "second"))
    quick = ["--ebn0", "4", "--max-bits", 1e4]
    for flags, curves in ((first, ["float"]), (second, ["float", "fixed"])):
        assert ciftn("info", *flags)[0] == 0
        status, out, _ = ciftn("ber", *flags, *quick, "-o", flags[-1])
        assert status == 0 and f"The detector {flags[-1]} is a plug-in, from steps.py" in out
        rows = Path(flags[-1], "ber.csv").read_text().splitlines()[1:]
        assert [row.split(",")[0] for row in rows] == curves
    for command, lacking in (
        (["ber", *first, "--arith", "fixed"], "'first' has no bit-true form"),
        (["wordlength", *first, "--max-loss", 0.1], "'first' has no bit-true form"),
        (["ber", *second, "--arith", "rtl"], "'second' has no core"),
        *(([name, *second], "'second' has no core") for name in ("generate", "cosim", "synth")),
    ):
        status, _, err = ciftn(*command)
        assert status == 2 and lacking in err, command


@pytest.mark.slow
@pytest.mark.parametrize("has_core", [False, True])
def test_word_lengths_are_found_for_it(example, has_core):
    forms = example if has_core else replace(example, core=None)
    found = find_word_lengths(Spec(detector=forms), 0.2, at_ber=1e-3, synthesis=False)
    assert found.met and found.best.spec.input_bits < 6 and found.best.spec.detector == forms
    assert found.cost_unit.startswith("register bits" if has_core else "bits in all its words")


@pytest.mark.slow
def test_rare_agrees_with_counting(example):
    spec = Spec(detector=example)
    (rare,) = measure_ber(spec, 10, arith="fixed", method="rare").points
    (counted,) = measure_ber(spec, 10, arith="fixed").points
    assert rare.ber_low < counted.ber_high and counted.ber_low < rare.ber_high


@pytest.mark.parametrize(
    ("bit_true", "cause"),
    [
        (
            lambda words, link: {}[0],
            r"raised KeyError: 0 \(at test_forms.py, line \d+\), in its bit",
        ),
        (
            lambda words, link: words,
            r"returned int64 of shape \(25024, 2\); its bit-true form must",
        ),
        (lambda words, link: words[::2] * 1.0, "returned float64 .* signed integers"),
        (lambda words, link: words[::2] < 0, "returned bool"),
        (lambda words, link: 4 * words[::2], r"returned -?\d+ .* runs from -32 to 31"),
    ],
)
def test_a_bit_true_form_that_goes_wrong_is_named(example, bit_true, cause):
    spec = Spec(detector=replace(example, name="mine", bit_true=bit_true))
    with pytest.raises(InputError, match=f"the detector 'mine' {cause}"):
        measure_ber(spec, **SWEEP)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x = 1", "mine.py defines no detector"),
        ("\n\ndef f(:", "mine.py raised SyntaxError.*line 3"),
        ("\nimport nothing_at_all", r"raised ModuleNotFoundError.*\(at mine.py, line 2\)"),
        ("raise SystemExit(0)", "mine.py raised SystemExit"),
        ("import ciftn\nD = ciftn.DetectorForms('paper', print)", "of ours is named paper"),
        ("import ciftn\nD = ciftn.DetectorForms('My one', print)", "cannot be named 'My one'"),
        ("import ciftn\nD = ciftn.DetectorForms('a', print, core=print)", "needs a bit_true form"),
    ],
)
def test_a_file_that_is_no_plug_in_is_refused(text, cause, tmp_path):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_plugin(tmp_path / "mine.py")


def test_a_spec_never_runs_a_file(ciftn):
    Path("mine.py").write_text("open('ran', 'w')")
    for line in (
        'detector = "mine.py"',
        'detector = "mine"',
        'detector = "mine:D"',
        'plugin = "mine.py"',
    ):
        Path("spec.toml").write_text(line)
        assert ciftn("info", "--spec", "spec.toml")[0] == 2
    assert not Path("ran").exists()
    assert "For a plug-in, give its file with --plugin" in ciftn("info", "--detector", "mine")[2]


@pytest.mark.parametrize("target", ["installed_one:EXAMPLE", "installed_one"])
def test_an_installed_detector_needs_no_flag(target, ciftn, tmp_path, monkeypatch):
    (tmp_path / "installed_one.py").write_text(EXAMPLE.read_text())
    (info := tmp_path / "theirs-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        f"[ciftn.detectors]\nexample = {target}\nbroken = nothing_at_all:D\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert find_detector("Example").name == "example"
    assert (
        "one of paper, pair, trellis, joint, broken, example" in ciftn("info", "--detector", "x")[2]
    )
    assert "'broken', nothing_at_all:D, raised Module" in ciftn("info", "--detector", "broken")[2]


def test_a_saved_run_goes_on_only_with_the_same_plug_in(ciftn):
    Path("helper_of_mine.py").write_text("SURE = 0.3\n")
    text = EXAMPLE.read_text().replace("SURE = 0.3", "SURE = float(open('sure').read())")
    Path("mine.py").write_text(text + "import helper_of_mine\n")
    Path("sure").write_text("0.3")
    run = ["ber", "--ebn0", 4, "--max-bits", 1e4, "-o", "run"]
    with_it = [*run, "--plugin", "mine.py", "--detector", "example"]
    assert ciftn(*with_it)[0] == ciftn(*with_it)[0] == 0
    (record,) = json.loads(Path("run/run.json").read_text())["plugins"]
    assert (record["name"], record["source"]) == ("example", "mine.py")
    assert load(Path("run")).errors.any()  # its counts open without it

    status, _, err = ciftn(*run)
    assert status == 2 and "plug-in example, from mine.py, which this command does not" in err
    Path("sure").write_text("0.31")
    assert "which has changed since" in ciftn(*with_it)[2]
    assert ciftn(*with_it, "--restart")[0] == 0
    Path("helper_of_mine.py").write_text("SURE = 0.4\n")
    assert "which has changed since" in ciftn(*with_it)[2]


def test_two_detectors_of_one_name_are_not_confused():
    def sign(factor):
        return DetectorForms("same", lambda y, link, sigma: factor * y[::2].copy().view(float))

    right, wrong = (measure_ber(Spec(detector=sign(n)), **SWEEP) for n in (1, -1))
    assert right.points[0].ber < 0.2 < 0.8 < wrong.points[0].ber
    assert counts(pickle.loads(pickle.dumps(right))) == counts(right)


def test_a_form_can_be_tried_alone_with_words_that_are_arrays(example):
    link = Design(Spec(detector=example)).link
    assert (2 * link.input.round([[0.5, -9]])).tolist() == [[18, -64]] and link.input.round(
        0.5
    ) == 9
    assert example.bit_true(np.full((2, 2), 8), link).tolist() == [[8, 8]]


def test_a_plug_in_that_is_unused_or_no_better_than_chance_is_pointed_out(ciftn):
    assert "no detector of the plug-in is used" in ciftn("info", "--plugin", EXAMPLE)[2]
    Path("mine.py").write_text(
        "import ciftn\nD = ciftn.DetectorForms('a', lambda y, link, sigma: (-y[::2]).view(float))"
    )
    out = ciftn("ber", "--plugin", "mine.py", "--detector", "a", "--ebn0", 6, "--max-bits", 1e4)[1]
    assert "no better than chance" in out


@pytest.mark.slow
def test_numbas_cache_serves_a_later_run_and_a_plain_import(tmp_path):
    (tmp_path / "cached.py").write_text(
        "import ciftn, numba\n@numba.njit(cache=True)\ndef first(y):\n    return y[::2].copy()\n"
        "D = ciftn.DetectorForms('a', lambda y, link, sigma: first(y).view(float))"
    )
    run = [sys.executable, "-m", "ciftn_cli", "info", "--json", "--detector", "a"]
    for _ in range(2):
        subprocess.run([*run, "--plugin", tmp_path / "cached.py"], check=True, capture_output=True)
    script = "import cached, numpy; cached.first(numpy.zeros(4, complex))"
    subprocess.run([sys.executable, "-c", script], check=True, cwd=tmp_path)
