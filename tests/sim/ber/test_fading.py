"""Flat fading, against its closed forms; and intervals when errors come in long fades."""

import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

from ciftn import Channel, Design, Impairments, InputError, Modulator, Spec, Transmitter
from ciftn.channel.fading import Fading
from ciftn_sim import measure_ber

NYQUIST = Spec(modulation="qpsk", tau=1, detector="pair", span=16)
MODEM = Spec(tau=0.375, code="ldpc-3/4", framing="packet")


def gains(count, seed=1, **amounts):
    fading = Fading(Impairments(**amounts), np.random.default_rng(seed), None)
    return fading.process(np.ones(count, np.complex64))


def closed_form(ebn0_db, k):
    """Craig's form of Q, averaged over Rice's distribution. With k = 0 it is Rayleigh's."""
    ebn0 = 10 ** (ebn0_db / 10)

    def at(angle):
        spread = (1 + k) * np.sin(angle) ** 2
        return spread / (spread + ebn0) * np.exp(-k * ebn0 / (spread + ebn0))

    return integrate.quad(at, 0, np.pi / 2)[0] / np.pi


def test_the_closed_form_is_rayleighs():
    assert closed_form(10, 0) == pytest.approx((1 - np.sqrt(10 / 11)) / 2)


@pytest.mark.parametrize("doppler", [0.004, 0.05])
def test_the_autocorrelation_is_bessels(doppler):
    h = gains(round(20_000 / doppler), fading="rayleigh", doppler=doppler)
    lags = np.round(np.linspace(0, 3, 16) / doppler).astype(int)
    found = np.array([np.vdot(h[: len(h) - lag], h[lag:]) for lag in lags]) / len(h)
    assert abs(found - special.j0(2 * np.pi * doppler * lags)).max() < 0.03


@pytest.mark.parametrize(("amounts", "k"), [({}, 0), ({"rician_k_db": 7}, 10**0.7)])
def test_the_amplitude_has_rices_distribution(amounts, k):
    h = gains(10**6, fading="rician" if k else "rayleigh", doppler=0.02, **amounts)
    law = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    assert stats.kstest(abs(h[::10]), law.cdf).statistic < 0.01


@pytest.mark.parametrize("doppler", [0, 1e-3])
def test_any_chunking_gives_the_same_stream(doppler, rng):
    modulate, wrong = Modulator(MODEM), Impairments(fading="rayleigh", doppler=doppler)
    sent = np.concatenate([modulate(rng.bytes(n)) for n in (5, 300, 70)])
    waveform = Design(MODEM).formats["dac"].from_port(sent)
    whole, channel = Channel(MODEM, wrong, seed=3)(waveform), Channel(MODEM, wrong, seed=3)
    parts = [channel.process(chunk) for chunk in np.array_split(waveform, 41)]
    rest = pickle.loads(pickle.dumps(channel)).process([], last=True)
    assert np.concatenate([*parts, rest]) == pytest.approx(whole, abs=1e-5)


def test_each_packet_has_one_gain_of_its_own(rng):
    modulate, dac = Modulator(MODEM), Design(MODEM).formats["dac"]
    packets = [dac.from_port(modulate(rng.bytes(n))) for n in (5, 300, 70, 70, 1000)]
    packets[2] = np.pad(packets[2], (0, 777))
    heard = Channel(MODEM, Impairments(fading="rayleigh"), seed=1)(np.concatenate(packets))
    found = []
    for sent, got in zip(
        packets, np.split(heard, np.cumsum([len(p) for p in packets])), strict=False
    ):
        found.append(np.vdot(sent, got) / np.vdot(sent, sent))
        assert abs(got - found[-1] * sent).max() < 0.02
    assert abs(np.diff(found)).min() > 0.05


def test_outside_packets_the_gain_is_undone_and_each_codeword_has_its_own_noise(rng):
    design = Design(Spec(code="ldpc-1/2"))
    sent = design.formats["dac"].from_port(Transmitter(design)(rng.integers(0, 2, 672 * 20)))
    wrong = Impairments(fading="rayleigh")
    assert Channel(design, wrong, seed=1)(sent) == pytest.approx(sent, abs=1e-5)
    noise = Channel(design, wrong, ebn0_db=10, seed=1)(sent) - sent
    first = len(design.pulse.h) // 2 - 1
    halves = np.mean(abs(noise[first:][: 20 * 1344].reshape(20, 2, -1)) ** 2, axis=2)
    assert halves[:, 0] == pytest.approx(halves[:, 1], rel=0.2) and np.ptp(np.log10(halves)) > 1


