"""The tuner and the gain control in front of the demodulator."""

import numpy as np
import pytest

from ciftn import Design, Modulator, Spec
from ciftn.transfer.packets.gain_control import GainControl
from ciftn.transfer.packets.radio import Radio
from ciftn.transfer.packets.tuner import Tuner, Tuning
from ciftn_sim.report.waterfall import MOST_ROWS, Waterfall

DESIGN = Design(Spec(framing="packet", code="ldpc-3/4", tau=0.375))


def noise(count, rng):
    return (rng.standard_normal(2 * count) / 2**0.5).view(complex)


def packets(count, size, rng, below_db=10):
    """Each with a power of 1, and noise this far below it."""
    modulate = Modulator(DESIGN)
    sent = (DESIGN.tx.output.from_port(modulate(rng.bytes(size))) * 2**0.5 for _ in range(count))
    return [each + noise(len(each), rng) * 10 ** (-below_db / 20) for each in sent]


def good(samples, **options):
    found = Radio(DESIGN, Tuning(), **options).process(samples.astype(np.complex64), last=True)
    return [each for each in found if getattr(each, "ok", False)]


def test_packets_side_by_side_at_any_levels_are_received_and_measured(rng):
    levels_db = rng.uniform(-100, 20, 60)
    parts = [
        each * 10 ** (db / 20) for each, db in zip(packets(60, 58, rng), levels_db, strict=True)
    ]
    found = good(np.concatenate(parts))
    assert [each.level_dbfs for each in found] == pytest.approx(levels_db, abs=0.7)


def test_a_packet_in_which_our_own_gain_jumps_gets_a_second_try(rng):
    samples = np.concatenate(packets(40, 300, rng))
    fading = samples * 10 ** (-np.linspace(0, 60, len(samples)) / 20)
    assert len(good(fading)) == 40


def test_a_neighbour_that_comes_and_goes_costs_nothing(rng):
    samples = np.concatenate(packets(20, 300, rng))
    time = np.arange(len(samples))
    neighbour = 10 * np.exp(2j * np.pi * 0.35 * time) * (time // 9001 % 2)
    assert len(good(samples + neighbour)) == 20


def test_integers_of_a_usual_level_reach_the_adc_as_they_are(rng):
    words = np.round(rng.standard_normal((6400, 2)) * np.repeat([1500, 20_000], 3200)[:, None])
    words = words.clip(-32768, 32767)
    control = GainControl(4, DESIGN.filter.input, 0, integer=True, automatic=True)
    out = control.process((words / 32768).view(complex).ravel().astype(np.complex64), last=True)
    assert np.array_equal(out[: len(words)], words)


def test_any_chunking_gives_the_same_words(rng):
    samples = (noise(40_000, rng) * 10 ** rng.uniform(-5, 1, 20).repeat(2000)).astype(np.complex64)

    def words(cuts):
        control = GainControl(4, DESIGN.filter.input, 0, integer=False, automatic=True)
        parts = [control.process(chunk) for chunk in np.split(samples, cuts)]
        return np.concatenate([*parts, control.process(samples[:0], last=True)])

    assert np.array_equal(words(np.sort(rng.integers(0, 40_000, 300))), words([]))


def test_a_packet_is_out_within_1000_pairs_of_its_end(rng):
    radio = Radio(DESIGN, Tuning(offset=1e-3))
    samples = np.concatenate(
        [*packets(1, 100, rng), 0.3 * noise(1000 * DESIGN.modulation.period, rng)]
    )
    assert [each.ok for each in radio.process(samples.astype(np.complex64))] == [True]


def test_a_peek_gives_each_packet_once_and_disturbs_none(rng):
    samples, radio, found = np.concatenate(packets(6, 58, rng)), Radio(DESIGN, Tuning()), []
    for n, chunk in enumerate(np.split(samples.astype(np.complex64), 18), start=1):
        found += radio.process(chunk) + radio.peek()
        assert [each.sequence for each in found] == list(range(n // 3))
    assert radio.process(samples[:0].astype(np.complex64), last=True) == []


def test_junk_leaves_no_error_in_the_dc_that_is_removed(rng):
    quiet = 0.01 * noise(20_000, rng)
    samples = np.concatenate([30 * noise(2000, rng) + 5, quiet + 0.5j]).astype(np.complex64)
    out = Tuner(Tuning(offset=0.25), 4).process(samples)[2500:]
    assert np.mean(abs(out) ** 2) < 1.1 * np.mean(abs(quiet) ** 2)


def test_the_waterfall_keeps_its_size_and_shows_what_was_where_and_when():
    waterfall = Waterfall(64)
    for frequency, amplitude in ((0.25, 1), (-0.125, 0.1)):
        tone = amplitude * np.exp(2j * np.pi * frequency * np.arange(64 * 1500))
        for chunk in np.array_split(tone.astype(np.complex64), 7):
            waterfall.add(chunk)
    rows = waterfall.rows()
    assert len(rows) <= MOST_ROWS and len(rows) * waterfall.samples_a_row == 2 * 64 * 1500
    assert waterfall.frequencies[rows[[0, 186, 188, -1]].argmax(axis=1)].tolist() == [
        0.25,
        0.25,
        -0.125,
        -0.125,
    ]
    assert rows[[0, -1]].sum(axis=1) == pytest.approx([1, 0.01], rel=1e-4)
