"""The equaliser, its training, and the channel that is read from it."""

import numpy as np
import pytest

from ciftn import Demodulator, Design, Modulator
from ciftn.packet import channel_estimate
from ciftn.packet.format import PAYLOAD_START, Header, packet_bits
from ciftn.packet.sync import equaliser, gears, residual, tap_update
from ciftn.packet.sync.arithmetic import IQ
from model.packet.test_demodulator import DESIGN, LINKS, port, through

MODEM = DESIGN.modem
DELAYS = np.array(equaliser.DELAYS)
ISI = MODEM.modulation.pair_isi / MODEM.modulation.pair_isi[0]


def test_the_equaliser_is_a_complex_filter_that_rounds_and_saturates(rng):
    for _ in range(50):
        line, taps = rng.integers(-100, 100, (20, 2)), rng.integers(-90, 90, (12, 2))
        x, w = line @ [1, 1j], taps @ [1, 1j] / 256
        exact = x[3 + 2] + w @ x[3 + 2 + DELAYS]
        wanted = np.floor(np.array([exact.real, exact.imag]) + 0.5).clip(-128, 127)
        assert equaliser.equalise(line, 3, taps) == tuple(wanted)
        assert equaliser.equalise(2 * line, 3, 0 * taps) == equaliser.pass_through(2 * line, 3)


def test_the_residual_of_a_clean_signal_is_the_far_isi_alone(rng):
    bits = rng.integers(0, 2, 200)
    soft = MODEM.bit_level * np.convolve(1 - 2 * bits, np.r_[ISI[:0:-1], ISI], "same")
    for n in range(20, 180):
        signs = int("".join(map(str, bits[n - 9 : n + 4])), 2)
        left = residual.residual(soft[n], signs, MODEM.exact_tables.expected_soft)
        assert abs(left) <= 2 * MODEM.bit_level * abs(ISI[4:]).sum()


def test_each_tap_moves_against_the_residual_times_the_bit_under_it(rng):
    signs, gear = IQ(*rng.integers(1 << 20, size=2).tolist()), gears.FACTORS[gears.row_of(128)]
    states, taps = np.zeros((2, 12, 2), int)
    tap_update.update_taps(states, taps, IQ(70, -200), signs, gear)
    a = (1 - 2 * (signs.i >> 2 + DELAYS & 1)) + 1j * (1 - 2 * (signs.q >> 2 + DELAYS & 1))
    assert np.array_equal(states @ [1, 1j], -2 * (70 - 200j) * a.conj())
    assert np.array_equal(taps, states // 128)


def received(design=DESIGN, count=1, ebn0_db=30, **wrong):
    sent = np.concatenate([*map(Modulator(design), [bytes(200)] * count)])
    stream = through(sent, -20, ebn0_db, design, cfo=0.1 / design.modulation.period, **wrong)
    return Demodulator(design)(port(stream))


@pytest.mark.parametrize("pairs", [0.5, 1.7, 4])
def test_an_echo_is_taken_out_and_the_links_own_isi_is_left(pairs):
    (packet,) = received(echo_db=-6, echo_delay=0.75 * pairs, echo_phase_deg=70)
    bits = 1 - 2.0 * packet_bits(DESIGN.code, Header(200, 0), bytes(200))
    wanted = np.convolve(bits.view(complex), np.r_[ISI[:0:-1], ISI], "same")[PAYLOAD_START:]
    error = packet.soft @ [1, 1j] / MODEM.bit_level - wanted
    assert packet.ok and np.mean(abs(error) ** 2) < 0.03 * np.mean(abs(wanted) ** 2)


def test_with_no_echo_the_taps_are_cleared_even_in_the_noise_of_the_waterfall():
    found = received(count=60, ebn0_db=5)
    assert sum(packet.equaliser_taps.any() for packet in found) <= 3 and len(found) == 60
    assert all((packet.echo_db is None) != packet.equaliser_taps.any() for packet in found)


@pytest.mark.parametrize("offset", [-0.207, -0.124, -0.1038, 0.1038, 0.124, 0.207])
def test_a_spectral_line_on_the_receivers_dc_makes_no_false_echo(offset):
    """The preamble has one at these offsets. At -0.1038, this header adds to it."""
    modulator = Modulator(DESIGN)
    modulator.sequence = 11913
    start = modulator(bytes(1000))[: MODEM.samples(1)]
    found = Demodulator(DESIGN)(port(through(np.tile(start, (150, 1)), -20, 5.4, cfo=offset / 4)))
    assert len(found) == 150 and sum(packet.equaliser_taps.any() for packet in found) <= 1


@pytest.mark.parametrize("spec", LINKS[::2], ids=lambda spec: spec.modulation)
def test_the_echo_and_the_leakage_are_measured_and_are_not_counted_as_noise(spec):
    design = Design(spec)
    wrong = {"echo_db": -8, "echo_delay": 2.2, "echo_phase_deg": -100, "leakage_db": -12}
    found, plain = received(design, 20, 10, **wrong), received(design, 20, 10)

    def mean(packets, name):
        return np.mean([getattr(packet, name) for packet in packets])

    assert mean(found, "echo_db") == pytest.approx(-8, abs=0.5)
    assert mean(found, "echo_delay") == pytest.approx(2.2, abs=0.1)
    assert (
        mean(found, "leakage_db") == pytest.approx(-12, abs=1) and mean(plain, "leakage_db") < -25
    )
    assert mean(found, "esn0_db") == pytest.approx(mean(plain, "esn0_db"), abs=0.5)


@pytest.mark.parametrize(("gain", "pairs"), [(0.3j, 1.0), (-0.2, 3.0), (0.1, -2.0)])
def test_the_estimate_reads_an_echo_from_its_exact_inverse(gain, pairs):
    powers = DELAYS / pairs
    taps = np.where((powers > 0) & (powers % 1 == 0), (-gain + 0j) ** abs(powers), 0)
    echo = channel_estimate.strongest_echo(taps, MODEM.modulation, training=1e3)
    assert echo == pytest.approx((20 * np.log10(abs(gain)), 0.75 * pairs), abs=0.1)
