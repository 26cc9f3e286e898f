"""Each block of the preamble search against its own equation."""

import numpy as np
import pytest
from scipy.signal import freqz, lfilter

from ciftn import Design
from ciftn.link.matched_filter import FilterBlock
from ciftn.packet.format import PREAMBLE
from ciftn.packet.sync import correlator, offset_estimator, peak_detector
from ciftn.packet.sync.arithmetic import IQ
from ciftn.packet.sync.preamble_search import PreambleSearch
from model.packet.test_demodulator import LINKS

LEVELS = 1 - 2.0 * PREAMBLE
LAGS = 1, 2, 4, 16


def searched(ticks):
    """The preambles in these complex ticks, and each block's output."""
    words = np.round(np.asarray(ticks, complex).view(float)).astype(np.int16).reshape(-1, 2)
    trace = []
    return PreambleSearch().process(words, trace), trace[0]


def as_complex(rails):
    return rails[0] + 1j * rails[1]


def preamble_ticks(cycles_a_pair=0.0):
    """With no ISI, after 600 ticks of silence. Its last pair is at ticks 1110 and 1111."""
    ticks = np.pad(1000 * (1 + 1j) * LEVELS.repeat(2), 600)
    return ticks * np.exp(1j * np.pi * cycles_a_pair * np.arange(len(ticks)) + 0.2j)


@pytest.mark.parametrize("spec", LINKS, ids=lambda spec: f"{spec.modulation} {spec.tau}")
def test_the_filter_passes_the_band_and_stops_a_neighbour(spec):
    modem = Design(spec).modem
    design, edge = modem.search_filter, modem.modulation.pulse.band_edge
    frequency = np.linspace(0, 0.5, 400)
    gain = abs(freqz(design.taps, worN=frequency, fs=1)[1]) / 128
    assert gain[frequency < 0.8 * edge] == pytest.approx(1, abs=0.1)
    assert gain[frequency > 1.5 * edge].max(initial=0) < 10 ** (-25 / 20)
    assert gain[frequency > 2 * edge].max(initial=0) < 10 ** (-28 / 20)
    assert len(design.taps) == len(modem.filter.taps)
    (dc, *_) = FilterBlock(design)(np.tile([[4096, -1024]], (100, 1))).tolist()
    assert dc == [2048 + 4, -512 + 4]  # a code of the ADC stands for the middle of its step


def test_the_dc_blocker_is_a_one_pole_high_pass_filter(rng):
    x = np.round(3000 * rng.standard_normal(4000)).view(complex) + 5000 - 2000j
    centred = as_complex(searched(x)[1].centred)
    assert centred == pytest.approx(lfilter([1, -1], [1, -31 / 32], x), abs=1.5)


def test_the_level_meter_settles_at_64_times_the_mean_magnitude(rng):
    trace = searched(3000 * rng.standard_normal(8000).view(complex))[1]
    both = abs(trace.centred).sum(axis=0)
    assert trace.level == pytest.approx(lfilter([1], [1, -63 / 64], both), abs=130)


def test_the_octant():
    for degrees in range(5, 360, 11):
        z = 1000 * np.exp(1j * np.radians(degrees + 0.5))
        assert correlator.octant(IQ(round(z.real), round(z.imag))) == degrees // 45


def test_the_correlator_adds_up_each_lags_products_with_the_preambles_signs(rng):
    trace = searched(3000 * rng.standard_normal(3000).view(complex))[1]
    octants = np.array([correlator.octant(IQ(*tick)) for tick in trace.centred.T.tolist()])
    for lag, correlation in zip(LAGS, trace.correlation, strict=True):
        turns = octants - np.pad(octants, (2 * lag, 0))[: len(octants)]
        products = np.round(np.exp(2j * np.pi * turns / 8))
        pairs = [n for n in range(lag, 256) if lag == 16 or n % 16 >= lag]
        late = np.pad(products, (512, 0))
        total = sum(LEVELS[n] * LEVELS[n - lag] * np.roll(late, 2 * (255 - n)) for n in pairs)
        assert np.array_equal(as_complex(correlation), total[512:])


def test_the_magnitude_and_the_angle():
    for z in 150 * np.exp(2j * np.pi * np.linspace(-0.49, 0.49, 99)):
        correlation = IQ(round(z.real), round(z.imag))
        assert 148 <= peak_detector.magnitude_of(correlation) <= 1.12 * 150
        wanted = np.angle(z) / np.pi * 512
        assert offset_estimator.angle(correlation) == pytest.approx(wanted, abs=4.5)  # half a cell


def test_the_estimator_takes_the_offset_from_the_last_lag_and_the_cycles_from_the_others(rng):
    for offset in np.linspace(-0.4, 0.4, 81):
        errors = np.r_[rng.uniform(-0.6, 0.6, 3), 0]
        z = 150 * np.exp(2j * np.pi * offset * np.array(LAGS) + 1j * errors)
        rows = np.round(z.view(float)).astype(int).reshape(-1, 2)
        assert offset_estimator.estimate_offset(rows) / 2**14 == pytest.approx(offset, abs=3e-4)


@pytest.mark.parametrize("cycles_a_pair", [-0.25, -0.02, 0.007, 1 / 32, 0.19])
def test_the_search_gives_one_peak_with_the_carriers_offset(cycles_a_pair):
    (found,), _ = searched(preamble_ticks(cycles_a_pair))
    assert found.tick in (1110, 1111)
    assert found.offset / 2**14 == pytest.approx(cycles_a_pair, abs=1e-3)  # octants are coarse


def test_a_peak_is_accepted_only_after_its_wait():
    (found,), _ = searched(preamble_ticks())
    due = found.tick + peak_detector.WAIT_TICKS
    assert [len(searched(preamble_ticks()[:count])[0]) for count in (due, due + 1)] == [0, 1]


def test_the_preambles_word_without_its_inversions_is_no_preamble():
    found, trace = searched(1000 * np.tile(LEVELS[:16].repeat(2), 60) * np.exp(0.2j))
    assert not found and abs(trace.correlation[:3, 0]).max() > peak_detector.SHORT_THRESHOLD


def test_a_tone_that_changes_is_no_preamble(rng):
    steps = rng.uniform(-2, 2, 25).repeat(640)
    found, trace = searched(1000 * np.exp(1j * np.cumsum(steps)))
    assert not found and abs(trace.correlation[3]).max() > peak_detector.WORD_THRESHOLD
