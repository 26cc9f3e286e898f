"""The blocks of the downconverter and the tracker against their equations.

test_loops.py has the loops, and test_equaliser.py the equaliser.
"""

import numpy as np
import pytest

from ciftn.packet import status
from ciftn.packet.format import (
    HEADER_FLIPS,
    PAYLOAD_START,
    PREAMBLE_PAIRS,
    Header,
    packet_bits,
)
from ciftn.packet.sync import (
    agc,
    carrier_loop,
    derotator,
    gears,
    header,
    interpolator,
    reference,
    snr_meter,
    timing_loop,
)
from ciftn.packet.sync.arithmetic import IQ, log2
from ciftn.packet.sync.downconverter import Downconverter
from ciftn.packet.sync.preamble_search import Preamble
from model.packet.test_demodulator import DESIGN

MODEM, TABLES = DESIGN.modem, DESIGN.modem.tables


def test_log2():
    values = np.unique(np.geomspace(16, 2**25, 3000).astype(int))
    assert [log2(int(x)) for x in values] == pytest.approx(64 * np.log2(values), abs=3.5)


@pytest.mark.parametrize("cycles_a_pair", [-0.25, 0.013])
def test_the_downconverter_takes_off_dc_and_moves_its_offset_to_0_hz(cycles_a_pair):
    offset = round(cycles_a_pair * 2**14)
    wanted = 6000 * np.exp(2j * np.pi * 0.1 * np.arange(4000))
    heard = wanted * np.exp(2j * np.pi * offset / 2**16 * np.arange(4000)) + 9000 - 4000j
    converter = Downconverter(TABLES.phasors, 4, np.int64)
    converter.retune(Preamble(0, offset, IQ(4500, -2000), 0))
    mixed = converter.process(np.round(heard.view(float)).astype(np.int16).reshape(-1, 2))
    error = 2 * mixed @ [1, 1j] - wanted
    assert abs(error[:192].mean()) < 100  # the loop starts wide, and follows this tone a little
    assert abs(error[192:]).max() < 800 and abs(error[1000:]).max() < 400
    assert abs(error[3500:]).max() < 70  # the table's steps of angle


@pytest.mark.parametrize("cycles_a_tick", [0.02, 0.1, 0.18])
def test_the_interpolator_reads_a_tone_in_our_band_between_its_ticks(cycles_a_tick):
    def tone(time):
        return 20_000 * np.exp(2j * np.pi * cycles_a_tick * time)

    ticks = np.round(tone(np.arange(8)).view(float)).astype(np.int16).reshape(-1, 2)
    for phase in range(interpolator.PHASES):
        read = interpolator.interpolate(ticks, 3, phase, TABLES.interpolator_taps)
        assert complex(*read) == pytest.approx(tone(3 + (phase + 0.5) / 32), abs=500)


def test_the_agc_doubles_in_64_steps_and_saturates():
    for steps in range(0, 300, 7):
        i, q = agc.apply_gain(IQ(2000, -100_000), steps, TABLES.agc_mantissas)
        exact = 2000 * 2 ** ((steps + 0.5) / 64) / 128
        assert abs(i + 0.5 - exact) <= 0.5 + exact / 128  # the floor, and the table's rounding
        assert q == -512


def test_the_derotator_turns_back_by_its_angle_and_saturates():
    for angle in range(0, 512, 11):
        turned = (200 - 90j) * np.exp(-2j * np.pi * (angle + 0.5) / 512) / 2
        assert complex(*derotator.derotate(IQ(200, -90), angle, TABLES.phasors)) == pytest.approx(
            turned - 0.5 - 0.5j, abs=1.1
        )
    assert derotator.derotate(IQ(511, -512), 64, TABLES.phasors)[1] == -256


