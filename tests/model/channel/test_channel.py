"""Each impairment against its own definition; tests/sim has their BERs against theory."""

import numpy as np
import pytest
from scipy.signal import resample

from ciftn import Channel, Design, FloatLink, Impairments, InputError, Spec
from ciftn.channel.resample import Resampler

DESIGN, N = Design(), np.arange(6000)
POWER = 0.5


def tones(time):
    return sum(np.exp(2j * np.pi * f * time) for f in (0.013, -0.14, 0.29)) / 3


def through(signal, **keys):
    return Channel(DESIGN, Impairments(**keys), seed=1)(signal)


@pytest.mark.parametrize(
    ("step", "delay"), [(1, 0.37), (1, -2.5), (0.9999, 40.25), (0.3, 0), (1.4, 3)]
)
def test_the_resampler_gives_the_signal_between_its_samples(step, delay):
    out = Resampler(step, delay).process(tones(N), last=True)
    assert len(out) == np.ceil((len(N) + delay) / step)
    assert out[300:-300] == pytest.approx(
        tones(np.arange(len(out)) * step - delay)[300:-300], abs=2e-4
    )


def test_a_fall_in_rate_does_not_alias():
    assert (
        abs(Resampler(2.5).process(np.exp(2j * np.pi * 0.26 * N), last=True)[99:-99]).max() < 2e-4
    )


def test_timing_is_in_nyquist_periods_and_a_fast_clock_takes_more_samples():
    late = through(tones(N), timing_offset=0.1)[99:5900]
    assert late == pytest.approx(tones(N - 0.1 * 2 / 0.45)[99:5900], abs=2e-4)
    fast = through(tones(N), clock_ppm=1000)
    assert len(fast) == 6006 and fast[99:5900] == pytest.approx(tones(N / 1.001)[99:5900], abs=2e-4)


def test_the_carrier():
    turned = through(tones(N), phase_deg=30, cfo=-0.01)
    assert turned == pytest.approx(tones(N) * np.exp(1j * np.pi / 6 - 0.02j * np.pi * N), abs=1e-5)
    walk = through(np.ones(200_000, complex), phase_noise=1e-3)
    assert abs(walk) == pytest.approx(1, abs=1e-4)
    for lag in (1, 50):
        assert np.var(np.angle(walk[lag:] / walk[:-lag])) == pytest.approx(lag * 1e-3, rel=0.06)


@pytest.mark.parametrize(("gain_db", "degrees"), [(1, 0), (0, 5), (2, -10)])
def test_iq_imbalance_makes_the_image_of_the_textbook(gain_db, degrees):
    tone = np.exp(2j * np.pi * N / 8)
    out = through(tone, iq_gain_db=gain_db, iq_phase_deg=degrees)
    g, c = 10 ** (gain_db / 20), np.cos(np.radians(degrees))
    image = abs(np.mean(out * tone) / np.mean(out / tone)) ** 2
    assert image == pytest.approx((1 - 2 * g * c + g * g) / (1 + 2 * g * c + g * g), rel=1e-4)


def test_noise_dc_and_gain_refer_to_the_signals_power():
    coded = Design(Spec(code="ldpc-1/2"))
    out = Channel(coded, Impairments(dc_db=-10, gain_db=6), ebn0_db=4, seed=1)(
        np.zeros(400_000, complex)
    )
    assert abs(out.mean()) ** 2 == pytest.approx(POWER * 10**-0.4, rel=0.05)
    assert out.var() == pytest.approx(10**0.6 * 2 / 10**0.4, rel=0.01)


def test_the_amplifier_is_rapps_and_keeps_the_energy_of_a_bit(rng):
    level = np.linspace(0.01, 3, 50)
    out = through(level.repeat(200) * 1j, backoff_db=3)[100::200] / 1j
    rapp = level / (1 + (level**2 / (POWER * 10**0.3)) ** 2) ** 0.25
    assert out / out[0] == pytest.approx(rapp / rapp[0], rel=1e-5)
    sent = through(FloatLink(DESIGN).transmit(rng.integers(0, 2, 50_000)), backoff_db=0)
    assert np.sum(abs(sent) ** 2) == pytest.approx(50_000, rel=0.005)


