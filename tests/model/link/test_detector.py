import numpy as np
import pytest
from fxpmath import Fxp

from ciftn import Design, Detector, FloatLink, InputError, Spec
from ciftn.parts.catalogue import DETECTORS
from specs import random_spec

CODES = dict.fromkeys(DETECTORS, "none") | {"joint": "ldpc-1/2"}


def sums_by_hand(detector, codes):
    """Each code stands for code + 1/2."""
    pairs = np.reshape(codes, (-1, detector.symbols)) + 0.5
    return [round(u) for u in pairs.sum(axis=1) * 2**detector.input_shift]


def paper_by_hand(detector, codes):
    """The fixed-point metrics of one rail, in Python's integers."""
    metrics = []
    for m, metric in enumerate(sums_by_hand(detector, codes), start=1):
        for c, code in zip(detector.upcoming, codes[detector.symbols * m :], strict=False):
            metric -= c if code >= 0 else -c
        for c, earlier in zip(detector.past, reversed(metrics), strict=False):
            metric -= c if earlier >= 0 else -c
        metrics.append(metric)
    return np.array(metrics)


@pytest.mark.parametrize("seed", range(40))
def test_paper_soft_bits_are_the_floored_saturated_metric(seed, rng):
    design = Design(random_spec(seed, detector="paper"))
    detector, samples = design.detector, rng.integers(-32768, 32768, (80, 2)) >> rng.integers(3)
    soft = Detector(design)(samples) >> (8 - detector.soft.bits)
    for rail in range(2):
        metrics = paper_by_hand(detector, (samples[:, rail] >> (16 - detector.input.bits)).tolist())
        steps = metrics * detector.metric.lsb / detector.soft.lsb
        expected = Fxp(
            steps.round(9), True, detector.soft.bits, 0, rounding="floor", overflow="saturate"
        )
        assert soft[rail::2].tolist() == expected.val.tolist()


def cancelled_by_hand(sums, levels, taps):
    def level(m):
        return levels[m] if 0 <= m < len(levels) else 0

    return [
        u - sum(c * (level(m - j) + level(m + j)) for j, c in enumerate(taps, 1))
        for m, u in enumerate(sums)
    ]


def signs(values):
    return [1 if value >= 0 else -1 for value in values]


def pair_by_hand(detector, sums):
    once = cancelled_by_hand(sums, signs(sums), detector.cancel)
    return cancelled_by_hand(sums, signs(once), detector.cancel)


def viterbi_by_hand(detector, sums):
    """With unbounded metrics: the decisions, and the widest spread of candidates."""
    paths, decided, spread = {0: (0, ())}, [], 0
    for u in sums:
        candidates = []
        for state, (metric, path) in sorted(paths.items()):
            isi = sum(c * a for c, a in zip(detector.isi, path, strict=False))
            for bit, a in enumerate((1, -1)):
                candidates.append(
                    ((2 * state + bit) % detector.states, metric + a * (u - isi), (a, *path[:30]))
                )
        paths = {}
        for state, metric, path in candidates:
            if state not in paths or metric > paths[state][0]:
                paths[state] = metric, path
        spread = max(spread, max(c[1] for c in candidates) - min(c[1] for c in candidates))
        best = paths[max(sorted(paths), key=lambda state: paths[state][0])][1]
        decided.append(0)
        decided[-20:] = best[:20][::-1]
    return decided, spread


def wide_viterbi_by_hand(detector, sums):
    """One plain search, pair by pair. A tie goes to the path whose beat began lower."""
    lanes, states, near = detector.lanes, detector.states, detector.isi[: detector.memory]
    sums = cancelled_by_hand(sums, signs(sums), [0] * len(near) + [*detector.isi[len(near) :]])
    # The search goes without the lowest bit, once it has allowed for the silence before the burst.
    sums = [u - (u + sum(near[m:])) % 2 for m, u in enumerate(sums)]
    paths, decided = {0: (0, ())}, []
    for start in range(0, len(sums), lanes):
        paths = {state: (metric, -state, path) for state, (metric, *_, path) in paths.items()}
        for u in sums[start : start + lanes]:
            earlier, paths = sorted(paths.items()), {}
            for state, (metric, origin, path) in earlier:
                isi = sum(c * a for c, a in zip(near, path, strict=False))
                for bit, a in enumerate((1, -1)):
                    end, found = (2 * state + bit) % states, (metric + a * (u - isi), origin)
                    if end not in paths or found > paths[end][:2]:
                        paths[end] = (*found, (a, *path))
        best = paths[max(sorted(paths), key=lambda state: paths[state][0])][2][::-1]
        final = max(start - detector.waiting_beats * lanes, 0)
        decided[final:] = best[final:]
    return decided


