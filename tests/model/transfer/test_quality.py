"""Bursts of bare data, whose waveform alone can be judged."""

import numpy as np
import pytest

from ciftn import Design, FloatLink
from model.bursts import PAYLOAD, measured, noisy, raw, received, refused, waveform_of

CLEAN = waveform_of(PAYLOAD * 20)
TIME = np.arange(len(CLEAN))


@pytest.mark.parametrize("level", [1e-20, 0.01, 3e4])
def test_gain_and_quality_are_measured(level, tmp_path):
    seen = measured(raw(tmp_path, level * noisy(waveform_of(), 12)))
    assert (tmp_path / "out").read_bytes() == PAYLOAD
    assert seen.gain == pytest.approx(level, rel=0.02)
    assert seen.esn0_db == pytest.approx(12, abs=0.4)


def test_a_given_gain_is_used(tmp_path):
    assert measured(raw(tmp_path, waveform_of()), gain=0.4).clipped > 0.01


@pytest.mark.parametrize("seed", range(10))
def test_a_noisy_burst_is_accepted(seed, tmp_path):
    rng, payload = np.random.default_rng(seed), PAYLOAD * 4
    waveform = FloatLink(Design()).add_noise(waveform_of(payload), 5, rng)
    wrong = np.frombuffer(received(raw(tmp_path, waveform)), np.uint8) ^ np.frombuffer(
        payload, np.uint8
    )
    assert 0.004 < np.unpackbits(wrong).mean() < 0.015


def test_a_burst_inside_a_longer_recording(tmp_path):
    path = raw(tmp_path, noisy(np.pad(waveform_of(), (1001, 700)), 14))
    assert received(path, start=1001, payload_bytes=300) == PAYLOAD
    refused(path, "does not look like")
    refused(path, "does not look like", start=1001)
    for wrong in (-16, -4, 4, 16):
        refused(path, "does not look like", start=1001 + wrong, payload_bytes=300)


@pytest.mark.parametrize(
    ("waveform", "cause"),
    [
        (noisy(0 * CLEAN, 0), "does not look like"),
        (0 * CLEAN, "silent"),
        (np.exp(0.1j * TIME), "does not look like"),
        (CLEAN * np.exp(0.7j), "does not look like"),
        (CLEAN * np.exp(2e-5j * TIME), "falls to"),
        (CLEAN * (abs(TIME - 50_000) > 3000), "near sample 47"),
        (waveform_of(sps=4), "does not look like"),
        (CLEAN[:-16], "cut short"),
        (CLEAN[:-3], "cut short"),
        (CLEAN[:20], "cut short"),
        (np.where(TIME == 70_001, np.nan, CLEAN), "sample 70,001 is not finite"),
    ],
    ids=range(11),
)
def test_what_is_no_aligned_burst_is_refused(waveform, cause, tmp_path):
    refused(raw(tmp_path, waveform), cause)


def test_a_dead_rail_or_a_wrong_gain_is_refused(tmp_path):
    refused(raw(tmp_path, CLEAN.real), "on Q fades")
    refused(raw(tmp_path, CLEAN), "leave out --gain", gain=4)


def test_lopsided_bits_pass_and_it_is_said_that_nothing_checked_them(tmp_path):
    for payload in (bytes(30), b"\x55" * 30, b"\x33" * 30):
        seen = measured(raw(tmp_path, noisy(waveform_of(payload), 15)))
        assert (tmp_path / "out").read_bytes() == payload and "nothing checked" in seen.summary
