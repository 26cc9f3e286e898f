"""The values that a design is made of, and above all any pulse."""

import dataclasses
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from scipy import signal

from ciftn import (
    Design,
    InputError,
    Receiver,
    Spec,
    Transmitter,
    isi_free_ber,
    receive_file,
    transmit_file,
)
from ciftn.link.floating import Floating
from ciftn.link.modulation import Modulation
from ciftn.parts.constellation import Constellation
from ciftn.parts.pulse import rrc_pulse
from ciftn_hdl import write_bundle
from ciftn_sim import cosimulate, measure_ber
from hdl.checking import check
from specs import random_pulse

SKEWED = (0.25, 1.0, 0.75, 0.5, -0.125, 0.0625)
STORED = Path(__file__).parents[1] / "stored" / "v4"


def test_each_part_is_an_immutable_value():
    spec = Design(Spec(code="ldpc-1/2", framing="packet")).spec
    for field in dataclasses.fields(spec.parts):
        part = getattr(spec.parts, field.name)
        again = pickle.loads(pickle.dumps(part))
        assert again == part and hash(again) == hash(part)
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(part, dataclasses.fields(part)[0].name, None)


def test_a_code_with_unsent_columns_knows_its_rate():
    code = dataclasses.replace(Spec(code="ldpc-1/2").parts.code, unsent=(0, 1))
    assert (code.k, code.n, code.rate) == (336, 588, 4 / 7)


@pytest.mark.parametrize("repeats", [1, 2])
def test_four_levels_follow_from_the_constellation_alone(repeats, rng):
    qam = Constellation("16QAM", levels=(1, 3, -1, -3), repeats=repeats, usual_tau=0.8)
    modulation = Modulation(rrc_pulse(0.8 / repeats, 2, 0.3, 8), qam)
    bits = rng.integers(0, 2, 200_000, np.uint8)
    s0, s1, s2, s3 = 1 - 2.0 * bits.reshape(-1, 4).T
    assert np.array_equal(modulation.points(bits), s0 * (2 - s2) + 1j * s1 * (2 - s3))
    waveform = Floating(modulation).transmit(bits)
    assert len(waveform) == modulation.samples(len(bits))
    assert np.sum(abs(waveform) ** 2) / len(bits) == pytest.approx(1, abs=0.01)
    assert 0.9 * modulation.peak < abs(waveform.real).max() <= modulation.peak


def test_the_gaussian_has_half_its_power_at_bt_and_a_known_bandwidth():
    pulse = Design(Spec(pulse="gaussian", bt=0.4, sps=4)).pulse
    _, response = signal.freqz(pulse.h, worN=[0, 0.4], fs=4 / 0.45)
    assert abs(response[1] / response[0]) ** 2 == pytest.approx(0.5, rel=1e-6)
    assert pulse.bandwidth == pytest.approx(2 * 2.575829 * 0.4 / np.sqrt(2 * np.log(2)), rel=1e-5)


def test_our_pulse_as_a_users_taps_is_the_same_link_by_the_shared_definition():
    ours = Design()
    theirs = Design(Spec(pulse=3e7 * ours.pulse.h))
    assert theirs.tx == ours.tx and theirs.filter == ours.filter
    assert theirs.occupied_efficiency == pytest.approx(ours.occupied_efficiency)
    assert theirs.spectral_efficiency == theirs.occupied_efficiency > ours.spectral_efficiency


def test_with_taps_tau_only_names_t():
    first, second = (Design(Spec(pulse=SKEWED, tau=tau, detector="trellis")) for tau in (0.3, 1))
    assert first.describe()["coefficients"] == second.describe()["coefficients"]
    assert first.occupied_efficiency == pytest.approx(second.occupied_efficiency, rel=1e-5)
    assert Design(Spec(pulse=SKEWED, modulation="qpsk", tau=1)).title == "QPSK FTN"


