import csv
import json
from pathlib import Path

import numpy as np
import pytest

from ciftn import Design, Impairments, Spec, Transmitter
from ciftn_sim import measure_ber, measure_ranges
from ciftn_sim.ranges import signals
from ciftn_sim.ranges.measure import ranges_on

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(autouse=True)
def short_signals(monkeypatch, request):
    if not request.node.get_closest_marker("slow"):
        monkeypatch.setattr(signals, "BITS", 1 << 14)
        monkeypatch.setattr(signals, "_PACKETS", 2)


def words_of(spec, ebn0_db=8, **impairments):
    signal = signals.simulated(Design(spec), Impairments(**impairments), ebn0_db, 1)
    return ranges_on(Design(spec), signal, lambda share: None, advise=False).words


def test_the_figures_are_those_of_theory():
    spec = Spec(adc_bits=6, adc_full_scale=4)
    words, adc = words_of(spec), Design(spec).adc
    assert list(words) == list(Design(spec).formats)
    power = 1 / Design(spec).modulation.period + 0.5 / 10**0.8
    assert words["adc"].sqnr_db == pytest.approx(10 * np.log10(12 * power / adc.lsb**2), abs=0.2)
    assert (words["adc"].saturated, words["adc"].spare_bits) == (0, 1)
    assert words_of(spec, gain_db=-12.04)["adc"].spare_bits == 3
    loud = words_of(spec, gain_db=24)["adc"]
    assert loud.saturated == pytest.approx(
        (loud.histogram[0] + loud.histogram[-1]) / sum(loud.histogram)
    )
    assert loud.saturated > 0.5


def test_it_says_which_word_to_widen_and_which_to_cut(ciftn):
    status, out, _ = ciftn("ranges", "--coeff-bits", 5, "--adc-bits", 12, "--json")
    rows = {
        r["word"]: r
        for r in csv.DictReader(Path("build/ranges/ranges.csv").read_text().splitlines())
    }
    assert status == 0 and json.loads(out)["cost_db"] > 0.1
    assert rows["coeff"]["advice"].startswith("widen: coeff_bits = 7")
    assert rows["adc"]["advice"].startswith("cut: adc_bits = ")


def test_the_decoders_traced_posteriors_give_its_decisions(rng):
    decoder = Design(Spec.load(EXAMPLES / "coded.toml")).decoder
    soft = np.clip(rng.normal(40, 22, (1, 5 * 672)), -128, 127).astype(np.int8)
    inner = decoder.fixed_decoder(decoder.code.iterations).inner_words(decoder.llrs(soft)[0])
    assert np.array_equal(inner["posterior"] < 0, decoder.decode(soft).codewords)
    assert 0 < abs(inner["message"]).max() <= decoder.message.high


def test_the_modems_and_the_decoders_words_are_there():
    words = words_of(Spec.load(EXAMPLES / "modem.toml"), ebn0_db=5)
    assert all(word.spare_bits >= 0 for word in words.values())
    for name in ("turned_mixer", "interpolated", "equalised", "soft", "llr", "posterior"):
        assert 15 < words[name].sqnr_db < 70, name


def test_a_recording_is_taken_at_its_own_level(ciftn, rng):
    design = Design()
    sent = Transmitter(design)(rng.integers(0, 2, 8000))
    (sent // 8).tofile("quiet.ci16")
    found = measure_ranges(design, "quiet.ci16")
    assert found.words["adc"].spare_bits == 3 and "dac" not in found.words
    sent.tofile("clean.ci16")
    assert not any(
        "widen" in word.advice for word in measure_ranges(design, "clean.ci16").words.values()
    )
    sent[:100].tofile("short.ci16")
    status, _, errors = ciftn("ranges", "short.ci16")
    assert status == 2 and "has 100 samples" in errors
    assert "its own noise" in ciftn("ranges", "quiet.ci16", "--ebn0", 5)[2]


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {"input_bits": 4},
        {"adc_bits": 5},
        {"coeff_bits": 5},
        {"dac_bits": 5, "adc_bits": 12},
        {"detector": "pair", "input_bits": 4},
        {"code": "ldpc-1/2", "detector": "joint", "soft_bits": 3},
    ],
    ids=str,
)
def test_the_cost_is_near_the_measured_loss(keys):
    result = measure_ber(
        Spec(**keys), chain="waveform", at_ber=1e-3, errors=5000, max_bits=5 * 10**6
    )
    assert 1 / 1.6 < measure_ranges(Spec(**keys)).cost_db / result.loss_db(1e-3).value < 1.6
