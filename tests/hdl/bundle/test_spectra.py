"""The transmitter's spectrum, and the masks that it is held to."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from ciftn import Design, InputError, Spec, Transmitter
from ciftn.link.masks import read_mask
from ciftn.link.spectra import transmitter_spectrum
from ciftn_hdl.bundle.measure import mask_check


@pytest.mark.parametrize("keys", [{}, {"modulation": "qpsk", "dac_bits": 6}], ids=str)
def test_the_spectrum_is_that_of_the_cores_own_output(keys, rng):
    design = Design(Spec(**keys))
    sent = Transmitter(design)(rng.integers(0, 2, 10**6))[:, 0]
    _, power = signal.welch(sent, window=("kaiser", 12), nperseg=4096)
    spectrum = transmitter_spectrum(design.tx, design.modulation)
    measured = power / power[spectrum.frequency <= 0.1][2:].mean()
    by_band = (each[8:-9].reshape(-1, 16).mean(axis=1) for each in (measured, spectrum.power))
    # The rounding's bias is a tone at the pair rate, whose height depends on the bins' width.
    is_off_the_tone = abs((np.arange(127) + 1) / 256 - 1 / design.modulation.period) > 0.01
    assert abs(10 * np.log10(np.divide(*by_band)))[is_off_the_tone].max() < 0.7


@pytest.mark.parametrize("rolloff", [0.2, 0.25, 0.35])
@pytest.mark.parametrize("modulation", ["qpsk", "ci-ftn"])
def test_the_default_span_meets_dvb_s2s_mask(rolloff, modulation):
    for tau in (0.375, 0.45, 0.75, 0.8, 0.9, 1):
        spec = Spec(rolloff=rolloff, modulation=modulation, tau=tau, detector="pair")
        assert mask_check(Design(spec), None).is_met, tau


def test_the_span_follows_the_rolloff_and_a_short_one_fails():
    spans = [Spec(rolloff=rolloff).span for rolloff in (1, 0.3, 0.25, 0.2, 0.1, 0.05)]
    assert spans == [8, 8, 10, 12, 24, 32] and Spec(rolloff=0.2).replace(rolloff=0.3).span == 8
    assert Spec(rolloff=0.2, pulse="gaussian").span == 8
    assert mask_check(Design(Spec(rolloff=0.2, modulation="qpsk", span=8)), None).margin_db < -4
    assert mask_check(Design(), None) is None


def test_a_users_mask_is_in_the_datasheet_and_the_manifest(ciftn):
    Path("<b>.csv").write_text("f (1/T);dB\n0;1\n0,7;1\n0,7;-60\n")
    status, out, _ = ciftn("generate", "--mask", "<b>.csv", "-o", "b")
    assert status == 0 and "misses the mask of <b>.csv by 2" in out
    assert "misses the mask of &lt;b&gt;.csv" in Path("b/datasheet.html").read_text()
    assert json.loads(Path("b/manifest.json").read_text())["mask"]["met"] is False


def test_a_mask_with_two_sides_and_a_lower_line(tmp_path):
    (path := tmp_path / "mask.txt").write_text("-1 -30\n-0.5 0 -3\n0.5 0 -3\n1 -30\n")
    mask = read_mask(path)
    assert (mask.upper, mask.lower) == (((0, 0), (0.5, 0), (1, -30)), ((0, -3), (0.5, -3)))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,0\n", "from 2 to 1000 rows"),
        ("0,0\n1,x\n", "line 2, column 2"),
        ("0,0\n1\n", "line 2 has 1 values"),
        ("0,0\n2e6,-40\n", "units of 1 / T"),
        ("-1,-20\n0,0\n1,-30\n", "two sides differ"),
        ("0,-1,1\n1,-30\n", "above the upper limit"),
        ("5,-40\n9,-60\n", "starts beyond"),
    ],
)
def test_a_bad_mask_is_refused(text, cause, tmp_path):
    (path := tmp_path / "mask.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        mask_check(Design(), path)


def test_a_masks_columns_are_found_by_their_names(tmp_path):
    (tmp_path / "mask.csv").write_text("Lower,note,Upper (dB),Frequency\n-3,a,1,0\n,b,-30,0.8\n")
    mask = read_mask(tmp_path / "mask.csv")
    assert (mask.upper, mask.lower) == (((0, 1), (0.8, -30)), ((0, -3),))