@pytest.mark.parametrize("seed", range(12))
def test_any_pulse_in_fixed_point_is_near_the_equations(seed, rng):
    keys = random_pulse(seed) | {
        "modulation": ("ci-ftn", "qpsk")[seed % 3 == 0],
        "code": "ldpc-1/2",
    }
    design = Design(Spec(**keys, detector="joint", input_bits=10, soft_bits=8, full_scale=8))
    bits, h, sps = rng.integers(0, 2, 400), design.pulse.h, design.spec.sps
    points = (1 - 2.0 * bits).view(complex).repeat(design.modulation.symbols)
    wanted = design.modulation.amplitude * signal.upfirdn(h, points, sps)
    sent = design.tx.output.from_port(Transmitter(design)(bits))
    assert abs(sent - wanted).max() < design.tx.output.lsb
    filtered = np.convolve(wanted, h[::-1])[len(h) - 1 :: sps][: len(points)]
    sums = filtered.reshape(200, -1).sum(axis=1).view(float)
    soft = Receiver(design)(design.adc.to_port(sent)) / 128 * design.detector.soft.full_scale
    assert abs(soft - sums).max() < 0.2 < abs(sums).mean()


@pytest.mark.parametrize("chain", ["detector", "waveform"])
def test_a_skewed_pulse_with_no_isi_has_the_isi_free_ber(chain):
    spec = Spec(pulse=[3, -1, 0.5], sps=3, modulation="qpsk")
    for point in measure_ber(spec, 5, chain=chain, errors=10**6, max_bits=10**6).points:
        assert point.ber == pytest.approx(isi_free_ber(5), rel=0.05)


@pytest.mark.parametrize("detector", ["paper", "pair", "trellis"])
def test_each_detector_has_the_same_ber_on_both_chains(detector):
    spec, sweep = Spec(pulse=SKEWED, detector=detector), {"errors": 10**6, "max_bits": 10**6}
    bers = [
        point.ber
        for chain in ("detector", "waveform")
        for point in measure_ber(spec, 5, chain=chain, **sweep).points
    ]
    assert bers == pytest.approx([bers[0]] * 4, rel=0.06) and bers[0] < 1.5 * isi_free_ber(5)