@pytest.mark.parametrize("backoff_db", [1, -6])
@pytest.mark.parametrize(
    "keys",
    [{}, {"sps": 1}, {"modulation": "qpsk"}, {"modulation": "qpsk", "tau": 0.75, "sps": 1}],
    ids=str,
)
def test_the_amplifiers_distortion_does_not_alias(keys, backoff_db, rng):
    design = Design(Spec(**keys))
    sent = np.pad(FloatLink(design).transmit(rng.integers(0, 2, 20_000)), 300)
    fine = resample(sent, 32 * len(sent))
    saturation = 2 / design.modulation.period * 10 ** (backoff_db / 10)
    amplified = fine / (1 + (abs(fine) ** 2 / saturation) ** 2) ** 0.25
    wanted = resample(amplified, len(sent)) * np.linalg.norm(fine) / np.linalg.norm(amplified)
    out = Channel(design, Impairments(backoff_db=backoff_db))(sent)
    error, signal = (np.convolve(each, design.pulse.h) for each in (out - wanted, wanted))
    assert 20 * np.log10(np.linalg.norm(error) / np.linalg.norm(signal)) < -50


def noise(**options):
    return Channel(DESIGN, ebn0_db=6, **options)(np.zeros(3, complex)).tobytes()


def test_the_noise_is_fresh_unless_it_is_seeded(rng):
    assert len({noise(), noise(), noise(seed=None), noise(seed=rng), noise(seed=rng)}) == 5


@pytest.mark.parametrize(
    "seed",
    [
        lambda n: n,
        lambda n: n + 2**100,
        lambda n: [n, 7],
        np.random.SeedSequence,
        np.random.default_rng,
        lambda n: np.random.PCG64(1).jumped(n),
    ],
)
def test_a_seed_is_anything_that_default_rng_takes(seed):
    assert noise(seed=seed(1)) == noise(seed=seed(1)) != noise(seed=seed(2))


def test_a_whole_number_gives_the_noise_that_it_always_has():
    assert (
        noise(seed=1).hex()
        == noise(seed=1.0).hex()
        == "78a6833fa880fa3d68648f3dd3a690be9cc4ddbecff90a3e"
    )


@pytest.mark.parametrize("seed", [-1, 0.5, "one"])
def test_a_bad_seed(seed):
    with pytest.raises(InputError, match="seed"):
        noise(seed=seed)


def test_any_chunking_gives_the_same_output(rng):
    paths = {"taps": [1, 0.2j], "echo_db": -8, "echo_delay": 1.3}
    carrier = {"cfo": 0.01, "drift": 1e-6, "phase_noise": 1e-4}
    tones_db = {"leakage_db": -12, "spur_db": -9, "dc_db": -9}
    everything = Impairments(
        backoff_db=3, timing_offset=-0.3, clock_ppm=80, **paths, **carrier, **tones_db
    )
    whole, pieces = (Channel(DESIGN, everything, ebn0_db=5, delay=70.5, seed=1) for _ in range(2))
    *chunks, final = np.split(tones(N), np.sort([0, 1, 2, *rng.integers(0, len(N), 40)]))
    out = [*map(pieces.process, chunks), pieces.process(final, last=True)]
    assert np.concatenate(out) == pytest.approx(whole(tones(N)), abs=1e-5)


def test_bad_input():
    with pytest.raises(InputError, match="cfo = nan"):
        Impairments(cfo=float("nan"))
    for waveform in (np.zeros((9, 2), np.int16), [np.inf]):
        with pytest.raises(InputError):
            Channel(DESIGN)(waveform)


def response(frequency, **keys):
    tone = np.exp(2j * np.pi * frequency * N)
    return np.mean((through(tone, **keys)[: len(N)] / tone)[99:-99])