def test_the_phase_detector_and_the_quadrant():
    for degrees in range(-170, 180, 20):
        z = 50 * (1 + 1j) * np.exp(1j * np.radians(degrees))
        soft = IQ(z.real, z.imag)
        error = carrier_loop.phase_error(IQ(31.0, 31.0), soft)
        assert error == pytest.approx(2 * 31 * 50 * np.sin(np.radians(degrees)))
        assert carrier_loop.quarter_turns(soft) == round(degrees / 90) % 4


def test_the_timing_detector_is_positive_while_the_pulse_still_rises():
    assert timing_loop.timing_error(IQ(31, -31), earlier=IQ(5, -5), later=IQ(9, -9)) == 2 * 31 * 4


def test_a_soft_decision_cancels_a_share_of_each_neighbour_and_is_clipped():
    isi = MODEM.bit_level * MODEM.modulation.pair_isi / MODEM.modulation.pair_isi[0]
    decision = reference.soft_decision(4, (7, -90, -1, -3), TABLES.isi)
    assert decision == pytest.approx(4 - 0.6 * (isi[2] - isi[1] - isi[1] - isi[2]), abs=0.5)
    assert reference.soft_decision(-100, (1, 1, -1, -1), TABLES.isi) == -31


def test_the_headers_combiner_cancels_the_isi_of_its_neighbours():
    sent = Header(1234, 56789, more=True)
    levels = 1 - 2.0 * packet_bits(DESIGN.code, sent, b"x").reshape(-1, 2)
    # So much ISI that no single repeat could be read.
    soft = levels + 0.8 * (np.roll(levels, 1, axis=0) - np.roll(levels, -2, axis=0))
    sums = np.zeros((header.PLACES, 2))
    for pair in range(PREAMBLE_PAIRS, PAYLOAD_START):
        header.combine(sums, pair, IQ(*soft[pair]))
    assert header.decide(sums) == sent and header.decide(-sums) is None
    for pair in PREAMBLE_PAIRS + np.flatnonzero(HEADER_FLIPS)[:9]:
        assert header.expected_bits(sums, pair) == tuple(levels[pair])


def test_the_snr_meter_takes_whatever_repeats_as_signal(rng):
    ratios = []
    for _ in range(30):
        meter, period = snr_meter.SnrMeter(0.0, 0.0), rng.choice([-50, 50], (96, 2))
        x = np.tile(period, (6, 1)) + 10 * rng.standard_normal((576, 2))
        for pair in range(PREAMBLE_PAIRS, PAYLOAD_START):
            meter = snr_meter.measure(meter, pair, IQ(*x[pair]), IQ(*x[pair - 96]))
        ratios.append(snr_meter.signal(meter) / 96 / (meter.noise / 256))
    assert np.mean(ratios) == pytest.approx(50**2 / 10**2, rel=0.06)


def test_each_gear_holds_from_its_start_until_the_next():
    for gear, following in zip(
        gears.GEARS, [*gears.GEARS[1:], gears.GEARS[0]._replace(start=10**5)], strict=True
    ):
        for pair in (gear.start, following.start - 1):
            factors = gears.FACTORS[gears.row_of(pair)].tolist()
            assert factors == tuple(0 if power is None else 2**power for power in gear[1:])


def test_the_status_ports_are_within_a_quarter_of_a_decibel():
    for steps in range(0, 600, 13):
        assert status.level(MODEM, steps << 8) / 16 == pytest.approx(
            MODEM.level_dbfs(steps), abs=0.25
        )
    for noise in np.geomspace(3e3, 1e6, 40).astype(int).tolist():
        meter = snr_meter.SnrMeter(600_000 + 3 * noise // 8, noise)
        assert status.esn0(MODEM, meter) / 16 == pytest.approx(MODEM.esn0_db(meter), abs=0.3)


def test_the_offsets_port_adds_the_mixers_to_the_loops():
    assert status.cfo(MODEM, 1024, -(2**33) // 50) == pytest.approx(
        2**18 * (1 / 16 - 1 / 50), abs=1
    )
    assert [status.cfo(MODEM, offset, 0) for offset in (-4096, 4096)] == [-(2**16), 2**16]