@pytest.mark.parametrize(
    ("seed", "core"),
    [
        (2, "rx"),
        (5, "tx"),
        *(
            pytest.param(n, core, marks=pytest.mark.slow)
            for n in range(6, 18)
            for core in ("tx", "rx")
        ),
    ],
)
def test_the_verilog_of_any_pulse_equals_the_model(seed, core, tmp_path):
    keys = {"modulation": ("ci-ftn", "qpsk")[seed % 3 == 0], "samples_per_clock": 1 + seed % 2}
    detector = ("paper", "pair", "trellis")[seed // 3 % 3]
    check(Spec(**random_pulse(seed), **keys, detector=detector), core, tmp_path)


@pytest.mark.slow
def test_the_longest_pulse_reaches_verilog(tmp_path):
    taps = np.sinc((np.arange(2048) - 900) / 8 * 0.9) * np.hanning(2048)
    bundle = write_bundle(Spec(pulse=taps, sps=8, modulation="qpsk", detector="pair"), tmp_path)
    assert cosimulate(bundle, cores=["rx"], bits=0)


@pytest.mark.parametrize("raw", [False, True])
def test_a_file_comes_back_over_a_skewed_pulse_that_the_recording_holds(raw, tmp_path, rng):
    (tmp_path / "in").write_bytes(data := rng.bytes(1500))
    transmit_file(tmp_path / "in", tmp_path / "air.sigmf-meta", Spec(pulse=SKEWED), raw=raw)
    seen = receive_file(tmp_path / "air.sigmf-meta", tmp_path / "out")
    assert seen.ok and seen.esn0_db > 40 and (tmp_path / "out").read_bytes() == data


def test_a_stored_spec_opens_without_the_file_which_is_found_from_the_specs_folder(ciftn):
    Path("My Link").mkdir()
    np.savetxt("My Link/Taps.TXT", SKEWED)
    Path("My Link/link.toml").write_text('Pulse = "Taps.TXT"')
    spec = Spec.load("My Link/link.toml")
    assert spec == Spec(pulse=np.array(SKEWED)[:, None]) == Spec(pulse=Path("My Link/Taps.TXT"))
    assert ciftn("generate", "--pulse", "My Link/Taps.TXT", "-o", "bundle")[0] == 0
    shutil.rmtree("My Link")
    assert Spec.load("bundle/spec.toml") == Design(spec).spec
    assert "a pulse of 6 taps, uncoded" in Path("bundle/datasheet.html").read_text()


def test_a_recording_cannot_name_a_file(tmp_path):
    np.savetxt(tmp_path / "taps.txt", SKEWED)
    with pytest.raises(InputError, match="cannot name a file"):
        Spec.from_stored({"pulse": str(tmp_path / "taps.txt")}, ["pulse"])


def test_a_stored_bundle_with_taps_describes_the_same_design():
    stored = json.loads((STORED / "taps" / "manifest.json").read_text())
    design = Design(Spec.load(STORED / "taps" / "spec.toml"))
    assert (
        design.spec.pulse == SKEWED and design.describe()["coefficients"] == stored["coefficients"]
    )


@pytest.mark.parametrize(
    "text",
    [
        "0.25,1,0.75,0.5,-0.125,0.0625\r\n",  # MATLAB's writematrix
        "\ufeffh\r\n0,25\r\n1\r\n0,75\r\n0,5\r\n-0,125\r\n0,0625\r\n",  # a German spreadsheet
        ",0\n0,0.25\n1,1.0\n2,0.75\n3,0.5\n4,-0.125\n5,0.0625\n",  # pandas
        "n\th\n-2\t.25\n-1\t1\n0\t.75\n1\t.5\n2\t-.125\n3\t.0625\n",
        "[ 0.25    1.      0.75    0.5\n -0.125   0.0625]\n",  # NumPy's print
        "My pulse\nMade on Monday\n\nh,n\n.25,1\n1,2\n.75,3\n.5,4\n-.125,5\n.0625,6\n",
        "array([ 0.25  ,  1.    ,  0.75  ,  0.5   ,\n       -0.125 ,  0.0625])",
        "% taps\n   2.5e-01\n   1.0e+00\n   7.5e-01\n   5.0e-01\n  -1.25e-01\n   6.25e-02\n",
    ],
)
def test_taps_as_other_tools_save_them(text, tmp_path):
    (tmp_path / "taps.csv").write_text(text)
    assert Spec(pulse=tmp_path / "taps.csv").pulse == SKEWED


def test_taps_in_arrays(tmp_path):
    np.save(tmp_path / "taps.npy", np.array(SKEWED) + 1e-17j)
    scipy.io.savemat(tmp_path / "taps.mat", {"h": SKEWED, "sps": 2})
    assert [Spec(pulse=path).pulse for path in tmp_path.iterdir()] == [SKEWED] * 2


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("0\n0\n", "only zeros"),
        ("1\n0.5\nnan\n", "line 3, column 1: 'nan' is not a finite number"),
        ("# taps\n1\n-inf\n", "line 3"),
        ("1\n1e999\n", "line 2"),
        ("h\n1\n\n0.5\n0.2\n", "line 3 is empty, as if a tap were missing"),
        ("h\nn/a\n1\n", "line 2"),
        ("1\n0.5+0.1j\n", "line 2, column 1: .* is an imaginary part"),
        ("0.1,0.5\n0.2,1\n", "line 1, column 2: .* a second column"),
        pytest.param("h\n" + "0.1\n" * 10**6, "line 2050: it has over 2048 taps", id="long"),
    ],
)
def test_a_bad_file_of_taps_is_refused_with_its_line(text, cause, tmp_path):
    (tmp_path / "taps.txt").write_text(text)
    with pytest.raises(InputError, match=f"taps.txt.*{cause}"):
        Spec(pulse=tmp_path / "taps.txt")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"pulse": "gausian"}, "is no name and no file"),
        ({"pulse": [1, float("nan")]}, "tap 2, nan, is not a finite real"),
        ({"pulse": np.ones((2, 2))}, "tap 1"),
        ({"pulse": [1, 1e-9j]}, "tap 2, 0\\+1e-09j, is complex"),
        ({"pulse": 3}, "not valid"),
        ({"pulse": np.ones(600)}, "longer than the limit, 256 symbols"),
        ({"pulse": np.ones(2049), "sps": 16}, "the limit is 2048"),
        ({"bt": 0.3}, "give pulse = gaussian"),
        ({"pulse": "gaussian", "bt": 2}, "aliases.*use sps = 3"),
        ({"pulse": [1, 0, -1, 0] * 4}, "two of this pulse all but cancel"),
        ({"pulse": "gaussian", "code": "ldpc-1/2", "framing": "packet"}, "needs pulse = rrc"),
    ],
)
def test_what_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        Design(Spec(**keys))


def test_a_short_pulse_whose_eye_is_barely_open_does_not_get_the_papers_detector():
    assert Design(Spec(pulse="gaussian", bt=0.29)).spec.detector == "trellis"
    assert Design(Spec(pulse="gaussian")).spec.detector == "paper"
