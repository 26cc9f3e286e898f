"""The models of the self-tests, and the map of registers."""

import math

import numpy as np
import pytest
from scipy import signal, stats

from ciftn import Design, InputError, Spec, isi_free_ber
from ciftn.beats import board_registers
from ciftn.transceiver.bit_test import predict_bit_test
from ciftn.transceiver.loopback import NOISE_RMS_A_STEP, Loopback, noise_level_for
from ciftn.transceiver.packet_test import payload_of, predict_packet_test
from ciftn.transceiver.prbs import PRBS_32, PRBS_128, Prbs
from ciftn.transceiver.registers import spec_hash
from ciftn.transceiver.serial_port import Message

MODEM = Design(Spec(tau=0.375, code="ldpc-3/4", framing="packet", clocks_per_sample=4))
FERMAT_FACTORS = (3, 5, 17, 257, 65537, 641, 6700417, 274177, 67280421310721)


def x_to_the(power, polynomial):
    """Modulo that polynomial, over GF(2)."""
    modulus = sum(1 << tap for tap in (*polynomial.taps, polynomial.length))
    result = 1
    for bit in f"{power:b}":
        result = int(f"{result:b}", 4) << int(bit)
        while result.bit_length() > polynomial.length:
            result ^= modulus << result.bit_length() - polynomial.length - 1
    return result


@pytest.mark.parametrize("polynomial", [PRBS_32, PRBS_128])
def test_each_sequence_is_as_long_as_can_be(polynomial):
    period = (1 << polynomial.length) - 1
    primes = [prime for prime in FERMAT_FACTORS if period % prime == 0]
    assert math.prod(primes) == period
    assert x_to_the(period, polynomial) == 1
    assert all(x_to_the(period // prime, polynomial) != 1 for prime in primes)


@pytest.mark.parametrize("polynomial", [PRBS_32, PRBS_128])
def test_the_bytes_are_those_of_scipys_shift_register(polynomial):
    state = [0xDEADBEEF >> n & 1 for n in range(polynomial.length)]
    bits, _ = signal.max_len_seq(polynomial.length, state, 8000, polynomial.taps[1:])
    prbs = Prbs(polynomial, 0xDEADBEEF)
    taken = np.concatenate([prbs.take(count) for count in (1, 0, 7, 500, 492)])
    assert np.array_equal(np.unpackbits(taken, bitorder="little"), bits)


def test_a_test_packet_starts_with_its_number_and_never_changes():
    assert payload_of(0x01020304, 4) == bytes([4, 3, 2, 1])
    assert payload_of(0, 12).hex() == "00000000ff03f07fff0008c0"


def test_the_noise_is_white_with_the_stated_rms_in_any_chunks():
    silence = np.zeros((400_000, 2), np.int16)
    noise = Loopback(MODEM, 10_000).process(silence)
    chunked = Loopback(MODEM, 10_000)
    assert np.array_equal(noise, np.vstack([*map(chunked.process, np.split(silence, [1, 77]))]))
    unit = noise.ravel() / (10_000 * NOISE_RMS_A_STEP)
    spread = 1 / math.sqrt(len(unit))
    assert abs(unit.mean()) < 4 * spread and abs(unit.std() - 1) < 4 * spread
    correlation = np.fft.irfft(abs(np.fft.rfft(unit)) ** 2)[1:300] / len(unit)
    assert abs(correlation).max() < 4.5 * spread


def test_the_stated_ebn0_gives_the_closed_forms_ber_for_noise_with_such_tails():
    """A sum of four uniform terms has an excess kurtosis of -0.3, and the filter leaves some of it.

    Edgeworth's series gives what that takes from the Gaussian's tail, which is 6% here.
    """
    design = Design(Spec(modulation="qpsk", tau=1, detector="pair"))
    kurtosis, x = -0.3 * np.sum(design.pulse.h**4), math.sqrt(2 * 10 ** (4 / 10))
    expected = isi_free_ber(4) + stats.norm.pdf(x) * kurtosis / 24 * (x**3 - 3 * x)
    counts = predict_bit_test(design, 10**6, noise_level_for(design, 4, rate=1))
    assert counts["test_errors"] / 10**6 == pytest.approx(expected, rel=0.03)


def test_packets_are_lost_to_noise_and_none_is_wrong():
    def lost(ebn0_db):
        level = noise_level_for(MODEM, ebn0_db, MODEM.modem.rate(100))
        counts = predict_packet_test(MODEM, 40, 100, level)
        assert (counts["test_good"] + counts["test_lost"], counts["test_wrong"]) == (40, 0)
        return counts["test_lost"]

    assert lost(12) == 0 < lost(7) < lost(2) == 40


def test_more_noise_than_the_register_holds_is_refused():
    with pytest.raises(InputError, match=r"must be (\S+) dB or more") as error:
        noise_level_for(MODEM, -19, MODEM.rate)
    least = float(error.value.args[0].split("must be ")[1].split()[0])
    assert 64_500 < noise_level_for(MODEM, least, MODEM.rate) < 65_536


def test_the_hash_follows_the_logic_and_not_the_spelling():
    def hashed(**keys):
        return spec_hash(Design(Spec(**keys)).spec)

    assert hashed() == hashed(name="other") == hashed(taps=8, input_bits=6)
    assert len({hashed(), hashed(taps=7), hashed(tau=0.5), hashed(radio="ad9361")}) == 4


def test_no_two_registers_share_an_address():
    for design in (MODEM, Design()):
        addresses = [register.address for register in board_registers(design)]
        assert addresses == sorted(set(addresses)) and not any(each % 4 for each in addresses)


def test_a_message_with_any_bit_wrong_is_refused():
    data = Message(0x14, 7, writes=True).to_bytes()
    assert data[:6].hex() == "801400000007" and Message.from_bytes(data).value == 7
    for bit in range(64):
        assert Message.from_bytes((int.from_bytes(data) ^ 1 << bit).to_bytes(8)) is None
    assert Message.from_bytes(data[:-1]) is Message.from_bytes(data + b"\0") is None
