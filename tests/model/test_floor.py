"""No default has an error floor, and what is said of a floor is true."""

from itertools import takewhile

import numpy as np
import pytest

from ciftn import Design, InputError, Receiver, Spec, Transmitter
from ciftn.floor.trial import LOWEST_CODED_FLOOR, LOWEST_FLOOR, noiseless_errors
from ciftn.link.detectors.paper import least_metric
from ciftn.spec import choices
from ciftn_sim import measure_ber
from specs import random_link

WIDE = {"modulation": "qpsk", "detector": "trellis", "lanes": 2}
HOPELESS = Spec(modulation="qpsk", tau=0.4)


def counted(spec, bits, chain="detector", seed=1):
    """At 60 dB, the most that `measure_ber` takes."""
    sweep = {"arith": ["fixed"], "chain": chain, "errors": 200, "max_bits": bits, "seed": seed}
    return measure_ber(spec, [60], **sweep).points[0]


def wrong_with_no_noise(design, bits, rng):
    """Through the public blocks, and any decoder."""
    code, wrong = design.code, 0
    for _ in range(10):
        sent = rng.integers(0, 2, -(-bits // 10 // (k := code.k if code else 2)) * k, np.uint8)
        waveform = Transmitter(design)(code.encode(sent) if code else sent)
        soft = Receiver(design)(np.floor(waveform * design.tx_to_rx_gain).astype(np.int16))
        decided = design.decoder.decode(soft[None]).codewords[:, :k].ravel() if code else soft < 0
        wrong += np.count_nonzero(decided != sent)
    return wrong


@pytest.mark.parametrize(
    ("keys", "detector", "states"),
    [
        ({}, "paper", 16),
        ({"tau": 0.41}, "paper", 16),
        ({"modulation": "qpsk", "tau": 0.8}, "paper", 16),
        ({"input_bits": 2, "coeff_bits": 2, "adc_bits": 2}, "paper", 16),
        ({"tau": 0.39}, "trellis", 16),
        ({"tau": 0.375, "states": 8}, "trellis", 8),
        ({"tau": 0.375, "lanes": 8}, "trellis", 4),
        ({"tau": 0.375, "code": "ldpc-3/4"}, "joint", 16),
        ({"code": "ldpc-3/4", "framing": "packet"}, "joint", 16),
        (WIDE | {"tau": 0.75, "span": 12}, "trellis", 8),
        (WIDE | {"tau": 0.8, "rolloff": 0.2, "span": 8}, "trellis", 8),
    ],
    ids=str,
)
def test_the_default_is_the_simplest_detector_with_no_floor(keys, detector, states, rng):
    design = Design(Spec(**keys))
    assert (design.spec.detector, design.spec.states) == (detector, states)
    assert design.spec.asked == keys
    if "input_bits" not in keys:
        assert design.floor is None
        assert wrong_with_no_noise(design, 10**6, rng) == 0


def test_the_papers_link_is_known_to_be_safe_from_its_taps_alone():
    design = Design()
    assert least_metric(design.modulation, 8) > 0.1 * design.modulation.pair_isi[0]
    assert least_metric(Design(Spec(tau=0.39)).modulation, 8) < 0


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"tau": 0.375, "detector": "paper"}, "with detector = trellis"),
        ({"tau": 0.39, "detector": "paper"}, "with detector = trellis"),
        ({"modulation": "qpsk", "detector": "pair", "rolloff": 0.11, "span": 16}, "trellis"),
        (WIDE | {"tau": 0.75, "span": 12, "states": 4}, "with states = 8"),
        (WIDE | {"tau": 0.8, "rolloff": 0.2, "span": 8, "states": 4}, "with states = 8"),
        ({"tau": 0.35, "input_bits": 3}, "with the default word lengths"),
        ({"tau": 0.3, "code": "ldpc-13/16", "detector": "joint"}, "with tau = 0.325"),
    ],
    ids=str,
)
def test_a_named_detector_keeps_its_floor_and_is_told_how_high_it_is(keys, advice):
    design = Design(Spec(**keys))
    assert not design.floor.upper_bound and advice in design.floor_in_words
    worse = max(counted(design.spec, 4 * 10**7, chain).ber for chain in ("detector", "waveform"))
    assert worse / 2.5 < design.floor.ber < worse * 2.5
    assert design.describe()["floor"]["ber"] == pytest.approx(design.floor.ber, rel=0.05)


def test_packets_are_never_advised_a_detector_that_they_cannot_take():
    spec = Spec(modulation="qpsk", tau=0.7, rolloff=0.15, code="ldpc-13/16", framing="packet")
    words = Design(spec).floor_in_words
    assert "there is none with tau" in words and "trellis" not in words


def test_where_no_detector_will_do_the_refusal_says_what_would():
    design = Design(HOPELESS)
    assert Transmitter(design)([0, 1]).any()
    with pytest.raises(InputError, match="none with tau = ") as refusal:
        Receiver(design)
    tau = float(str(refusal.value).split("none with tau = ")[1].split(",")[0])
    assert Design(HOPELESS.replace(tau=tau)).floor is None
    assert Design(HOPELESS.replace(detector="pair")).floor.ber > 0.1


@pytest.mark.slow
def test_no_bit_is_wrong_through_200_random_defaults(rng):
    accepted, refused, seed = 0, 0, 0
    while accepted < 200:
        design, seed = Design(random_link(seed)), seed + 1
        if not design.has_receiver:
            refused += 1
            continue
        accepted += 1
        assert wrong_with_no_noise(design, 10**7, rng) == 0, design.spec.asked
    print(f"{refused} of {seed} specs were refused")


def nearest_to_a_floor(seed, codes):
    """A random link, at the lowest tau, in steps of 0.5%, that keeps its default detector."""
    rng = np.random.default_rng(seed)
    while True:
        spec = random_link(rng.integers(2**31), sps=2, code=rng.choice(codes).item())
        design = Design(spec.replace(tau=0.8 / Design(spec).modulation.symbols))
        if design.code:
            design = next(each for each in lower_taus(design) if each.spec.detector != "paper")
        if design.spec.detector in (("joint",) if design.code else ("paper", "trellis")):
            break
    same = takewhile(lambda each: each.spec.detector == design.spec.detector, lower_taus(design))
    return list(same)[-1]


def lower_taus(design):
    while design.spec.tau * 0.995 >= 0.3:
        yield design
        design = Design(design.spec.replace(tau=round(design.spec.tau * 0.995, 4)))
    yield design
    yield Design(HOPELESS)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_a_far_longer_search_finds_no_floor_where_the_rule_found_none(seed):
    design = nearest_to_a_floor(seed, ["none"])
    assert noiseless_errors(design, effort=32, seed=7)[0] < LOWEST_FLOOR


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_nor_does_a_long_count_on_a_coded_link(seed):
    point = counted(nearest_to_a_floor(seed, choices("code")[1:5]).spec, 12 * 10**8)
    print(point)
    assert point.ber < LOWEST_CODED_FLOOR


def test_a_floor_that_needs_a_trace_of_noise_is_measured_and_its_remedy_is_true():
    words = {"input_bits": 2, "coeff_bits": 4, "adc_bits": 4, "filter_bits": 4}
    design = Design(Spec(tau=0.396, detector="paper", **words))
    assert not design.floor.upper_bound and 1e-4 < design.floor.ber < 4e-4  # counted: 2.2e-4
    assert design.floor_in_words.endswith("detector = trellis and the default word lengths.")
