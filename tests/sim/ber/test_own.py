import numpy as np
import pytest

from ciftn import Design, FloatLink, Impairments, InputError, Spec
from ciftn_sim import measure_ber

SWEEP = {"ebn0_db": [3, 5], "arith": ["float"], "max_bits": 10**5}


@pytest.mark.parametrize(
    ("spec", "options"),
    [
        (Spec(), {}),
        (Spec(modulation="qpsk"), {"impairments": Impairments(phase_deg=5)}),
        (Spec(code="ldpc-1/2"), {"ebn0_db": [1]}),
    ],
)
def test_our_detector_as_the_users_has_our_counts(spec, options):
    link, seen = FloatLink(Design(spec)), []

    def mine(y, g, sigma):
        seen.append((g[1], sigma))
        y[:] = 0 * (soft := link.detect(y))[0]  # which must not reach any other curve
        return soft

    result = measure_ber(spec, **SWEEP | options, detectors={"mine": mine, "again": mine})
    ours, *theirs = ([p.errors for p in result.curve(name)] for name in ("float", "mine", "again"))
    assert min(ours) > 100 and theirs[0] == theirs[1] == pytest.approx(ours, rel=0.005)
    ebn0 = 10 ** (result.points[0].ebn0_db / 10) * Design(spec).rate
    assert seen[0] == pytest.approx((Design(spec).pulse.g[1], np.sqrt(0.5 / ebn0)))


def test_each_thread_has_its_own_copy_of_an_object():
    class Stateful:
        def __call__(self, y, g, sigma):
            self.kept = y
            np.convolve(y, g)  # lets the other thread in
            return self.kept.view(float)

    sweep = SWEEP | {"max_bits": 4 * 10**6, "errors": 10**9, "detectors": {"mine": Stateful()}}
    result = measure_ber(Spec(modulation="qpsk", tau=1, taps=1), **sweep, jobs=4)
    assert result.curve("mine")[0].ber == pytest.approx(result.curve("float")[0].ber, rel=0.001)


@pytest.mark.parametrize(
    ("detector", "cause"),
    [
        (lambda y, g, sigma: 1 / 0, "raised ZeroDivisionError"),
        (lambda y: y, "raised TypeError"),
        (
            lambda y, g, sigma: y.real[1:],
            r"float64 of shape \(25023,\).*return 25024 real",
        ),
        (lambda y, g, sigma: y, "returned complex128"),
        (lambda y, g, sigma: None, "returned None"),
        (lambda y, g, sigma: y.real < 0, "returned bool"),
        (lambda y, g, sigma: (y.real < 0).astype(int), "zeros and ones"),
        (lambda y, g, sigma: y.real * np.nan, "returned NaN"),
        ("pair", "cannot be called"),
    ],
)
def test_a_detector_that_goes_wrong_is_named(detector, cause):
    with pytest.raises(InputError, match=f"the detector 'mine' .*{cause}"):
        measure_ber(Spec(), **SWEEP, detectors={"mine": detector})
