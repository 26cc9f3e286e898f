import numpy as np
import pytest
from scipy import stats

from ciftn.channel.gaussian import from_words, gaussian


def test_the_values_are_normal_and_independent(rng):
    x = gaussian(rng, (1 << 19, 16)).astype(float)
    counts, _ = np.histogram(x, edges := stats.norm.ppf(np.linspace(0, 1, 1001)).clip(-9, 9))
    assert len(edges) == 1001 and stats.chisquare(counts).pvalue > 0.001
    for sigmas in (3, 4, 4.5):
        expected = 2 * stats.norm.sf(sigmas) * x.size
        assert np.count_nonzero(abs(x) > sigmas) == pytest.approx(expected, abs=4 * expected**0.5)
    # Between lanes, between the two values of a transform, and between their sizes.
    neighbours = np.hstack([x[0::2], x[1::2]])
    for values in (neighbours, neighbours**2):
        assert abs(np.corrcoef(values.T) - np.eye(32)).max() < 4.5 / len(neighbours) ** 0.5


def test_the_transform_is_box_muller_to_the_end_of_its_tails(rng):
    words = rng.integers(-(2**31), 2**31, (4096, 3, 16))
    words[:, 0] = (words[:, 0] & 0xFFFFFF) >> rng.integers(0, 25, (4096, 16))
    words[:, 1] = (words[:, 1] & 0x7FFFFFFF) >> rng.integers(0, 32, (4096, 16))
    words[0, :2] = 0
    x, y = from_words(words.reshape(-1, 16).astype(np.int32)).reshape(-1, 2, 16).transpose(1, 0, 2)
    uniform = (words[:, 0] + (words[:, 1] + 0.5) / 2**31) / 2**24
    assert np.hypot(x, y) == pytest.approx(np.sqrt(-2 * np.log(uniform)), rel=1e-5, abs=1e-4)
    assert np.hypot(x, y).max() == pytest.approx(8.81, abs=0.01)
    assert (
        stats.kstest(np.arctan2(y, x).ravel(), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.001
    )


@pytest.mark.parametrize("sigmas", [5, 6, 7])
def test_the_share_beyond_many_sigmas_is_the_q_functions(sigmas, rng):
    # Only uniform values below this can give so large a radius, so only those are drawn.
    share, words = np.exp(-(sigmas**2) / 2), rng.integers(-(2**31), 2**31, (1 << 14, 3, 16))
    words[:, 0], words[:, 1] = np.divmod(rng.integers(0, int(share * 2**55), (1 << 14, 16)), 2**31)
    x = from_words(words.reshape(-1, 16).astype(np.int32))
    for tail in (x > sigmas, x < -sigmas):
        assert share * tail.mean() == pytest.approx(stats.norm.sf(sigmas), rel=0.025)


@pytest.mark.slow
def test_a_long_stream_has_its_share_of_values_beyond_five_and_six_sigmas(rng):
    counts = np.zeros(3)
    for _ in range(20_000):
        x = abs(gaussian(rng, (1 << 20,)))
        counts += (x[x > 5] > np.array([[5], [5.5], [6]])).sum(axis=1)
    expected = 2 * stats.norm.sf([5, 5.5, 6]) * 20_000 * 2**20
    print(counts, expected)
    assert (abs(counts - expected) < 3.5 * np.sqrt(expected)).all()
