import numpy as np
import pytest
from scipy.stats import norm

from ciftn import Design, FloatLink, Spec, isi_free_ber
from ciftn.parts.pulse import root_raised_cosine, rrc_pulse
from oracle import equation_13, interleaving, rotation


def test_worked_example_of_conventional_ftn():
    g, a = rrc_pulse(0.6, 2, 0.3, 8).isi(6), np.array([1, -1, 1, -1, 1, 1])
    y = [sum(a[n] * g[abs(k - n)] for n in range(6)) for k in range(6)]
    assert y == pytest.approx([0.5250, 0.1154, -0.3340, -0.0988, 1.0166, 1.4706], abs=1e-3)


def test_worked_example_of_ci_ftn():
    zeta = Design(Spec(tau=0.6)).modulation.amplitude * np.sqrt(2)
    x = zeta * np.array([*interleaving(rotation([1, -1, 1, -1, 1, 1])).values()])
    assert x == pytest.approx(0.5794 * np.array([1 - 1j] * 4 + [1 + 1j] * 2), abs=3e-4)


@pytest.mark.parametrize(("tau", "amplitude"), [(0.6, 0.5793), (0.5, 0.5549), (0.45, 0.5444)])
def test_amplitude_makes_the_energy_of_a_bit_one(tau, amplitude, rng):
    design = Design(Spec(tau=tau))
    assert design.modulation.amplitude == pytest.approx(amplitude, abs=5e-5)
    waveform = FloatLink(design).transmit(rng.integers(0, 2, 400_000))
    assert np.sum(abs(waveform) ** 2) / 400_000 == pytest.approx(1, abs=0.004)


@pytest.mark.parametrize("rolloff", [0.05, 0.25, 0.5, 1])
def test_pulse_is_continuous_through_its_singular_points(rolloff):
    t = np.array([0, 1 / (4 * rolloff), -1 / (4 * rolloff)])
    assert root_raised_cosine(t, rolloff) == pytest.approx(
        root_raised_cosine(t + 1e-6, rolloff), abs=1e-5
    )


def test_waveform_is_equations_1_to_3(rng):
    design, bits = Design(Spec(sps=3)), rng.integers(0, 2, 12)
    h, x = design.pulse.h, interleaving(rotation(1 - 2 * bits))
    expected = np.zeros(11 * 3 + len(h), complex)
    for n, symbol in x.items():
        expected[3 * (n - 1) :][: len(h)] += symbol * h / np.sqrt(1 + design.pulse.g[1])
    assert FloatLink(design).transmit(bits) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("tau", [0.3, 0.45, 0.6, 1])
@pytest.mark.parametrize("taps", [1, 2, 3, 8, 9, 32])
@pytest.mark.parametrize("length", [2, 6, 200])
def test_detector_is_equation_13(tau, taps, length, rng):
    design = Design(Spec(detector="paper", tau=tau, taps=taps))
    link, g = FloatLink(design), design.pulse.g
    y = link.matched_filter(link.add_noise(link.transmit(rng.integers(0, 2, length)), 2, rng))
    y[1::10] = 0  # zero slices to +1
    soft = link.detect(y)
    for rail, samples in enumerate((y.real, y.imag)):
        expected = equation_13(samples, g, 1 / np.sqrt(1 + g[1]), taps)
        assert soft[rail::2] == pytest.approx(expected, abs=1e-12)


def test_isi_free_ber_is_the_q_function():
    ebn0_db = np.array([-3, 0, 8.4, 9.59])
    assert isi_free_ber(ebn0_db) == pytest.approx(norm.sf(np.sqrt(2 * 10 ** (ebn0_db / 10))))


@pytest.mark.parametrize(
    ("spec", "ebn0_db", "ber"),
    [
        (Spec(tau=1), 4, isi_free_ber(4)),
        (Spec(tau=1, sps=4), 6, isi_free_ber(6)),
        (Spec(tau=0.45), 6, 3.412e-3),
    ],
)
def test_ber_of_the_whole_waveform_link(spec, ebn0_db, ber, rng):
    link, bits = FloatLink(Design(spec)), rng.integers(0, 2, 2_000_000)
    soft = link.detect(link.matched_filter(link.add_noise(link.transmit(bits), ebn0_db, rng)))
    expected = ber * len(bits)
    assert np.sum((soft < 0) != bits) == pytest.approx(expected, abs=4 * np.sqrt(expected))


@pytest.mark.parametrize("taps", [1, 3, 8])
def test_qpsk_sends_each_pair_once_and_cancels_past_decisions_and_upcoming_signs(taps, rng):
    design, bits = (
        Design(Spec(modulation="qpsk", tau=0.8, taps=taps, detector="paper")),
        rng.integers(0, 2, 80),
    )
    link, g, a = FloatLink(design), design.pulse.isi(80), (1.0 - 2 * bits).view(complex)
    assert design.spectral_efficiency == pytest.approx(2 / (0.8 * 1.3))
    y = link.matched_filter(link.transmit(bits))
    assert y == pytest.approx([sum(a[n] * g[abs(k - n)] for n in range(40)) for k in range(40)])
    y += rng.standard_normal(80).view(complex) / 2
    guess, soft = np.sign(y.real), []
    for k in range(40):
        others = (n for n in range(40) if 0 < abs(k - n) <= taps)
        soft.append(y[k].real - sum(g[abs(k - n)] * guess[n] for n in others))
        guess[k] = np.sign(soft[-1])
    assert link.detect(y)[0::2] == pytest.approx(soft)