@pytest.mark.parametrize(
    ("amounts", "k"),
    [
        ({"fading": "rayleigh"}, 0),
        ({"fading": "rician", "rician_k_db": 5, "doppler": 3e-4}, 10**0.5),
    ],
)
def test_the_ber_is_the_closed_forms(amounts, k):
    sweep = {"impairments": Impairments(**amounts), "burst_bits": 500 if k == 0 else None}
    result = measure_ber(NYQUIST, 8, max_bits=2 * 10**6, **sweep)
    for point in result.points:
        assert point.ber_low < closed_form(8, k) < point.ber_high < 1.5 * point.ber_low


def test_a_code_has_about_the_outage_of_its_waterfall_in_both_arithmetics():
    spec, wrong = NYQUIST.replace(code="ldpc-1/2"), Impairments(fading="rayleigh")
    for point in measure_ber(spec, 12, impairments=wrong, max_bits=10**6).points:
        assert 0.06 < point.fer < 0.11  # 1 - exp(-10^((1.5 - 12) / 10)) is 0.085


def test_one_deep_fade_does_not_end_a_point_or_give_a_gap():
    result = measure_ber(
        NYQUIST, [5, 25], impairments=Impairments(fading="rayleigh"), max_bits=10**6
    )
    assert result.points[0].errors > 1000 and result.points[0].stop == "max-bits"
    assert result.gap_db(0.01) is None


@pytest.mark.parametrize(
    "amounts",
    [{"doppler": 0.001}, {"fading": "rayleigh", "rician_k_db": 3}, {"fading": "nakagami"}],
)
def test_what_is_refused(amounts):
    with pytest.raises(InputError, match="fading"):
        Impairments(**amounts)


def random_fading(rng):
    k_db = rng.choice([None, rng.uniform(0, 12)])
    amounts = {"fading": "rayleigh"} if k_db is None else {"fading": "rician", "rician_k_db": k_db}
    doppler = rng.choice([0, 10 ** rng.uniform(-6.5, -4)])
    return Impairments(**amounts, doppler=doppler)


@pytest.mark.slow
def test_the_intervals_cover():
    covered = []
    for seed in range(400):
        rng = np.random.default_rng(seed)
        wrong, ebn0_db = random_fading(rng), round(rng.uniform(0, 22))
        sweep = {"max_bits": int(10 ** rng.uniform(5.5, 6.8)), "errors": rng.choice([30, 1000])}
        sweep |= {"burst_bits": rng.choice([None, 2000]), "seed": seed, "impairments": wrong}
        (point,) = measure_ber(NYQUIST, ebn0_db, arith="float", **sweep).points
        truth = closed_form(ebn0_db, wrong.rician_k)
        covered.append(
            (point.ber_low <= truth <= point.ber_high, point.ber_high < 2 * point.ber_low)
        )
    inside, is_narrow = np.array(covered).T
    print(inside.mean(), inside[is_narrow].mean(), is_narrow.sum())
    assert inside.mean() > 0.93 and inside[is_narrow].mean() > 0.92


@pytest.mark.slow
def test_the_intervals_of_a_gap_cover():
    from scipy.optimize import brentq

    covered = []
    for seed in range(150):
        rng = np.random.default_rng([seed, 1])
        wrong = random_fading(rng)
        truth = brentq(lambda x, k=wrong.rician_k: closed_form(x, k) - 0.02, -5, 30)
        sweep = {"errors": 200, "burst_bits": 4000, "seed": seed, "impairments": wrong}
        result = measure_ber(NYQUIST, [truth - 1.5, truth + 2], arith="float", **sweep)
        if found := result.ebn0_db_at(0.02, "float"):
            covered.append(found.low <= truth <= found.high)
    print(np.mean(covered), len(covered))
    assert len(covered) > 120 and np.mean(covered) > 0.91
