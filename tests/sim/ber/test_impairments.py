"""BER with each impairment, against theory, on Nyquist QPSK."""

import pickle

import numpy as np
import pytest
from scipy.stats import norm

from ciftn import Demodulator, Design, Impairments, Modulator, Spec
from ciftn.channel.impaired_packet import ImpairedPacket
from ciftn.fixed.formats import floor_to_port
from ciftn.parts.pulse import root_raised_cosine
from ciftn_sim import find_tolerances, measure_ber
from ciftn_sim.analysis.knobs import PACKET_KNOBS
from ciftn_sim.analysis.tolerance import _tolerance
from ciftn_sim.ber.bursts import rounds_of
from ciftn_sim.ber.sweep import Curve, Sweep

NYQUIST, SIGMA = Spec(modulation="qpsk", tau=1, taps=1, sps=3), np.sqrt(0.5 / 10**0.5)


def q(margins, sigma=SIGMA):
    return np.mean(norm.sf(np.asarray(margins) / sigma))


def with_timing(offset):
    t = np.arange(-400, 401) / 100
    h = root_raised_cosine(t, 0.3)
    taps = np.array([h @ np.interp(t + k - offset, t, h, 0, 0) / (h @ h) for k in range(-5, 6)])
    signs = 1 - 2 * (np.arange(1024)[:, None] >> np.arange(10) & 1)
    return q(taps[5] + signs @ np.delete(taps, 5))


def turned(degrees):
    return q(np.sqrt(2) * np.cos(np.radians([45 + degrees, 45 - degrees])))


DC = np.sqrt(0.01 / 3) * Design(NYQUIST).pulse.h.sum()
THEORY = {
    "phase_deg": (10, turned(10)),
    "iq_phase_deg": (20, turned(10)),
    "timing_offset": (0.12, with_timing(0.12)),
    "dc_db": (-20, q([1 + DC, 1 - DC])),
    "iq_gain_db": (3, q([1])),  # a slicer on each rail does not care
    "gain_db": (-3, q([1])),
}


@pytest.mark.parametrize("key", THEORY)
def test_the_ber_is_theorys(key):
    amount, ber = THEORY[key]
    wrong = Impairments(**{key: amount})
    for point in measure_ber(NYQUIST, [5], impairments=wrong, errors=1).points:
        assert point.ber == pytest.approx(ber, rel=0.04)


def test_curves_with_different_impairments_are_different_runs(tmp_path):
    sweep = {"spec": NYQUIST, "ebn0_db": [5], "max_bits": 10**4, "folder": tmp_path}
    measure_ber(**sweep, impairments=Impairments(cfo=1e-5))
    with pytest.raises(ValueError, match=r"another run, with impairments = \{'cfo': 1e-05"):
        measure_ber(**sweep, impairments=Impairments(cfo=2e-5))


def test_an_impairment_stated_as_zero_is_not_drawn_for_packets(rng):
    design = Design(Spec(framing="packet", code="ldpc-1/2"))
    sent = Modulator(design)(bytes(300))

    def offsets(given):
        packets = (
            ImpairedPacket(design.modulation, design.tx, sent, seed, given) for seed in range(8)
        )
        words = np.concatenate([floor_to_port(packet.at(0.01), 32768) for packet in packets])
        return np.array([packet.cfo for packet in Demodulator(design)(words.reshape(-1, 2))])

    assert offsets(Impairments()).std() > 1e-3 > 10 * abs(offsets(Impairments(cfo=0))).max()
    assert offsets(pickle.loads(pickle.dumps(Impairments(clock_ppm=0)))).std() > 1e-3


def test_a_stated_zero_makes_another_run_of_packets_but_not_of_bursts(ciftn):
    flags = "--arith fixed --ebn0 9 --max-bits 1e3 --no-sensitivity"
    packets = f"{flags} --framing packet --code ldpc-1/2 --packet-bytes 1 -o packets".split()
    assert "(cfo = 0)" in ciftn("ber", *packets, "--cfo", 0)[1]
    assert "another run" in ciftn("ber", *packets)[2]
    sweep = {"spec": NYQUIST, "ebn0_db": [5], "max_bits": 10**4, "folder": "bursts"}
    assert (
        measure_ber(**sweep).points == measure_ber(**sweep, impairments=Impairments(cfo=0)).points
    )


def test_the_tolerances_cost_what_theory_says():
    found, level = find_tolerances(NYQUIST, 0.5, at_ber=0.02), norm.isf(0.02)
    sigma = 10 ** (-0.5 / 20) / level
    phase = found["phase"].amount
    margins = np.sqrt(2) * np.cos(np.radians([45 + phase, 45 - phase]))
    assert q(margins, sigma) == pytest.approx(0.02, rel=0.05)
    assert found["IQ phase"].amount == pytest.approx(2 * phase, rel=0.12)
    assert found["timing, early"].amount == pytest.approx(-found["timing, late"].amount, rel=0.12)
    assert found["IQ gain"].amount is None and "costs less" in found["IQ gain"].note
    assert found["DC"].low < found["DC"].amount < found["DC"].high < -10


def test_a_stated_zero_is_not_taken_for_the_last_run_that_left_it_out():
    def sweep(**stated):
        spec = Spec(code="ldpc-1/2", framing="packet")
        return Sweep((Curve("fixed", spec, "fixed", Impairments(**stated)),), (5.0,), "waveform")

    assert rounds_of(sweep()) is rounds_of(sweep())
    assert rounds_of(sweep(cfo=0))._sweep.curves[0].impairments.stated() == {"cfo": 0}


def test_a_tolerance_may_be_below_the_amount_at_which_its_search_starts():
    knob = PACKET_KNOBS["phase noise"]
    tried = [0.5 * knob.weakest, 0.9 * knob.weakest]
    losses = {strength: np.full(21, (strength / knob.weakest) ** 2) for strength in tried}
    assert _tolerance(knob, losses, 0.49).amount == pytest.approx(knob.amount(0.7 * knob.weakest))