def trellis_by_hand(detector, sums):
    wide = detector.lanes > 1
    decided = wide_viterbi_by_hand(detector, sums) if wide else viterbi_by_hand(detector, sums)[0]
    return cancelled_by_hand(sums, decided, detector.cancel)


@pytest.mark.parametrize(
    ("name", "by_hand"), [("pair", pair_by_hand), ("trellis", trellis_by_hand)]
)
@pytest.mark.parametrize("seed", range(25))
def test_pair_and_trellis_metrics(name, by_hand, seed, rng):
    detector = Design(random_spec(seed, detector=name)).detector
    for pairs in (1, 2, 5, 19, 20, 21, 90):
        shape = detector.symbols * pairs, 2
        samples = (rng.integers(-32768, 32768, shape) >> rng.integers(3)).astype(np.int16)
        codes = samples.astype(int) >> (16 - detector.input.bits)
        metrics = detector.start_burst()(samples, pairs)
        for rail in range(2):
            sums = sums_by_hand(detector, codes[:, rail])
            assert metrics[:, rail].tolist() == by_hand(detector, sums)


@pytest.mark.parametrize("name", DETECTORS)
@pytest.mark.parametrize("seed", range(4))
def test_bursts_side_by_side_give_what_each_gives_alone(name, seed, rng):
    detector = Design(random_spec(seed, detector=name)).detector
    samples = rng.integers(-32768, 32768, (detector.symbols * 101, 16), np.int16)
    alone = [detector.start_burst()(samples[:, n : n + 2].copy(), 101) for n in range(0, 16, 2)]
    assert np.array_equal(detector.start_burst()(samples, 101), np.hstack(alone))


@pytest.mark.parametrize("states", [4, 8, 16, 32])
@pytest.mark.parametrize("tau", [0.3, 0.375, 1])
def test_path_metrics_stay_within_their_proved_spread(states, tau, rng):
    detector = Design(Spec(detector="trellis", states=states, tau=tau)).detector
    pattern = [*[1] * 40, *[1, -1] * 20, *[1, 1, -1, -1] * 10, *rng.choice((1, -1), 200)]
    _, spread = viterbi_by_hand(detector, [detector.worst_pair_sum * int(a) for a in pattern])
    assert detector.path_spread / 2.1 < spread <= detector.path_spread - detector.handicap
    assert detector.path_spread < 2 ** (detector.path_bits - 1)


def test_the_trellis_model_survives_an_endless_saturated_stream():
    # At these widths a metric that was never renormalised would pass 2^31 within 40,000 pairs.
    model = Detector(Design(Spec(detector="trellis", input_bits=16, coeff_bits=16)))
    for _ in range(4):
        soft = model.process(np.tile(np.int16([32767, -32768]), (100_000, 1)))
        assert (soft[0::2] > 0).all() and (soft[1::2] < 0).all()


def test_a_wide_trellis_has_four_states_unless_told_and_a_vast_one_is_refused():
    wide = Spec(detector="trellis", lanes=8)
    specs = wide, wide.replace(lanes=1), wide.replace(states=8)
    assert [Design(spec).spec.states for spec in specs] == [4, 16, 8]
    with pytest.raises(InputError, match="use states = 16 or fewer"):
        Design(wide.replace(states=32))


@pytest.mark.parametrize("keys", [{}, {"modulation": "qpsk"}, {"lanes": 4}], ids=str)
@pytest.mark.parametrize("detector", DETECTORS)
def test_long_words_give_the_floating_point_metric(detector, keys, rng):
    words = {"input_bits": 16, "coeff_bits": 16, "soft_bits": 8, "full_scale": 4}
    design = Design(Spec(detector=detector, code=CODES[detector], **words, **keys))
    link, step = FloatLink(design), design.detector.soft.lsb
    y = link.matched_filter(link.add_noise(link.transmit(rng.integers(0, 2, 2000)), 6, rng))
    soft = (Detector(design)(design.detector.input.to_port(y)) + 0.5) * step
    assert soft == pytest.approx(link.detect(y), abs=0.53 * step)


@pytest.mark.parametrize(
    "samples", [np.zeros((4, 2)), np.zeros(4, int), [[0, 40000]] * 2, [[0, 0]]]
)
def test_bad_samples_are_refused(samples):
    with pytest.raises(InputError):
        Detector(Design())(samples)


@pytest.mark.parametrize("detector", DETECTORS)
def test_nyquist_qpsk_has_no_taps(detector):
    spec = Spec(modulation="qpsk", tau=1, detector=detector, code=CODES[detector])
    constants = Design(spec).detector.describe()
    assert not any(map(any, constants.values()))
