import signal
import subprocess
import sys
import time

import pytest

from ciftn import InputError, Spec
from ciftn_sim import measure_ber

SWEEP = {"spec": Spec(), "ebn0_db": [6, 8, 9], "errors": 2500, "max_bits": 2 * 10**7}


@pytest.fixture(scope="module")
def unbroken():
    return measure_ber(**SWEEP, jobs=1).to_csv()


def test_counts_do_not_depend_on_the_workers(unbroken):
    assert measure_ber(**SWEEP, jobs=7).to_csv() == unbroken
    assert measure_ber(**SWEEP, jobs=7, seed=2).to_csv() != unbroken


def test_a_run_is_taken_further_when_its_limits_rise(unbroken, tmp_path):
    measure_ber(**SWEEP | {"errors": 300, "max_bits": 3 * 10**6}, folder=tmp_path)
    rounds = []
    assert measure_ber(**SWEEP, folder=tmp_path, progress=rounds.append).to_csv() == unbroken
    assert len(rounds) == 19


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"spec": Spec(tau=0.5)}, "tau = 0.45"),
        ({"seed": 2}, "seed = 1"),
        ({"errors": 5}, "errors"),
        ({"arith": ["fixed"]}, "arith"),
    ],
)
def test_another_run_is_refused(change, cause, tmp_path):
    sweep = SWEEP | {"max_bits": 10**4, "folder": tmp_path}
    measure_ber(**sweep)
    before = (tmp_path / "run.json").read_bytes()
    with pytest.raises(InputError, match=f"another run, with {cause}"):
        measure_ber(**sweep | change)
    assert (tmp_path / "run.json").read_bytes() == before
    assert measure_ber(**sweep | change, restart=True).points


@pytest.mark.parametrize(
    "content", ["", "[]", '{"format_version": 3}', '{"format_version": 1, "sweep": 3}']
)
def test_a_damaged_run_is_refused(content, tmp_path):
    (tmp_path / "run.json").write_text(content)
    with pytest.raises(InputError, match="cannot be resumed"):
        measure_ber(**SWEEP, folder=tmp_path)


@pytest.mark.parametrize(
    ("blow", "status"),
    [(signal.SIGINT, 130), pytest.param(signal.SIGKILL, -9, marks=pytest.mark.slow)],
)
def test_the_same_command_resumes(blow, status, tmp_path):
    command = [
        sys.executable,
        "-m",
        "ciftn_cli",
        "ber",
        "--arith",
        "fixed",
        "--ebn0",
        "6,10",
        "--jobs",
        "1",
        "-o",
        tmp_path,
    ]
    with subprocess.Popen(
        command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        while not (tmp_path / "run.json").exists() and process.poll() is None:
            time.sleep(0.01)
        process.send_signal(blow)
    assert process.returncode == status and not (tmp_path / "ber.csv").exists()
    subprocess.run(command, check=True)
    assert (tmp_path / "ber.csv").read_text() == measure_ber(
        Spec(), [6, 10], arith=["fixed"], at_ber=1e-4
    ).to_csv()


@pytest.mark.parametrize("spec", [Spec(), Spec(code="ldpc-3/4")], ids=["plain", "coded"])
def test_a_short_run_is_raised_to_any_size_and_has_the_counts_of_a_new_one(spec, tmp_path):
    sweep = {"spec": spec, "ebn0_db": [3], "arith": ["fixed"], "errors": 10**9}
    for bits in (1234, 300_001, 1_500_000):
        raised = measure_ber(**sweep, max_bits=bits, folder=tmp_path)
        assert raised.points == measure_ber(**sweep, max_bits=bits).points


def test_a_long_run_is_raised_to_any_size_and_keeps_its_counts(tmp_path):
    sweep = {"spec": Spec(), "ebn0_db": [6], "arith": ["fixed"], "errors": 10**9}
    (before,), rounds = measure_ber(**sweep, max_bits=2**25, folder=tmp_path).points, []
    for _ in range(2):
        (after,) = measure_ber(
            **sweep, max_bits=37_654_321, folder=tmp_path, progress=rounds.append
        ).points
    assert (
        len(rounds) == 4 and after.bits == before.bits // 34 * 38 and after.errors > before.errors
    )
