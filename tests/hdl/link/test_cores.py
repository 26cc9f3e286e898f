"""Model = RTL: the emitted Verilog, in the compiled bench."""

import pytest

from ciftn import Spec
from hdl.checking import check
from specs import random_spec

SLOW = pytest.mark.slow
CORES = ["tx", "detector", "rx"]


def small(seed):
    """A random spec, held to sizes that compile in seconds."""
    spec = random_spec(seed)
    return spec.replace(
        span=min(spec.span, 10),
        sps=min(spec.sps, 5),
        lanes=min(spec.lanes, 4),
        states=min(spec.states, 8),
        samples_per_clock=min(spec.samples_per_clock, spec.lanes, 2),
    )


@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize("seed", range(3))
def test_random_specs(core, seed, tmp_path):
    check(small(seed), core, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize("seed", range(100, 115))
def test_random_specs_of_any_size(core, seed, tmp_path):
    check(random_spec(seed), core, tmp_path)


@pytest.mark.parametrize(
    "keys",
    [
        {"taps": 1},
        {"taps": 12},
        {"taps": 32, "tau": 0.3, "coeff_bits": 14},
        {"lanes": 2, "taps": 12},
        {"lanes": 4},
    ],
    ids=str,
)
def test_each_form_of_the_feedback_loop(keys, tmp_path):
    check(Spec(**keys), "detector", tmp_path)


@pytest.mark.parametrize(
    ("core", "keys"),
    [
        ("detector", {"detector": "pair", "lanes": 2, "code": "ldpc-1/2"}),
        ("detector", {"detector": "pair", "lanes": 16}),
        ("detector", {"detector": "pair", "tau": 1, "coeff_bits": 3}),
        ("rx", {"detector": "pair", "samples_per_clock": 2}),
        *(("detector", {"detector": "trellis", "tau": 0.375, "states": n}) for n in (8, 32)),
        ("detector", {"detector": "trellis", "tau": 1, "coeff_bits": 3}),
        (
            "detector",
            {"detector": "trellis", "tau": 0.3, "full_scale": 0.5, "input_bits": 3, "states": 4},
        ),
        ("detector", {"detector": "trellis", "tau": 0.375, "lanes": 8}),
        ("detector", {"detector": "trellis", "tau": 0.3, "lanes": 2, "states": 8, "input_bits": 3}),
        ("rx", {"detector": "trellis", "modulation": "qpsk", "tau": 0.75, "samples_per_clock": 8}),
        ("rx", {"modulation": "qpsk", "tau": 0.7, "sps": 1}),
        ("tx", {"modulation": "qpsk", "tau": 0.7, "sps": 1}),
        ("detector", {"modulation": "qpsk"}),
        ("detector", {"detector": "joint", "code": "ldpc-1/2", "lanes": 2}),
        ("detector", {"modulation": "qpsk", "tau": 1, "detector": "trellis"}),
        ("rx", {"detector": "trellis", "samples_per_clock": 4, "states": 4}),
    ],
    ids=str,
)
def test_the_other_detectors(core, keys, tmp_path):
    check(Spec(**keys), core, tmp_path)


@pytest.mark.parametrize(
    "keys",
    [
        {"sps": 4, "adc_bits": 12, "clocks_per_sample": 4},
        {"pulse": [1, 5, 9, 4, -2, 1, 1], "detector": "pair", "clocks_per_sample": 2},
        pytest.param({"pulse": [1, 5, 9, 9, 5, 1], "clocks_per_sample": 2}, marks=SLOW),
        pytest.param({"modulation": "qpsk", "clocks_per_sample": 16, "lanes": 4}, marks=SLOW),
        pytest.param({"sps": 1, "clocks_per_sample": 2}, marks=SLOW),
        pytest.param({"sps": 3, "detector": "trellis", "clocks_per_sample": 8}, marks=SLOW),
        pytest.param({"adc_bits": 16, "filter_bits": 16, "clocks_per_sample": 4}, marks=SLOW),
    ],
    ids=str,
)
def test_a_folded_receiver(keys, tmp_path):
    check(Spec(**{"detector": "paper"} | keys), "rx", tmp_path)


@pytest.mark.parametrize("core", ["tx", "rx"])
@pytest.mark.parametrize(
    "keys",
    [
        {"modulation": "qpsk", "detector": "pair", "samples_per_clock": 16},
        pytest.param(
            {"modulation": "qpsk", "detector": "pair", "samples_per_clock": 32}, marks=SLOW
        ),
        pytest.param({"samples_per_clock": 32}, marks=SLOW),
        pytest.param({"samples_per_clock": 32, "detector": "pair", "lanes": 16}, marks=SLOW),
        pytest.param({"samples_per_clock": 16, "sps": 3}, marks=SLOW),
    ],
    ids=str,
)
def test_the_widest_waveforms(keys, core, tmp_path):
    check(Spec(**keys), core, tmp_path)


@pytest.mark.parametrize(("core", "lanes"), [("tx", 16), ("rx", 4)])
def test_wide_beats(core, lanes, tmp_path):
    check(Spec(lanes=lanes), core, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("core", CORES)
@pytest.mark.parametrize("lanes", [2, 4, 8, 16])
def test_every_number_of_lanes(core, lanes, tmp_path):
    check(Spec(lanes=lanes, samples_per_clock=8), core, tmp_path)


@pytest.mark.parametrize(
    "keys",
    [
        {"sps": 1},
        {"sps": 4},
        {"samples_per_clock": 2},
        {"sps": 3, "samples_per_clock": 4},
        {"samples_per_clock": 8},
    ],
    ids=str,
)
@pytest.mark.parametrize("core", ["tx", "rx"])
def test_each_ratio_of_samples_to_clocks(keys, core, tmp_path):
    check(Spec(**keys), core, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("modulation", ["ci-ftn", "qpsk"])
@pytest.mark.parametrize(("lanes", "states"), [(2, 4), (4, 4), (16, 4), (4, 8), (4, 16), (2, 32)])
def test_each_shape_of_the_wide_trellis(modulation, lanes, states, tmp_path):
    spec = Spec(modulation=modulation, detector="trellis", lanes=lanes, states=states)
    check(spec.replace(tau=spec.tau * 0.75), "detector", tmp_path)


@pytest.mark.parametrize(
    ("core", "equation"), [("tx", "(3)"), ("detector", "(13)"), ("rx", "(13)")]
)
def test_the_head_of_the_verilog_names_the_papers_equation(core, equation, bundle):
    assert equation in (bundle / f"ciftn_{core}.v").read_text().partition("`timescale")[0]
