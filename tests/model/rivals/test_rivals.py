import itertools

import numpy as np
import pytest
from scipy.linalg import toeplitz

from ciftn import Design, FloatLink, Spec
from ciftn.channel.noise import colouring_filter
from ciftn.parts.pulse import rrc_pulse
from ciftn.rivals import SCHEMES
from ciftn.rivals.mbcjr import m_bcjr
from ciftn_sim import options


def test_the_command_offers_every_scheme():
    assert set(options.SCHEMES) == {"ci-ftn", "nyquist", "ftn-sic", *SCHEMES}


@pytest.mark.parametrize("tau", [0.3, 0.4, 0.6])
@pytest.mark.parametrize("length", [2, 6, 14])
def test_optimal_detection_is_exhaustive_search(tau, length, rng):
    design = Design(Spec(tau=tau))
    link, scheme = FloatLink(design), SCHEMES["ci-ftn-optimal"](design)
    candidates = np.array(list(itertools.product((0, 1), repeat=length)))
    waveforms = np.array([link.transmit(bits) for bits in candidates])
    for _ in range(15):
        received = link.add_noise(waveforms[rng.integers(len(waveforms))], -2, rng)
        nearest = candidates[np.argmin((abs(waveforms - received) ** 2).sum(axis=1))]
        assert np.array_equal(
            scheme.detect(link.matched_filter(received).view(float), 1) < 0, nearest
        )


def test_optimal_detection_is_equation_9_where_g_can_be_inverted(rng):
    design = Design(Spec(tau=0.8))
    g, scheme = toeplitz(design.pulse.isi(8)), SCHEMES["ci-ftn-optimal"](design)
    candidates = np.array(list(itertools.product((1, -1), repeat=4)))
    x = design.modulation.amplitude * candidates.repeat(2, axis=1)
    for y in rng.standard_normal((30, 8, 2)):
        error = np.linalg.solve(g, y[:, 0]) - x
        assert np.array_equal(
            scheme.detect(y.ravel(), 1)[0::2],
            candidates[np.argmin(np.sum(error @ g * error, axis=1))],
        )


def full_bcjr(z, f, sigma):
    count, states = len(z) - len(f) + 1, list(itertools.product((1, -1, 0), repeat=len(f) - 1))

    def branches(step):
        for state, level in itertools.product(states, (1, -1) if step < count else (0,)):
            yield (
                state,
                level,
                (level, *state[:-1]),
                np.exp(-((z[step] - np.dot(f, (level, *state))) ** 2) / (2 * sigma**2)),
            )

    alpha = [dict.fromkeys(states, 0.0) for _ in range(len(z) + 1)]
    alpha[0][states[-1]] = 1
    for step in range(len(z)):
        for state, _, onward, gamma in branches(step):
            alpha[step + 1][onward] += alpha[step][state] * gamma
    beta, llrs = dict.fromkeys(states, 1.0), []
    for step in reversed(range(len(z))):
        earlier, weight = dict.fromkeys(states, 0.0), {1: 0, -1: 0, 0: 0}
        for state, level, onward, gamma in branches(step):
            earlier[state] += gamma * beta[onward]
            weight[level] += alpha[step][state] * gamma * beta[onward]
        beta = earlier
        if step < count:
            llrs.insert(0, np.log(weight[1] / weight[-1]))
    return np.array(llrs)


def test_m_bcjr_with_every_state_is_full_bcjr_and_with_few_decides_alike(rng):
    f = colouring_filter(rrc_pulse(0.7, 2, 0.3, 4).g)
    z = np.convolve(rng.choice((1, -1), 60), f) + 0.6 * rng.standard_normal(60 + len(f) - 1)
    exact = full_bcjr(z, f, 0.6)
    assert m_bcjr(z, f, 0.6, 2 ** (len(f) - 1)) == pytest.approx(exact, abs=1e-4)
    sure = abs(exact) > 1
    assert np.array_equal(m_bcjr(z, f, 0.6, 8)[sure] < 0, exact[sure] < 0)


@pytest.mark.parametrize("name", ["ftn-fde", "ftn-svd", "ftn-svd-flat"])
@pytest.mark.parametrize("tau", [0.6, 0.9])
def test_a_scheme_spends_one_unit_of_energy_a_bit_at_the_rate_that_it_states(name, tau, rng):
    scheme, sent = SCHEMES[name](Design(Spec(tau=tau))), []
    through_channel = scheme.through_channel
    scheme.through_channel = lambda symbols, rng: (
        sent.append(symbols) or through_channel(symbols, rng)
    )
    scheme.draw(rng.integers(0, 2, 1 << 19, np.uint8), rng)
    impulses = np.kron(sent[0].astype(float).view(complex), [1, 0])
    assert np.sum(abs(np.convolve(impulses, scheme.modulation.pulse.h)) ** 2) / (
        1 << 19
    ) == pytest.approx(1, abs=0.004)
    assert (1 << 19) / (len(sent[0]) / 2) == pytest.approx(scheme.bits_per_symbol)
