import platform
import re

import numba
import numpy as np
import pytest

from ciftn import Spec
from ciftn.support import lanes
from ciftn.support.lanes import lane_kernel, like, load, store, where
from ciftn_sim import measure_ber


@pytest.mark.parametrize(
    ("dtype", "width"), [(np.int16, 48), (np.int32, 2), (np.uint8, 16), (np.int16, 27)]
)
def test_each_operator_is_numpys_at_the_arrays_own_width(dtype, width, rng, monkeypatch):
    monkeypatch.setattr(lanes, "kernel", numba.njit)

    @lane_kernel
    def operate(out, given):
        a, b = load(given, 0), load(given, 1)
        results = (a + b, a - b, a * b, a & b, a | b, a ^ b, a << 3, a >> 2, min(a, b), max(a, b))
        for n, result in enumerate((*results, where(a < b, a, 7), like(a, a > b), 5 - a)):
            store(out, n, result)

    limits, out = np.iinfo(dtype), np.empty((13, width), dtype)
    a, b = given = rng.integers(limits.min, limits.max, (2, width), dtype, endpoint=True)
    operate(out, given)
    plain = [a + b, a - b, a * b, a & b, a | b, a ^ b, a << 3, a >> 2]
    more = [np.minimum(a, b), np.maximum(a, b), np.where(a < b, a, 7), a > b, 5 - a]
    assert np.array_equal(out, [*plain, *more])


HOT = {
    "ciftn.channel.gaussian": ["_fill"],
    "ciftn.channel.noise": ["_noisy_port"],
    "ciftn.fixed.fir": ["filter_rows"],
    "ciftn.link.detectors.paper": ["equation_13"],
    "ciftn.link.detectors.slicing": ["_cancel"],
    "ciftn.link.detectors.viterbi": ["_steps", "_beats"],
    "ciftn.ldpc.encoder": ["_encode_frames"],
    "ciftn.ldpc.min_sum": ["_min_sum_frames"],
}


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="it reads x86 assembly")
def test_the_hot_loops_are_vector_code_with_no_lane_by_lane_moves(monkeypatch):
    compiled = {}  # a kernel from the cache has no assembly to show
    monkeypatch.setattr(lanes, "kernel", lambda f: compiled.setdefault(f.__name__, numba.njit(f)))
    for module, names in HOT.items():
        for name in names:
            function = getattr(__import__(module, fromlist=[name]), name).__wrapped__
            monkeypatch.setattr(f"{module}.{name}", lane_kernel(function))
    for keys in (
        {"code": "ldpc-1/2"},
        {"detector": "trellis"},
        {"detector": "trellis", "lanes": 4},
    ):
        measure_ber(Spec(**keys), [3], arith=["fixed"], max_bits=20_000, seed=77)
    measure_ber(Spec(), [3], arith=["fixed"], chain="waveform", max_bits=20_000, seed=77)
    for name, kernel in compiled.items():
        assert kernel.signatures, f"{name} never ran"
        (assembly,) = kernel.inspect_asm().values()
        body = assembly[: assembly.index(".Lfunc_end0")]
        assert len(re.findall(r"\tv?(p(add|sub|xor|min)\w*|(add|mul|xor)ps)\t", body)) >= 2, name
        assert not re.search(r"\tv?p(insr|extr)[bw]", body), name