@pytest.mark.parametrize(("delay", "degrees"), [(0.3, 0), (1, 180), (2.77, -60)])
def test_an_echo_is_late_by_nyquist_periods_and_the_direct_path_is_not(delay, degrees):
    frequencies = np.array([-0.3, -0.11, 0, 0.04, 0.2])
    echo = {"echo_db": -6, "echo_delay": delay, "echo_phase_deg": degrees}
    found = np.array([response(f, **echo) for f in frequencies])
    late = np.exp(1j * np.radians(degrees) - 2j * np.pi * frequencies * delay * 2 / 0.45)
    scale = found / (1 + 10**-0.3 * late)
    assert scale == pytest.approx(np.full(5, abs(scale[0])), rel=1e-3)


def test_taps_are_a_convolution(rng):
    taps, signal = [0, 2, 0.5j, -0.3 + 0.1j], rng.standard_normal(200).view(complex)
    out, wanted = through(signal, taps=taps), np.convolve(signal, taps)
    assert out == pytest.approx(wanted * abs(out[1] / wanted[1]), abs=1e-5)


@pytest.mark.parametrize(
    "keys",
    [
        {"echo_db": -6, "echo_delay": 0.4},
        {"echo_db": -6, "echo_delay": 0.4, "echo_phase_deg": 180},
        {"taps": [1e-9, 3e-9j], "echo_db": 0},
    ],
)
def test_multipath_keeps_the_energy_of_a_bit(rng, keys):
    received = through(FloatLink(DESIGN).transmit(rng.integers(0, 2, 100_000)), **keys)
    assert np.sum(abs(received) ** 2) == pytest.approx(100_000, rel=0.015)


def test_drift_is_the_change_of_the_offset_in_a_sample():
    out = through(np.ones(len(N), complex), cfo=0.01, drift=-2e-5)
    frequency = np.angle(out[1:] / out[:-1]) / (2 * np.pi)
    assert frequency == pytest.approx(0.01 - 2e-5 * N[:-1], abs=1e-6)


def test_leakage_follows_the_carrier_and_a_spur_does_not():
    out = through(np.zeros(len(N), complex), cfo=0.1, leakage_db=-10, spur_db=-20, spur_freq=-0.25)
    power = abs(np.fft.fft(out) / len(N)) ** 2
    assert power[[600, -1500]] == pytest.approx([POWER / 10, POWER / 100], rel=1e-3)
    assert power.sum() == pytest.approx(0.11 * POWER, rel=1e-3)


def test_each_seed_draws_its_own_offset_from_the_spread():
    wrong = Impairments(cfo=0.2, cfo_spread=0.05)
    outs = [Channel(DESIGN, wrong, seed=seed)(np.ones(2, complex)) for seed in range(200)]
    offsets = [np.angle(out[1]) / (2 * np.pi) for out in outs]
    assert 0.15 <= min(offsets) < 0.155 and 0.245 < max(offsets) <= 0.25


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"echo_delay": 2}, "echo-delay needs echo-db"),
        ({"spur_freq": 0.1}, "spur-freq needs spur-db"),
        ({"taps": []}, "1 to 1024 finite numbers"),
        ({"taps": [0, 0]}, "not all of them 0"),
        ({"taps": [1, np.nan]}, "finite"),
        ({"taps": "12"}, "finite numbers"),
        ({"taps": np.ones(1025)}, "1 to 1024"),
        ({"echo_db": 0, "echo_delay": 0, "echo_phase_deg": 180}, "cancel"),
    ],
)
def test_paths_and_tones_that_make_no_sense(keys, words):
    with pytest.raises(InputError, match=words):
        through(tones(N), **keys)


def test_a_second_burst_meets_the_same_paths_and_delay_as_the_first():
    channel = Channel(DESIGN, Impairments(echo_db=-10, clock_ppm=50), delay=100.5)
    first, second = channel(tones(N)), channel(tones(N))
    assert len(first) > len(N) + 100 and np.array_equal(first, second)


def test_none_turns_any_impairment_off():
    assert np.array_equal(through(tones(N), cfo=None, gain_db=None), through(tones(N)))
