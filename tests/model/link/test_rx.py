import numpy as np
import pytest
from fxpmath import Fxp

from ciftn import Design, FloatLink, InputError, Receiver, Spec, Transmitter
from ciftn.beats import rx_model, tx_model
from ciftn.link.matched_filter import FilterBlock, as_symbols, filter_sums
from ciftn.link.tx import transmitted
from specs import random_spec


@pytest.mark.parametrize("seed", range(30))
def test_the_filter_floors_and_saturates_the_exact_sum(seed, rng):
    design = Design(random_spec(seed).replace(filter_output="symbol"))
    mf = design.filter
    # The worst case, both ways round, and then noise.
    worst = np.where(np.array(mf.taps)[:, None] * [1, -1] < 0, -32768, 32767)
    samples = np.concatenate([worst, rng.integers(-9000, 9000, (9 * mf.sps, 2))])
    codes = samples >> (16 - mf.input.bits)
    sums = np.stack([np.correlate(rail + 0.5, mf.taps)[:: mf.sps] for rail in codes.T], axis=1)
    expected = Fxp(
        np.floor(sums) / 2.0**mf.drop,
        True,
        mf.output.bits,
        0,
        rounding="floor",
        overflow="saturate",
    )
    assert np.array_equal(FilterBlock(mf)(samples) >> (16 - mf.output.bits), expected.val)
    assert mf.accumulator.high / 2.01 < np.floor(sums).max() <= mf.accumulator.high


@pytest.mark.parametrize("seed", range(20))
def test_a_filter_that_sums_pairs_rounds_and_saturates_the_exact_sum(seed, rng):
    design = Design(random_spec(seed, modulation="ci-ftn", detector="pair"))
    mf, symbol = design.filter, design.detector.input
    worst = np.where(np.array(mf.taps)[:, None] * [1, -1] < 0, -32768, 32767)
    samples = np.concatenate([worst, rng.integers(-9000, 9000, (9 * mf.sps, 2))])
    codes = samples >> (16 - mf.input.bits)
    sums = np.stack([np.correlate(rail + 0.5, mf.taps)[:: mf.sps] for rail in codes.T], axis=1)
    steps = np.floor(sums) / 2.0**mf.drop
    expected = np.floor(steps + 0.5) if mf.drop > 0 else steps + 1
    symbols = (FilterBlock(mf)(samples) >> (16 - symbol.bits)) + 0.5
    largest = 2 * symbol.high + 1
    assert np.array_equal(symbols[0::2] + symbols[1::2], expected.clip(-largest, largest))


@pytest.mark.parametrize("keys", [{}, {"modulation": "qpsk", "detector": "pair"}])
def test_only_a_detector_of_pair_sums_can_have_the_filter_form_them(keys):
    assert Design(Spec(**keys)).spec.filter_output == "symbol"
    with pytest.raises(InputError, match="filter_output = pair is for CI-FTN"):
        Design(Spec(**keys, filter_output="pair"))


@pytest.mark.parametrize("seed", range(8))
def test_bursts_side_by_side_give_what_each_does_alone(seed, rng):
    design = Design(random_spec(seed))
    bits = rng.integers(0, 2, (101, 16), np.uint8)
    sent = transmitted(design.tx, bits)
    symbols = as_symbols(design.filter, filter_sums(design.filter, sent))
    for rail in range(0, 16, 2):
        alone = Transmitter(design)(bits[:, rail : rail + 2].ravel())
        assert np.array_equal(sent[:, rail : rail + 2], alone)
        assert np.array_equal(symbols[:, rail : rail + 2], FilterBlock(design.filter)(alone))


def test_long_words_give_the_floating_point_filter(rng):
    design = Design(
        Spec(adc_bits=16, filter_bits=16, input_bits=16, adc_full_scale=3, full_scale=4)
    )
    link = FloatLink(design)
    waveform = link.add_noise(link.transmit(rng.integers(0, 2, 200)), 6, rng)
    y = design.detector.input.from_port(
        FilterBlock(design.filter)(design.filter.input.to_port(waveform))
    )
    assert y == pytest.approx(link.matched_filter(waveform), abs=5e-4)


@pytest.mark.parametrize("samples_per_clock", [1, 2, 4, 8])
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"sps": 1},
        {"sps": 3},
        {"sps": 16, "tau": 1},
        {"lanes": 16},
        {"modulation": "qpsk"},
        {"modulation": "qpsk", "sps": 3},
    ],
    ids=str,
)
def test_tx_wired_to_rx_returns_every_burst_whole(keys, samples_per_clock, rng):
    design = Design(Spec(**keys, samples_per_clock=samples_per_clock))
    tx, rx = tx_model(design), rx_model(design)
    assert design.tx_to_rx_gain == 1
    for beats in (*range(1, 12), 300):
        bits = rng.integers(0, 2, beats * tx.input.count, np.uint8)
        assert np.array_equal(
            rx.output.unpack(rx.respond(tx.respond([tx.input.pack(bits)]))[0]) < 0, bits
        )
        assert np.array_equal(Receiver(design)(Transmitter(design)(bits)) < 0, bits)
